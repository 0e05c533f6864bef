# Predictions and the partial predictive score.

# wplasso predicts with variance sigma^2 w(x). `variance` is a reference's own, at these rows.
predictive_dispersion <- function(fit, rows, eta, variance = NULL) {
  if (fit$spec$method != "wplasso") {
    return(widened_dispersion(fit, rows, eta))
  }
  x <- rows$x
  check_variances(variance, c(1, nrow(x)))
  model <- fit$full_model
  w <- if (is.null(variance)) variance_factor(model$covariance, x) else variance / model$s2
  fit$dispersion * w
}

# What the missing values might be adds to the variance of y. But for the Gaussian family, that is
# a share of mu^2, as if mu were log-normal.
widened_dispersion <- function(fit, rows, eta) {
  family <- family_of(fit$spec)
  if (is.null(fit$fill) || family$is_binary) {
    return(fit$dispersion)
  }
  variances <- fill_variances(rows, fit$coef[fit$fill$columns + 1]) +
    drop(rows$x[, fit$fill$empty, drop = FALSE] %*% fit$fill$empty_variances)
  dispersion <- fit$dispersion %||% 0
  if (family$is_linear) {
    return(dispersion + variances)
  }
  of_log_mean <- variances * (family$mean_slope(eta) / family$linkinv(eta))^2
  dispersion + (1 + dispersion) * expm1(of_log_mean)
}

# So a Poisson count becomes negative binomial.
predictive_family <- function(fit) {
  family <- family_of(fit$spec)
  if (family$is_count && !is.null(fit$fill)) family_named("negbin") else family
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
  absent <- setdiff(fit$columns, colnames(x))
  if (!is.null(colnames(x)) && length(absent) > 0) {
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
    rows <- with_model_fill(rows, fit$fill)
    eta <- stats::setNames(drop(linear_predictor(fit$coef, rows)), rownames(x))
    mu <- family$linkinv(eta)
    if (!is.null(level) && family$is_binary) {
      stop_input("A binary response has no predictive interval.")
    }
    if (!is.null(level) && !is.null(rows$gaps)) warn_if_product_filled(fit, rows)
    if (is_plain) {
      dispersion <- predictive_dispersion(fit, rows, eta, variance)
      ends <- plain_interval(predictive_family(fit), mu, dispersion, level)
      # A reference's variances differ with good reason, as do those of rows with missing values.
      differ <- !is.null(variance) || !is.null(fit$fill)
      judged <- if (differ) plain_interval(family, mu, fit$dispersion, level) else ends
      if (isTRUE(fit$useless_intervals)) {
        warn_of_useless_intervals()
      } else {
        warn_if_too_narrow(fit, family, mu, judged, level)
      }
    } else {
      ends <- if (!is.null(level)) {
        calibrated_interval(fit, family, mu, level, widened_dispersion(fit, rows, eta))
      }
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
    rows <- with_model_fill(rows, fit$fill)
    eta <- drop(linear_predictor(fit$coef, rows))
    dispersion <- predictive_dispersion(fit, rows, eta, variance)
    check_observed(rows, fit$spec$family, has_weights = !is.null(weights))
    scored <- log_scores(rows, eta, predictive_family(fit), dispersion, fit$proportions)
    if (drop_constant) scored$scores <- scored$scores - log(2 * pi) / 2
    c(list(pps = weighted_means(scored$scores, scored$weights)), scored)
  })
}

# For the rows of positive weight: the `scores` -log p(y | x), their `weights`, and `eta`.
log_scores <- function(rows, eta, family, dispersion, are_proportions) {
  scores <- -family$log_density(rows$y, eta, dispersion, rows$weights)
  scored <- list(scores = scores, weights = rows$weights, eta = eta)
  if (min(rows$weights) == 0) scored <- lapply(scored, `[`, rows$weights > 0)
  if (family$is_binary && (are_proportions || has_proportions(rows$y))) {
    scored$scores <- scored$scores * scored$weights
    scored$weights <- rep(1, length(scored$scores))
  }
  scored
}
