# Intervals for coefficients. An unpenalised model is a function of the full model's coefficients,
# its projection, and so has a posterior too. docs/reporting.md gives the formulas.

# The `lower` and `upper` ends for each coefficient, and NaN for a predictor that is not in the
# model. `...` holds the data that plasso_fit() was given.
coef_intervals <- function(fit, level, ...) {
  check_has_posterior(fit)
  stage <- restored_stage(fit, ...)
  chosen <- which(fit$coef[-1] != 0)
  coef <- fit$coef[c(1, chosen + 1)]
  problem <- take_columns(stage$problem, chosen)
  shares <- (1 + c(-level, level)) / 2
  # Relative weights do not say how much the data know, so each row is then a cluster.
  clusters <- stage$training$clusters %||%
    if (isTRUE(fit$spec$normalize_weights)) seq_along(stage$training$y)
  ends_of <- function(law) law$centre + outer(law$scale, stats::qt(shares, law$df))
  with_default_arithmetic({
    if (is.null(fit$full_model$draws) || !is.null(clusters)) {
      law <- projected_law(fit, stage, problem, coef, clusters)
      ends <- ends_of(law)
    } else {
      draws <- projected_draws(fit, stage$design, problem, coef)
      ends <- t(apply(draws, 1, stats::quantile, shares))
    }
    if (isTRUE(fit$full_model$learns_shrinkage)) {
      plain <- ends_of(c(unshrunken_law(fit, stage$training, chosen, clusters), law["df"]))
      ends <- cbind(pmin(ends[, 1], plain[, 1]), pmax(ends[, 2], plain[, 2]))
    }
  })
  warn_if_intervals_mislead(fit, stage$training, clusters)
  placed <- function(values) replace(NaN * fit$coef, c(1, chosen + 1), values)
  list(lower = placed(ends[, 1]), upper = placed(ends[, 2]))
}

check_has_posterior <- function(fit) {
  spec <- with_departures(fit$spec)
  is_shrunken <- !isTRUE(spec$refit) && any(fit$penalty[fit$coef[-1] != 0] > 0)
  if (!has_full_model(spec)) {
    stop_input(
      "There is no honest interval for the coefficients of ", spec$method, ", which has no full ",
      "model to project. Use plasso, with refit."
    )
  } else if (is_shrunken || spec$row_scaled || is_as_printed(fit)) {
    stop_input(
      "There is no honest interval for a coefficient that the lasso has shrunk. Fit again with ",
      "refit, or take a model from select."
    )
  } else if (is.null(fit$full_model$coef)) {
    stop_input("Intervals come from the full model's posterior, so use a prior, not a reference.")
  } else if (is.null(fit$full_model$covariance)) {
    stop_input("An earlier release saved this fit without its posterior. Fit it again.")
  }
}

# The projections of up to 2,000 of the draws, one in each column.
projected_draws <- function(fit, design, problem, coef) {
  draws <- fit$full_model$draws
  design <- weighted_rows(design)
  taken <- unique(round(seq(1, nrow(draws), length.out = 2000)))
  matrix(nrow = length(coef), vapply(taken, function(draw) {
    problem$y <- inverse_link(drop(linear_predictor(draws[draw, ], design)), fit$spec)
    projected <- if (all(is.finite(problem$y))) maximum_likelihood(problem, fit$spec, coef)
    projected %||% stop_input(
      "Some of the posterior's draws have no finite projection, so there is no interval. Use the ",
      "plug-in posterior, or a prior that shrinks more."
    )
  }, coef))
}

