# A full model that learns how much to shrink: the mean of a ridge, which suits many small effects,
# and a lasso, which suits a few large ones. docs/shrinkage.md defines it.

shrinkage_model <- function(rows, prior, family, in_fold) {
  check_enough_rows(rows, prior)
  total <- sum(rows$weights)
  standard <- standardised(rows)
  ridge <- averaged_ridge(standard, family, prior$control$tol)
  coef <- (about_means(ridge$coef / c(1, standard$sds), -standard$x_mean) +
    averaged_lasso(rows, standard, family, prior$control)) / 2
  model <- list(coef = coef, learns_shrinkage = TRUE)
  if (family$has_dispersion) {
    model <- c(model, list(dispersion = ridge$objective / (total - 3), df = total - 1))
  }
  if (!in_fold || prior$folds_need_w) {
    rows$weights <- rows$weights * family$information(drop(linear_predictor(coef, rows)))
    # The intercept's prior is flat, to the last digit.
    variances <- c(1e100, 1 / (ridge$penalty * standard$sds^2))
    normal <- list(name = "conjugate", m = 0 * coef, v = variances)
    model$covariance <- conjugate_posterior(rows, normal, NULL)$covariance
  }
  model
}

# Weights proportional to exp(-score / 2).
soft_minimum <- function(scores) {
  weights <- exp((min(scores) - scores) / 2)
  weights / sum(weights)
}

# A deviance as -2 log likelihood of `count` rows. An unknown dispersion is integrated out.
misfit <- function(deviance, count, family) {
  if (family$has_dispersion) count * log(pmax(deviance, 1e-300)) else deviance
}

# Minimises deviance + penalty |slopes|^2 for each ratio of signal to noise, and averages by the
# evidence. The prior makes ratio / (1 + ratio) uniform.
averaged_ridge <- function(rows, family, tol) {
  ratios <- 10^(-6:16 / 2)
  information <- weighted_means(family$information(null_predictor(rows, family)), rows$weights)
  if (!is.finite(information)) stop_no_ridge(rows)
  penalties <- information * max(ncol(rows$x), 1) / ratios
  # Rotation spares a Gaussian ridge its solver, and a wide one most of its columns.
  components <- if (ncol(rows$x) > 0 && (family$is_linear || ncol(rows$x) >= nrow(rows$x))) {
    principal_components(rows)
  } else {
    list(scores = rows$x, slopes = identity)
  }
  x <- cbind(1, components$scores)
  coef <- matrix(0, ncol(x), length(ratios))
  objectives <- numeric(length(ratios))
  scores <- rep(Inf, length(ratios))
  fit <- NULL
  fit_at_start <- NULL
  start <- match(1, ratios)
  # From the ratio 1 down, and then up, until the rest would weigh less than `tol`.
  for (sweep in list(start:1, (start + 1):length(ratios))) {
    fit <- fit_at_start %||% fit
    for (k in sweep) {
      precision <- c(0, rep(penalties[k], ncol(x) - 1))
      ridge <- component_ridge(x, rows, family, fit$coef, precision)
      # A larger penalty may have a fit where this one has none.
      if (is.null(ridge) && k > start) break
      if (is.null(ridge)) next
      fit <- ridge
      if (k == start) fit_at_start <- fit
      coef[, k] <- fit$coef
      objectives[k] <- fit$objective
      data_term <- misfit(fit$objective, sum(rows$weights) - 1, family)
      scores[k] <- data_term + fit$log_determinant - sum(log(precision[-1])) -
        2 * log(ratios[k] / (1 + ratios[k])^2)
      # On the way down the other terms shrink, but not below the intercept's.
      least <- if (k > start) scores[k] else data_term + log(information * sum(rows$weights))
      if (least > min(scores) - 2 * log(tol / 10)) break
    }
  }
  if (!any(is.finite(scores))) stop_no_ridge(rows)
  weights <- soft_minimum(scores)
  coef <- drop(coef %*% weights)
  list(
    coef = c(coef[1], components$slopes(coef[-1])), objective = sum(weights * objectives),
    penalty = exp(sum(weights * log(penalties))), score = min(scores) + 2 * log(max(weights))
  )
}

