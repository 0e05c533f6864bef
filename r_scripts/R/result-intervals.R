# Intervals for coefficients. An unpenalised model is a function of the full model's coefficients,
# its projection, and so has a posterior too. docs/reporting.md gives the formulas.

# The `lower` and `upper` ends for each coefficient, and NaN for a predictor that is not in the
# model. `...` holds the data that plasso_fit() was given. With `effects`, the ends are instead
# for each of its columns, which weights the coefficients in a sum.
coef_intervals <- function(fit, level, ..., effects = NULL) {
  # A fit that was saved with model_only has the laws of its coefficients and its curves' effects.
  stored <- fit$laws[[if (is.null(effects)) "coef" else "curves"]]
  laws <- stored %||% coef_laws(fit, ..., effects = effects)
  if (!is.null(laws$refusal)) stop_input(laws$refusal)
  ends <- with_default_arithmetic(interval_ends(laws, level))
  for (caution in laws$cautions) warn_plasso(caution$kind, caution$text)
  placed <- function(values) {
    if (is.null(effects)) replace(NaN * fit$coef, laws$places, values) else values
  }
  list(lower = placed(ends[, 1]), upper = placed(ends[, 2]))
}

# All that those intervals need of the rows, whatever the level. But for MCMC's `draws`, that is a
# few numbers for each coefficient.
coef_laws <- function(fit, ..., effects = NULL) {
  check_has_posterior(fit)
  fit$coef <- reported_coef(fit, absent = 0)
  stage <- restored_stage(fit, ...)
  chosen <- which(fit$coef[-1] != 0)
  coef <- fit$coef[c(1, chosen + 1)]
  sums <- effects[c(1, chosen + 1), , drop = FALSE]
  problem <- take_columns(with_model_fill(stage$problem, fit$fill), chosen)
  # Relative weights do not say how much the data know, so each row is then a cluster.
  clusters <- stage$training$clusters %||%
    if (isTRUE(fit$spec$normalize_weights)) seq_along(stage$training$y)
  laws <- list(places = c(1, chosen + 1), centre = summed(coef, sums))
  with_default_arithmetic({
    if (is.null(fit$full_model$draws) || !is.null(clusters)) {
      laws$posterior <- projected_law(fit, stage, problem, coef, sums, clusters)
    } else {
      laws$draws <- summed(t(projected_draws(fit, stage$design, problem, coef)), sums)
    }
    if (isTRUE(fit$full_model$learns_shrinkage)) {
      laws$plain <- unshrunken_law(fit, stage$training, chosen, sums, clusters)
    }
    if (isTRUE(fit$full_model$is_hierarchical)) {
      is_learned <- summed(c(0, !chosen %in% which(fit$spec$kept > 0)), sums, abs) > 0
      p_value <- adjusted_p_value(fit, stage$training, laws$plain)
      selection_variance <- ifelse(is_learned, p_value, 0) * laws$centre^2 / 3
      laws$squared_bias <- (laws$plain$centre - laws$centre)^2 + selection_variance
    }
    if (!is.null(stage$fill)) laws$fill_variance <- fill_error(fit, stage$training, chosen, sums)
  })
  laws$cautions <- interval_cautions(fit, stage$training, clusters)
  laws
}

# A column of lower ends, and one of upper.
interval_ends <- function(laws, level) {
  shares <- (1 + c(-level, level)) / 2
  centre <- laws$centre
  plain <- laws$plain
  half_width <- function(law) law$scale * stats::qt(shares[2], law$df)
  ends_of <- function(law) law$centre + outer(half_width(law), c(-1, 1))
  ends <- if (is.null(laws$draws)) {
    ends_of(laws$posterior)
  } else {
    t(apply(laws$draws, 2, stats::quantile, shares))
  }
  if (!is.null(laws$squared_bias)) {
    # The root mean square error, if the fit with no shrinkage is right on average.
    bias <- sqrt(laws$squared_bias) * stats::qt(shares[2], plain$df)
    wider <- pmax(half_width(laws$posterior), half_width(plain))
    ends <- centre + outer(sqrt(wider^2 + bias^2), c(-1, 1))
  } else if (!is.null(plain)) {
    ends <- cbind(pmin(ends[, 1], ends_of(plain)[, 1]), pmax(ends[, 2], ends_of(plain)[, 2]))
  }
  if (is.null(laws$fill_variance)) {
    return(ends)
  }
  added <- laws$fill_variance * stats::qnorm(shares[2])^2
  centre + sqrt((ends - centre)^2 + added) * each_row(c(-1, 1), length(centre))
}

# `values` has one for each coefficient, or a column for each. With no `sums`, they stay so.
summed <- function(values, sums, change = identity) {
  if (is.null(sums)) {
    return(values)
  }
  if (is.matrix(values)) values %*% sums else drop(values %*% change(sums))
}

