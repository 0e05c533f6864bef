# The route "refits": all the refits of a path at once.

with_refits_at_once <- function(steps) {
  refit_each <- function(problem, lasso) {
    refitted_in_turn(problem, lasso, refits_at_once(problem, lasso))
  }
  steps$refitted_path <- function(problem, path) refitted_path(problem, path, refit_each)
  steps
}

# One Hessian, that of the last model, serves for every model's Newton steps. If Gaussian, the first
# step is exact. A model is NA if its steps do not shrink quickly, and all are if the Hessian is
# ill-conditioned, or if a GLM has so few rows that its Hessians differ widely.
refits_at_once <- function(rows, lasso) {
  family <- rows$family
  is_tall <- ncol(rows$x) > 0 && ncol(rows$x) <= nrow(rows$x) - 2
  if (!is_tall || has_constant_response(rows, family) || !(family$is_linear || is_long(rows, 20))) {
    return(NA * lasso)
  }
  x_mean <- weighted_means(rows$x, rows$weights)
  rows$x <- centred(rows$x, x_mean)
  x <- cbind(1, rows$x)
  last <- about_means(lasso[, ncol(lasso)], x_mean)
  eta <- drop(linear_predictor(last, rows))
  hessian <- cross_products(x * sqrt(rows$weights * family$curvature(rows$y, eta)))
  steps_for <- subset_solver(hessian, rbind(TRUE, lasso[-1, , drop = FALSE] != 0))
  if (is.null(steps_for)) {
    return(NA * lasso)
  }
  take_note("routes", "refits")
  # The quadratic about the last model gives the start.
  score <- crossprod(x, rows$weights * family$slope(rows$y, eta)) + hessian %*% last
  moving <- seq_len(ncol(lasso))
  coef <- steps_for(matrix(score, ncol(x), ncol(lasso)), moving)
  before <- Inf
  settled <- max(10 * rows$control$tol, 1e-10)
  while (!family$is_linear && length(moving) > 0) {
    eta <- linear_predictor(coef[, moving, drop = FALSE], rows)
    scores <- t(t(rows$weights * family$slope(rows$y, eta)) %*% x)
    steps <- steps_for(scores, moving)
    coef[, moving] <- coef[, moving] + steps
    # The root mean square of each step's change in the linear predictor.
    lengths <- sqrt(abs(colSums(steps * scores)) / hessian[1, 1])
    is_shrinking <- !is.na(lengths) & lengths < 0.2 * before
    coef[, moving[!is_shrinking]] <- NA
    goes_on <- is_shrinking & lengths > settled / step_length(eta[, 1], 1, family)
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
  root <- accurate_cholesky(hessian[ranked, ranked])
  if (is.null(root)) {
    return(NULL)
  }
  is_leading <- row(is_kept) <= each_row(colSums(is_kept), nrow(is_kept))
  is_nested <- colSums(is_kept[ranked, , drop = FALSE] != is_leading) == 0
  unnested_roots <- lapply(seq_along(is_nested), function(model) {
    if (!is_nested[model]) chol.default(hessian[is_kept[, model], is_kept[, model]])
  })
  function(scores, models) {
    half <- backsolve(root, scores[ranked, , drop = FALSE], transpose = TRUE)
    half[!is_leading[, models]] <- 0
    steps <- backsolve(root, half)[order(ranked), , drop = FALSE]
    for (k in which(!is_nested[models])) {
      kept <- is_kept[, models[k]]
      steps[, k] <- 0
      steps[kept, k] <- solve_by_root(unnested_roots[[models[k]]], scores[kept, k])
    }
    steps
  }
}