# Each coefficient's t distribution, from the projection's derivative.
projected_law <- function(fit, stage, problem, coef, clusters) {
  model <- fit$full_model
  covariance <- model$covariance
  about_centre <- function(rows) {
    centred(weighted_rows(rows)$x[, covariance$columns, drop = FALSE], covariance$centre)
  }
  moves <- stats_family(fit$spec)$mu.eta(apply_link(problem$y, fit$spec))
  pull <- projection_derivative(problem, coef, fit$spec) * moves
  u <- crossprod(about_centre(stage$design), pull)
  forms <- covariance$base * colSums(pull)^2 + slope_form(covariance, u)
  dispersion <- model$s2 %||% model$dispersion %||% 1
  if (is.null(clusters)) {
    df <- model[["df"]] %||% Inf
    return(list(centre = coef, scale = sqrt(dispersion * forms * (1 - 2 / df)), df = df))
  }
  # The likelihood's part of the variance gives way to the spread of the clusters' own scores.
  rows <- stage$training
  reach <- about_centre(rows) %*% times_slope_covariance(covariance, u) +
    each_row(covariance$base * colSums(pull), nrow(rows$x))
  eta <- drop(linear_predictor(model$coef, rows))
  gains <- rows$weights * slope_per_unit(eta, fit$spec)
  between <- between_clusters(fit, rows, reach * gains, clusters)
  from_prior <- forms - colSums(rows$weights * fisher_information(eta, fit$spec) * reach^2)
  scale <- sqrt(between + dispersion * pmax(from_prior, 0))
  list(centre = coef, scale = scale, df = length(unique(clusters)) - 1)
}

# The variance of what moves with each row's y by `pull`, from the sparse model's residuals.
between_clusters <- function(fit, rows, pull, clusters) {
  errors <- rows$y - inverse_link(drop(linear_predictor(fit$coef, rows)), fit$spec)
  sums <- rowsum(pull * errors, clusters)
  nrow(sums) * apply(sums, 2, stats::var)
}

# Shrinkage pulls a strong effect towards 0 by far more than its posterior's spread allows for. This
# is the law, to first order, of the coefficients if y took the place of the full model's means.
unshrunken_law <- function(fit, rows, chosen, clusters) {
  means <- inverse_link(drop(linear_predictor(fit$full_model$coef, rows)), fit$spec)
  problem <- replace(take_columns(rows, chosen), "y", list(means))
  coef <- fit$coef[c(1, chosen + 1)]
  pull <- projection_derivative(problem, coef, fit$spec)
  variances <- if (is.null(clusters)) {
    dispersion <- fit$full_model$dispersion %||% 1
    dispersion * colSums(pull^2 * stats_family(fit$spec)$variance(means) / rows$weights)
  } else {
    between_clusters(fit, rows, pull, clusters)
  }
  list(centre = coef + drop(crossprod(pull, rows$y - means)), scale = sqrt(variances))
}

# kernel_slope() is linear in y, with this gradient.
slope_per_unit <- function(eta, spec) {
  family <- stats_family(spec)
  family$mu.eta(eta) / family$variance(family$linkinv(eta))
}

# How each coefficient (column) moves with the mean at each point (row).
projection_derivative <- function(problem, coef, spec) {
  x_mean <- weighted_means(problem$x, problem$weights)
  z <- cbind(1, centred(problem$x, x_mean))
  eta <- drop(linear_predictor(coef, problem))
  root <- hessian_root(z * sqrt(problem$weights * kernel_curvature(problem$y, eta, spec)), 0)
  uncentring <- diag(length(coef))
  uncentring[-1, 1] <- -x_mean
  z %*% solve_by_root(root, uncentring) * (problem$weights * slope_per_unit(eta, spec))
}

warn_if_intervals_mislead <- function(fit, rows, clusters) {
  if (isTRUE(fit$is_overdispersed) && is.null(clusters)) {
    warn_plasso(
      "overdispersed", "The counts are overdispersed, so these intervals are too narrow. Use the ",
      "negbin family."
    )
  }
  if (length(unique(rows$clusters)) %in% 1:19) {
    warn_plasso(
      "few_clusters", "With only ", length(unique(rows$clusters)), " clusters, these intervals ",
      "tend to be too narrow, above all for a variable that is constant within a cluster."
    )
  }
  p <- length(fit$full_model$covariance$columns)
  learns <- isTRUE(fit$full_model$learns_shrinkage)
  if (nrow(rows$x) < p * if (learns) 1 else 5) {
    warn_plasso(
      "intervals_wide", "With ", p, " predictors to choose from and only ", nrow(rows$x), " rows, ",
      "these intervals may miss far more often than their level says. ",
      if (!learns) "The Shrinkage prior does better, but ", if (learns) "Fit" else "fit",
      " the chosen variables to new rows if you can."
    )
  }
}