# The variance that filled values add: they are noisier than the dispersion says of the average row,
# and the fill itself was learned from only the share of rows that are observed.
fill_error <- function(fit, rows, chosen, sums) {
  family <- family_of(fit$spec)
  rows <- with_model_fill(rows, fit$fill)
  eta <- drop(linear_predictor(fit$coef, rows))
  problem <- take_columns(rows, chosen)
  problem$y <- family$linkinv(eta)
  influence <- summed(projection_derivative(problem, fit$coef[c(1, chosen + 1)], family), sums)
  slopes <- fit$coef[fit$fill$columns + 1]
  observed <- weighted_means(!rows$blank[, fit$fill$columns, drop = FALSE], rows$weights)
  added <- fill_variances(rows, slopes / sqrt(observed)) -
    weighted_means(fill_variances(rows, slopes), rows$weights)
  pmax(colSums((influence * family$mean_slope(eta))^2 * added / rows$weights), 0)
}

check_has_posterior <- function(fit) {
  spec <- options_from(fit$spec)
  is_shrunken <- !spec$refit && any(fit$penalty[fit$coef[-1] != 0] > 0)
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
  family <- problem$family
  draws <- fit$full_model$draws
  design <- counted_rows(design)
  taken <- unique(round(seq(1, nrow(draws), length.out = 2000)))
  matrix(nrow = length(coef), vapply(taken, function(draw) {
    problem$y <- family$linkinv(drop(linear_predictor(draws[draw, ], design)))
    projected <- if (all(is.finite(problem$y))) maximum_likelihood(problem, family, coef)
    if (is.null(projected)) {
      stop_input(
        "Some of the posterior's draws have no finite projection, so there is no interval. Use ",
        "the plug-in posterior, or a prior that shrinks more."
      )
    }
    projected
  }, coef))
}

# Each coefficient's t distribution, from the projection's derivative.
projected_law <- function(fit, stage, problem, coef, sums, clusters) {
  family <- stage$family
  model <- fit$full_model
  covariance <- model$covariance
  about_centre <- function(rows) {
    centred(counted_rows(rows)$x[, covariance$columns, drop = FALSE], covariance$centre)
  }
  mean_slopes <- family$mean_slope(family$linkfun(problem$y))
  influence <- summed(projection_derivative(problem, coef, family), sums) * mean_slopes
  coef <- summed(coef, sums)
  u <- crossprod(about_centre(stage$design), influence)
  forms <- covariance$base * colSums(influence)^2 + slope_form(covariance, u)
  dispersion <- model$s2 %||% model$dispersion %||% 1
  if (is.null(clusters)) {
    df <- model[["df"]] %||% Inf
    return(list(centre = coef, scale = sqrt(dispersion * forms * (1 - 2 / df)), df = df))
  }
  # The likelihood's part of the variance gives way to the spread of the clusters' own scores.
  rows <- stage$training
  reach <- about_centre(rows) %*% times_slope_covariance(covariance, u) +
    each_row(covariance$base * colSums(influence), nrow(rows$x))
  eta <- drop(linear_predictor(model$coef, rows))
  gains <- rows$weights * family$slope_per_unit(eta)
  between <- between_clusters(fit, rows, reach * gains, clusters)
  from_prior <- forms - colSums(rows$weights * family$information(eta) * reach^2)
  scale <- sqrt(between$variance + dispersion * pmax(from_prior, 0))
  list(centre = coef, scale = scale, df = between$df)
}

# The `variance` of what moves with each row's y by a column of `influence`, from the spread of
# the residuals between clusters. That is too small where few clusters decide a coefficient. So it
# is scaled, and its `df` chosen as Satterthwaite does, to be right for rows that follow the model.
between_clusters <- function(fit, rows, influence, clusters) {
  family <- family_of(fit$spec)
  rows <- with_model_fill(rows, fit$fill)
  eta <- drop(linear_predictor(fit$coef, rows))
  mu <- family$linkinv(eta)
  sums <- rowsum(influence * (rows$y - mu), clusters)
  sds <- sqrt(family$variance(mu) / if (isTRUE(fit$spec$normalize_weights)) 1 else rows$weights)
  z <- rows$x[, fit$coef[-1] != 0, drop = FALSE]
  basis <- qr.Q(qr(cbind(1, centred(z, colMeans(z))) * (family$mean_slope(eta) / sds), tol = 0))
  corrections <- apply(influence * sds, 2, satterthwaite_correction, basis, clusters)
  inflation <- vapply(corrections, `[[`, 0, "inflation")
  spread <- colSums(centred(sums, colMeans(sums))^2)
  list(
    variance = ifelse(is.finite(inflation), inflation * spread, Inf),
    df = pmax(vapply(corrections, `[[`, 0, "df"), 1)
  )
}

