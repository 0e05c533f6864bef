# Held-out residuals, and the prediction intervals that they give. A fit keeps each fold's models,
# so that it has the residuals wherever it is moved to.

# The sorted residuals of each fold's model in the column `position(fold)` of its path `name`, their
# weights, and the `count` of different rows; for counts, their `means` too. NULL if there are none.
held_out_residuals <- function(fit, folds, rows, name, position) {
  family <- family_of(fit$spec)
  if (is.null(folds) || family$is_binary) {
    return(NULL)
  }
  eta <- unlist(lapply(folds, function(fold) {
    path <- fold[[name]]
    coef <- path$coef[, min(max(position(fold), 1), ncol(path$coef))]
    used <- which(coef[-1] != 0)
    x <- rows$x[fold$test, path$columns[used], drop = FALSE]
    linear_predictor(coef[c(1, used + 1)], list(x = x, offset = rows$offset[fold$test]))
  }))
  # Only rows that have all of the model's variables count.
  test <- unlist(lapply(folds, `[[`, "test"))[!is.na(eta)]
  # Where the inverse link gives no mean, the mean has run off to infinity.
  mu <- pmin(family$linkinv(eta[!is.na(eta)]), 1e150, na.rm = TRUE)
  values <- (rows$y[test] - mu) / family$residual_scale(mu, fit$dispersion)
  ranked <- order(values)
  list(
    values = values[ranked], weights = rows$weights[test[ranked]], count = sum(tabulate(test) > 0),
    means = if (family$is_count) mu[ranked]
  )
}

# For a point of the lasso's path. A refit is matched by its size. A lambda between two of the grid
# takes the one of greater loss.
path_residuals <- function(fit, rows) {
  tried <- fit$cv$lambdas
  if (is.null(tried)) {
    return(NULL)
  }
  size <- sum(fit$coef[-1] != 0)
  if (fit$lambda < min(tried) || (fit$lambda > tried[1] && size < fit$cv$nonzero[1])) {
    return(NULL)
  }
  sides <- c(max(sum(tried >= fit$lambda), 1), sum(tried > fit$lambda) + 1)
  is_refit <- isTRUE(fit$spec$refit)
  position <- if (is_refit) size + 1 else sides[which.max(fit$cv$mean[sides])]
  name <- if (is_refit) "by_size" else "by_lambda"
  held_out_residuals(fit, fit$fold_models, rows, name, function(fold) position)
}

# A new residual falls below the i-th of n with probability i / (n + 1).
residual_shares <- function(residuals) {
  counts <- residuals$count * residuals$weights / sum(residuals$weights)
  (cumsum(counts) - (counts - 1) / 2) / (residuals$count + 1)
}

# `dispersion` is each row's own, which missing values make larger than the fit's.
calibrated_interval <- function(fit, family, mu, level, dispersion) {
  residuals <- fit$residuals
  refuse_model_only(fit, "A calibrated interval")
  if (is.null(residuals)) {
    stop_input(
      "Calibrated intervals need held-out residuals, and this fit has none: cross-validation did ",
      "not try its lambda or its variables, or an earlier release saved it. Fit with ",
      "cross-validation, and then take a model by its size with at()."
    )
  }
  count <- residuals$count
  least <- ceiling(2 / (1 - level) - 1 - 1e-9)
  if (count < least) {
    advice <- if (count >= 3) "Ask for a lower level, or" else "Ask for"
    if (!is.null(fit$fill)) advice <- sub("Ask", "Take a smaller model, or ask", advice)
    stop_input(
      "A calibrated interval at the level ", level, " needs ", least, " held-out rows, and there ",
      "are ", count, if (!is.null(fit$fill)) " with no missing value", ". ", advice,
      " a plain interval."
    )
  }
  ends <- between_knots(residual_shares(residuals), residuals$values, (1 + c(-level, level)) / 2)
  scale <- family$residual_scale(mu, dispersion)
  is_widened <- family$has_dispersion && !is.null(fit$fill) && fit$dispersion > 0
  if (is_widened) scale <- scale * sqrt(dispersion / fit$dispersion)
  lower <- mu + ends[1] * scale
  upper <- mu + ends[2] * scale
  if (is_widened) lower <- pmax(lower, family$response$ends[1])
  if (!family$is_count) {
    return(list(lower = lower, upper = upper))
  }
  # The counts between the ends, and always the one nearest to the mean. Adding 0 turns -0 into 0.
  list(
    lower = pmax(pmin(ceiling(lower - 1e-9), round(mu)), 0) + 0,
    upper = pmax(floor(upper + 1e-9), round(mu)) + 0
  )
}

# Plain intervals leave out the error in the coefficients, and trust the family's distribution.
warn_if_too_narrow <- function(fit, family, mu, plain, level) {
  residuals <- fit$residuals
  if (is.null(residuals)) {
    return(invisible())
  }
  missed <- if (family$is_count) {
    # The shape of a count's distribution depends on its mean, so each row gets its own interval.
    means <- residuals$means
    counts <- round(means + residuals$values * family$residual_scale(means, fit$dispersion))
    cdf <- function(counts) stats::pnbinom(counts, 1 / (fit$dispersion %||% 0), mu = means)
    is_out <- cdf(counts) < (1 - level) / 2 | cdf(counts - 1) >= (1 + level) / 2
    weighted_means(is_out, residuals$weights)
  } else {
    shares <- c(0, cumsum(residuals$weights)) / sum(residuals$weights)
    scale <- family$residual_scale(mu, fit$dispersion)
    below <- function(ends) shares[findInterval((ends - mu) / scale, residuals$values) + 1]
    1 - mean(below(plain$upper) - below(plain$lower), na.rm = TRUE)
  }
  sampling_error <- 1.5 * sqrt(level * (1 - level) / residuals$count)
  if (isTRUE(missed > max(1.6 * (1 - level), 1 - level + sampling_error))) {
    warn_plasso(
      "narrow", "These ", 100 * level, "% intervals are too narrow: by the held-out errors, they ",
      "cover about ", round(100 * (1 - missed)), "% of new responses. Ask for calibrated intervals",
      if (family$is_count && is.null(family$overdispersion)) ", or use the negbin family", "."
    )
  }
}