stop_no_ridge <- function(rows) {
  stop_convergence(
    "The shrinkage prior's ridge has no fit. Try another prior.", offset_advice(rows)
  )
}

# With orthogonal columns, the Gaussian ridge needs no solver. Others may be given a `start`.
component_ridge <- function(x, rows, family, start, precision) {
  if (!family$is_linear) {
    start <- start %||% null_start(rows, family, ncol(x))
    fit <- damped_newton(x, rows, family, start, precision)
    if (is.null(fit)) {
      return(NULL)
    }
    return(c(fit, log_determinant = sum(log(diag(fit$root)^2))))
  }
  curvature <- drop(crossprod(rows$weights, x^2)) + precision
  coef <- drop(crossprod(x, rows$weights * less_offset(rows$y, rows))) / curvature
  deviance <- total_deviance(rows, drop(plus_offset(x %*% coef, rows)), family)
  list(
    coef = coef, objective = deviance + sum(precision * coef^2),
    log_determinant = sum(log(curvature))
  )
}

# A ridge is the same in rotated columns, and at most n - 1 of those vary. `slopes` rotates back.
principal_components <- function(rows) {
  weighted <- rows$x * sqrt(rows$weights)
  is_wide <- ncol(weighted) > nrow(weighted)
  squares <- eigen(tcrossprod(if (is_wide) weighted else t(weighted)), symmetric = TRUE)
  kept <- squares$values > 1e-13 * squares$values[1]
  vectors <- squares$vectors[, kept, drop = FALSE]
  if (!is_wide) {
    return(list(scores = rows$x %*% vectors, slopes = function(coef) drop(vectors %*% coef)))
  }
  lengths <- sqrt(squares$values[kept])
  list(
    scores = vectors * each_row(lengths, nrow(vectors)) / sqrt(rows$weights),
    slopes = function(coef) drop(crossprod(weighted, vectors %*% (coef / lengths)))
  )
}

# The lasso on y, averaged over its path by the cross-validated likelihood.
averaged_lasso <- function(rows, standard, family, control) {
  problem_of <- function(rows) {
    weights <- replace(rep(1, ncol(rows$x)), constant_columns(rows$x), Inf)
    with_fewer_passes(make_problem(rows, weights, FALSE, family, control))
  }
  problem <- problem_of(standard)
  lambdas <- lambda_grid(problem, problem$penalty_weights)
  lambdas <- lambdas[seq.int(1, length(lambdas), 3)]
  path <- lasso_path(problem, lambdas)
  folds <- inner_folds(rows)
  deviance <- numeric(ncol(path))
  for (fold in unique(folds)) {
    training <- take_rows(standard, folds != fold)
    if (training$y[1] %in% family$edges && is_constant(training$y)) next
    coef <- lasso_path(problem_of(training), lambdas[seq_along(deviance)])
    if (ncol(coef) == 0) stop_unreached(lambdas[1])
    held_out <- take_rows(standard, folds == fold)
    losses <- family$unit_deviance(held_out$y, linear_predictor(coef, held_out), edge = 1e-5)
    deviance <- deviance[seq_len(ncol(coef))] + drop(crossprod(held_out$weights, losses))
  }
  deviance[!is.finite(deviance)] <- .Machine$double.xmax
  weights <- soft_minimum(misfit(deviance, sum(rows$weights), family))
  coef <- path[, seq_along(weights), drop = FALSE] %*% weights
  slopes <- coef[-1] / standard$sds
  c(coef[1] - crossprod(standard$x_mean, slopes), slopes)
}

# Dealing the rows to five folds in the order of y spreads a rare class, and needs no random
# numbers. Clusters are dealt whole, in the order of their mean y.
inner_folds <- function(rows) {
  if (is.null(rows$clusters)) {
    return(rank(rows$y, ties.method = "first") %% 5)
  }
  ids <- match(rows$clusters, unique(rows$clusters))
  if (max(ids) < 2) stop_input("The shrinkage prior needs two clusters or more to train on.")
  sums <- rowsum(rows$weights * cbind(y = c(rows$y), weight = 1), ids)
  # Rounding must not break a tie.
  unname(rank(signif(sums[, "y"] / sums[, "weight"], 12), ties.method = "first") %% 5)[ids]
}
