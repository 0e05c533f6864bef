# The refit: the path chooses the columns, and the model is their unpenalised fit to the same
# response. That is the Kullback-Leibler projection of the full model onto those columns.

# A column of coefficients for each column of `path`, up to the first that has no refit.
refitted_path <- function(problem, path, spec) {
  if (ncol(path) == 0) {
    return(path)
  }
  used <- used_columns(path)
  rows <- take_columns(problem, used)
  lasso <- path[c(1, used + 1), , drop = FALSE]
  is_chosen <- lasso[-1, , drop = FALSE] != 0
  changes <- is_chosen[, -1, drop = FALSE] != is_chosen[, -ncol(path), drop = FALSE]
  is_new <- c(TRUE, colSums(changes) > 0)
  sets <- cumsum(is_new)
  refits <- refits_at_once(rows, lasso[, is_new, drop = FALSE], spec)
  if (anyNA(refits) && length(used) > 0) rows$gram <- rows$gram %||% centred_gram(rows)
  for (set in which(is.na(refits[1, ]))) {
    coef <- refitted(rows, lasso[, match(set, sets)], spec)
    if (is.null(coef)) {
      sets <- sets[sets < set]
      break
    }
    refits[, set] <- coef
  }
  path <- path[, seq_along(sets), drop = FALSE]
  path[c(1, used + 1), ] <- refits[, sets]
  path
}

# One Hessian, that of the last model, serves for every model's Newton steps. If Gaussian, the first
# step is exact. A model is NA if its steps do not shrink quickly, and all are if the Hessian is
# ill-conditioned, or if a GLM has so few rows that its Hessians differ widely.
refits_at_once <- function(rows, lasso, spec) {
  is_gaussian <- spec$family == "gaussian"
  can <- ncol(rows$x) %in% seq_len(max(nrow(rows$x) - 2, 0)) && !has_constant_response(rows, spec)
  if (!can || !(is_gaussian || is_long(rows, spec, 20))) {
    return(NA * lasso)
  }
  x_mean <- weighted_means(rows$x, rows$weights)
  rows$x <- centred(rows$x, x_mean)
  x <- cbind(1, rows$x)
  last <- about_means(lasso[, ncol(lasso)], x_mean)
  eta <- drop(linear_predictor(last, rows))
  hessian <- cross_products(x * sqrt(rows$weights * kernel_curvature(rows$y, eta, spec)))
  steps_for <- subset_solver(hessian, rbind(TRUE, lasso[-1, , drop = FALSE] != 0)) %||%
    return(NA * lasso)
  # The quadratic about the last model gives the start.
  score <- crossprod(x, rows$weights * kernel_slope(rows$y, eta, spec)) + hessian %*% last
  moving <- seq_len(ncol(lasso))
  coef <- steps_for(matrix(score, ncol(x), ncol(lasso)), moving)
  before <- Inf
  while (!is_gaussian && length(moving) > 0) {
    eta <- linear_predictor(coef[, moving, drop = FALSE], rows)
    scores <- t(t(rows$weights * kernel_slope(rows$y, eta, spec)) %*% x)
    steps <- steps_for(scores, moving)
    coef[, moving] <- coef[, moving] + steps
    # The root mean square of each step's change in the linear predictor.
    lengths <- sqrt(abs(colSums(steps * scores)) / hessian[1, 1])
    is_shrinking <- !is.na(lengths) & lengths < 0.2 * before
    coef[, moving[!is_shrinking]] <- NA
    goes_on <- is_shrinking & lengths > max(10 * spec$tol, 1e-10) / step_length(eta[, 1], 1, spec)
    before <- lengths[goes_on]
    moving <- moving[goes_on]
  }
  coef[1, ] <- coef[1, ] - crossprod(x_mean, coef[-1, , drop = FALSE])
  coef
}

# A function that solves `hessian` for each column of `scores`, within the coefficients that its
# model keeps; or NULL if that is ill-conditioned. Most models of a path are nested, and the leading
# parts of one root serve for all of those.
subset_solver <- function(hessian, is_kept) {
  ranked <- order(-rowSums(is_kept))
  root <- accurate_cholesky(hessian[ranked, ranked]) %||% return(NULL)
  is_leading <- row(is_kept) <= each_row(colSums(is_kept), nrow(is_kept))
  is_nested <- colSums(is_kept[ranked, , drop = FALSE] != is_leading) == 0
  own_roots <- lapply(seq_along(is_nested), function(model) {
    if (!is_nested[model]) chol.default(hessian[is_kept[, model], is_kept[, model]])
  })
  function(scores, models) {
    half <- backsolve(root, scores[ranked, , drop = FALSE], transpose = TRUE)
    half[!is_leading[, models]] <- 0
    steps <- backsolve(root, half)[order(ranked), , drop = FALSE]
    for (k in which(!is_nested[models])) {
      own <- is_kept[, models[k]]
      steps[, k] <- replace(0 * own, own, solve_by_root(own_roots[[models[k]]], scores[own, k]))
    }
    steps
  }
}

# NULL where there are too many columns, or they separate the response. A column that earlier
# ones determine is left out, as lm() leaves it: the fitted values are the same.
refitted <- function(problem, lasso, spec) {
  chosen <- which(lasso[-1] != 0)
  if (has_too_many(problem, lasso)) {
    return(NULL)
  }
  if (length(chosen) == 0 || has_constant_response(problem, spec)) {
    return(lasso)
  }
  coef <- maximum_likelihood(take_columns(problem, chosen), spec, start = lasso[c(1, chosen + 1)])
  if (is.null(coef) && length(kept <- unaliased(problem, chosen)) < length(chosen)) {
    chosen <- kept
    coef <- maximum_likelihood(take_columns(problem, chosen), spec)
  }
  if (!is.null(coef)) spread_coef(coef, chosen, ncol(problem$x))
}

# With a coefficient for each row, a refit would repeat the response exactly.
has_too_many <- function(problem, lasso) sum(lasso[-1] != 0) >= max(nrow(problem$x) - 1, 1)

stop_no_refit <- function(problem, lasso, lambda, spec) {
  chosen <- which(lasso[-1] != 0)
  why <- if (has_too_many(problem, lasso)) {
    paste("they are too many for", nrow(problem$x), "rows")
  } else {
    why_no_maximum(take_columns(problem, unaliased(problem, chosen)), spec)
  }
  stop_input(
    "At lambda = ", format(lambda), " the path selects {columns}, which have no unpenalised fit: ",
    why, ". Use a larger lambda, or no refit.",
    columns = chosen
  )
}

warn_if_refits_end_early <- function(cv, asked_count) {
  last <- length(cv$mean)
  if (last < asked_count && cv$mean[last] <= min(cv$mean)) {
    warn_plasso(
      "refit_end", "The best refit is the last one that exists in every fold: larger models ",
      "separate the response, or have too many columns for the rows. One of those might predict ",
      "better. Fit with no refit, or refit to a full model that shrinks more."
    )
  }
}