# For an estimate that moves by `influence` with each row's standardised y. Fitting the columns of
# `basis` leaves its clusters' sums with the covariance diag(whole) - absorbed %*% t(absorbed).
satterthwaite_correction <- function(influence, basis, clusters) {
  whole <- drop(rowsum(influence^2, clusters))
  absorbed <- rowsum(influence * basis, clusters)
  left <- whole - rowSums(absorbed^2)
  squares <- sum(left^2) + max(sum(crossprod(absorbed)^2) - sum((whole - left)^2), 0)
  is_known <- sum(left) > 1e-8 * sum(whole)
  if (!is_known) {
    return(list(inflation = Inf, df = 1))
  }
  list(inflation = sum(whole) / sum(left), df = sum(left)^2 / squares)
}

# A learned prior pulls an effect towards 0 by more than its posterior's spread allows for. This
# is the law, to first order, of the coefficients if y took the place of the full model's means.
unshrunken_law <- function(fit, rows, chosen, sums, clusters) {
  family <- family_of(fit$spec)
  means <- family$linkinv(drop(linear_predictor(fit$full_model$coef, rows)))
  problem <- take_columns(with_model_fill(rows, fit$fill), chosen)
  problem$y <- means
  coef <- fit$coef[c(1, chosen + 1)]
  influence <- summed(projection_derivative(problem, coef, family), sums)
  spread <- if (is.null(clusters)) {
    variances <- colSums(influence^2 * family$variance(means) / rows$weights)
    df <- fit$full_model[["df"]]
    # As for the posterior, a t distribution's squared scale is below its variance.
    if (isTRUE(fit$full_model$is_hierarchical)) variances <- variances * (1 - 2 / (df %||% Inf))
    list(variance = (fit$full_model$dispersion %||% 1) * variances, df = df)
  } else {
    between_clusters(fit, rows, influence, clusters)
  }
  centre <- summed(coef, sums) + drop(crossprod(influence, rows$y - means))
  list(centre = centre, scale = sqrt(spread$variance), df = spread$df %||% Inf)
}

# With more columns than rows, one that is chosen by luck also lowers the estimate of the noise, and
# so looks real. This is the p-value of its z-score, with Bonferroni's adjustment for the p
# columns that it was chosen from. docs/intervals.md explains the 1.6.
adjusted_p_value <- function(fit, rows, plain) {
  p <- length(fit$full_model$covariance$columns)
  if (p < nrow(rows$x) || !family_of(fit$spec)$has_dispersion) {
    return(0)
  }
  pmin(2 * p * stats::pnorm(-abs(plain$centre) / plain$scale / 1.6), 1, na.rm = TRUE)
}

# How each coefficient (column) moves with the mean at each point (row).
projection_derivative <- function(problem, coef, family) {
  x_mean <- weighted_means(problem$x, problem$weights)
  z <- cbind(1, centred(problem$x, x_mean))
  eta <- drop(linear_predictor(coef, problem))
  root <- hessian_root(z * sqrt(problem$weights * family$curvature(problem$y, eta)), 0)
  uncentring <- diag(length(coef))
  uncentring[-1, 1] <- -x_mean
  z %*% solve_by_root(root, uncentring) * (problem$weights * family$slope_per_unit(eta))
}

# The `kind` and `text` of each warning that goes with the intervals.
interval_cautions <- function(fit, rows, clusters) {
  cautions <- list()
  caution <- function(kind, ...) c(cautions, list(list(kind = kind, text = paste0(...))))
  if (isTRUE(fit$is_overdispersed) && is.null(clusters)) {
    cautions <- caution(
      "overdispersed", "The counts are overdispersed, so these intervals are too narrow. Use the ",
      "negbin family."
    )
  }
  p <- length(fit$full_model$covariance$columns)
  spare <- nrow(rows$x) - p - 1
  if (fit$proportions && is.null(clusters) && spare > 0) {
    mu <- family_of(fit$spec)$linkinv(drop(linear_predictor(fit$full_model$coef, rows)))
    pearson <- sum(rows$weights * (rows$y - mu)^2 / (mu * (1 - mu)))
    if (pearson > max(1.3 * spare, stats::qchisq(0.999, spare))) {
      cautions <- caution(
        "overdispersed", "The proportions vary ", format(pearson / spare, digits = 2), " times as ",
        "much as their trials explain, so these intervals are too narrow. Give clusters, with a ",
        "label of its own for each row."
      )
    }
  }
  learns <- isTRUE(fit$full_model$learns_shrinkage)
  rows_needed <- if (learns) p else 5 * p
  if (nrow(rows$x) < rows_needed) {
    cautions <- caution(
      "intervals_wide", "With ", p, " predictors to choose from and only ", nrow(rows$x), " rows, ",
      "these intervals may miss far more often than their level says. ",
      if (learns) "Fit" else "The Hierarchical prior does better, but fit",
      " the chosen variables to new rows if you can."
    )
  }
  cautions
}
