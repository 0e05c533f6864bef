# Variances, predictions and the partial predictive score.

# The dispersion that goes with each column of `coef`, or NULL if the family has none.
#   plasso:  sigma^2 = mean( s^2 w(x) + (y-bar - x'beta)^2 )
#   wplasso: sigma^2 = mean( s^2 + (y-bar - x'beta)^2 / w(x) )
# Where no full model gives variances, it is the maximum likelihood estimate from the
# observed y, which is RSS / n for the Gaussian family.
sparse_dispersion <- function(coef, training, design, predicted, s2, spec) {
  if (spec$family == "negbin") {
    means <- inverse_link(linear_predictor(coef, training), spec)
    return(apply(means, 2, overdispersion_at, rows = training))
  }
  if (!has_dispersion(spec)) {
    return(NULL)
  }
  w <- predicted$average_w %||% predicted$w
  if (is.null(w)) {
    deviance <- unit_deviance(training$y, linear_predictor(coef, training), spec)
    deviance <- weighted_means(deviance, training$weights)
    return(if (spec$family == "gamma") gamma_dispersion(deviance) else deviance)
  }
  gap <- (predicted$mean - linear_predictor(coef, design))^2
  terms <- if (spec$method == "wplasso") s2 + gap / w else s2 * w + gap
  weighted_means(terms, design$weights)
}

# 1 / shape, where log(shape) - digamma(shape) = mean deviance / 2.
gamma_dispersion <- function(deviance) {
  half <- pmax(deviance / 2, 1e-12)
  shape <- (3 - half + sqrt((half - 3)^2 + 24 * half)) / (12 * half)
  for (step in 1:6) {
    # Past 1e5 the start is closer than the difference below can resolve.
    change <- (log(shape) - digamma(shape) - half) / (1 / shape - trigamma(shape))
    shape <- shape - ifelse(shape < 1e5, change, 0)
  }
  1 / shape
}

# wplasso predicts with variance sigma^2 w(x). `variance` is a reference's own, at these rows.
predictive_dispersion <- function(fit, x, variance = NULL) {
  if (fit$spec$method != "wplasso") {
    return(fit$dispersion)
  }
  model <- fit$full_model
  w <- if (is.null(variance)) variance_factor(model$covariance, x) else variance / model$s2
  fit$dispersion * w
}

why_all_columns <- paste(
  "wplasso's variance, which intervals and PPS use, needs every predictor and not just the",
  "selected ones."
)

# Only the selected columns enter a mean, but wplasso's w(x) takes them all.
needed_columns <- function(fit, x, with_spread) {
  if (!with_spread || fit$spec$method != "wplasso" || is.null(fit$full_model$covariance)) {
    return(fit$coef[-1] != 0)
  }
  if (!is.null(colnames(x)) && length(absent <- setdiff(fit$columns, colnames(x))) > 0) {
    stop_input("x lacks ", quoted(absent), ". ", why_all_columns)
  }
  TRUE
}

# Rows to predict, with the fit's columns.
new_rows <- function(fit, x, y = NULL, weights = NULL, offset = NULL, needed = TRUE) {
  rows <- make_rows(by_name(x, fit$columns, needed = needed), y, weights, offset)
  check_rows(rows, length(fit$coef) - 1)
  rows
}

# The linear predictor and the mean; and with `level`, a central interval for a new response.
plasso_predict <- function(fit, x, offset = NULL, level = NULL, variance = NULL,
                           calibrated = FALSE) {
  with_default_arithmetic({
    is_plain <- !is.null(level) && !calibrated
    rows <- new_rows(fit, x, offset = offset, needed = needed_columns(fit, x, is_plain))
    eta <- stats::setNames(drop(linear_predictor(fit$coef, rows)), rownames(x))
    mu <- inverse_link(eta, fit$spec)
    if (!is.null(level) && fit$spec$family == "binomial") {
      stop_input("A binary response has no predictive interval.")
    }
    if (is_plain) {
      ends <- plain_interval(fit, mu, predictive_dispersion(fit, rows$x, variance), level)
      # A reference's variances differ with good reason, so the mean one is what is judged.
      judged <- if (is.null(variance)) ends else plain_interval(fit, mu, fit$dispersion, level)
      if (isTRUE(fit$useless_intervals)) {
        warn_of_useless_intervals()
      } else {
        warn_if_too_narrow(fit, mu, judged, level)
      }
    } else {
      ends <- if (!is.null(level)) calibrated_interval(fit, mu, level)
    }
    c(list(link = eta, mean = mu), ends)
  })
}

# The paper's: the quantiles of the family's law, as if the coefficients were known.
plain_interval <- function(fit, mu, dispersion, level) {
  quantile <- switch(fit$spec$family,
    gaussian = function(share) stats::qnorm(share, mu, sqrt(dispersion)),
    poisson = function(share) stats::qpois(share, mu),
    negbin = function(share) stats::qnbinom(share, 1 / dispersion, mu = mu),
    gamma = function(share) stats::qgamma(share, 1 / dispersion, scale = mu * dispersion)
  )
  list(lower = quantile((1 - level) / 2) + 0, upper = quantile((1 + level) / 2) + 0)
}

warn_of_no_trials <- function() {
  warn_plasso("trials", "y holds proportions, but no weights give trials: each counts once.")
}

# PPS = -mean( log p(y | x, beta, phi) ), and the terms of that mean. Weights count rows,
# except that a proportion and its trials are one observation.
plasso_pps <- function(fit, x, y, weights = NULL, offset = NULL, drop_constant = FALSE,
                       variance = NULL) {
  with_default_arithmetic({
    rows <- new_rows(fit, x, y, weights, offset, needed_columns(fit, x, TRUE))
    eta <- drop(linear_predictor(fit$coef, rows))
    dispersion <- predictive_dispersion(fit, rows$x, variance)
    is_binomial <- fit$spec$family == "binomial"
    if (is_binomial && is.null(weights) && any(y > 0 & y < 1)) warn_of_no_trials()
    kept <- rows$weights > 0
    scores <- -log_density(y, eta, fit$spec, dispersion, rows$weights)[kept]
    weights <- rows$weights[kept]
    if (drop_constant) scores <- scores - log(2 * pi) / 2
    if (is_binomial && (fit$proportions || any(y > 0 & y < 1))) {
      scores <- scores * weights
      weights <- rep(1, length(scores))
    }
    list(pps = weighted_means(scores, weights), scores = scores, weights = weights)
  })
}
