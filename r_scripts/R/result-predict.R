# Predictions and the partial predictive score.

# wplasso predicts with variance sigma^2 w(x). `variance` is a reference's own, at these rows.
predictive_dispersion <- function(fit, x, variance = NULL) {
  if (fit$spec$method != "wplasso") {
    return(fit$dispersion)
  }
  check_variances(variance, c(1, nrow(x)))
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

# The linear predictor and the mean; and with `level`, a central interval for a new response.
plasso_predict <- function(fit, x, offset = NULL, level = NULL, variance = NULL,
                           calibrated = FALSE) {
  with_default_arithmetic({
    family <- family_of(fit$spec)
    is_plain <- !is.null(level) && !calibrated
    rows <- new_rows(fit, x, offset = offset, needed = needed_columns(fit, x, is_plain))
    eta <- stats::setNames(drop(linear_predictor(fit$coef, rows)), rownames(x))
    mu <- family$linkinv(eta)
    if (!is.null(level) && family$is_binary) {
      stop_input("A binary response has no predictive interval.")
    }
    if (is_plain) {
      ends <- plain_interval(family, mu, predictive_dispersion(fit, rows$x, variance), level)
      # A reference's variances differ with good reason, so the mean one is what is judged.
      judged <- if (is.null(variance)) ends else plain_interval(family, mu, fit$dispersion, level)
      if (isTRUE(fit$useless_intervals)) {
        warn_of_useless_intervals()
      } else {
        warn_if_too_narrow(fit, family, mu, judged, level)
      }
    } else {
      ends <- if (!is.null(level)) calibrated_interval(fit, family, mu, level)
    }
    c(list(link = eta, mean = mu), ends)
  })
}

# The paper's: the quantiles of the family's law, as if the coefficients were known.
plain_interval <- function(family, mu, dispersion, level) {
  end <- function(share) family$quantile(share, mu, dispersion) + 0
  list(lower = end((1 - level) / 2), upper = end((1 + level) / 2))
}

# PPS = -mean( log p(y | x, beta, phi) ), and its terms. `drop_constant` omits log(2 pi) / 2, as
# the paper's linear tables do. Weights count rows, but a proportion is one observation.
plasso_pps <- function(fit, x, y, weights = NULL, offset = NULL, drop_constant = FALSE,
                       variance = NULL) {
  with_default_arithmetic({
    rows <- new_rows(fit, x, y, weights, offset, needed_columns(fit, x, TRUE))
    eta <- drop(linear_predictor(fit$coef, rows))
    dispersion <- predictive_dispersion(fit, rows$x, variance)
    family <- family_of(fit$spec)
    check_observed(rows, family$name, has_weights = !is.null(weights))
    kept <- rows$weights > 0
    scores <- -family$log_density(y, eta, dispersion, rows$weights)[kept]
    weights <- rows$weights[kept]
    if (drop_constant) scores <- scores - log(2 * pi) / 2
    if (family$is_binary && (fit$proportions || any(y > 0 & y < 1))) {
      scores <- scores * weights
      weights <- rep(1, length(scores))
    }
    list(pps = weighted_means(scores, weights), scores = scores, weights = weights)
  })
}
