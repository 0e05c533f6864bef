# The conjugate GLM prior of Chen and Ibrahim. Its mode has the parts that gelman_mode()'s has.

# The posterior is D(1 + gamma0, (gamma0 alpha0 + y) / (1 + gamma0)): the likelihood of that
# blended response, with every weight multiplied by 1 + gamma0. By default gamma0 = 1 / n, so
# the prior weighs as much as one observation.
chen_ibrahim_mode <- function(rows, prior, family, in_fold) {
  gamma0 <- prior$gamma0 %||% (1 / sum(rows$weights))
  blended <- rows
  guess <- rows$guess %||% default_guess(rows, prior, family, in_fold)
  blended$y <- (gamma0 * guess + rows$y) / (1 + gamma0)
  blended$weights <- rows$weights * (1 + gamma0)
  coef <- maximum_likelihood(blended, family)
  if (is.null(coef)) {
    stop_input(
      "The Chen-Ibrahim posterior has no mode that can be computed, because ",
      why_no_maximum(blended, family), ". Give a larger gamma0, or use the Gelman prior."
    )
  }
  eta <- drop(linear_predictor(coef, rows))
  mu <- family$linkinv(eta)
  information <- blended$weights * family$mean_slope(eta)^2 / family$variance(mu)
  list(
    coef = coef, root = qr.R(qr(cbind(1, rows$x) * sqrt(information), tol = 0)),
    dispersion = if (family$has_dispersion) pearson_dispersion(rows, mu, family) else 1,
    target = list(rows = blended)
  )
}

default_guess <- function(rows, prior, family, in_fold) {
  coef <- maximum_likelihood(rows, family)
  if (is.null(coef)) {
    warn_plasso(
      "guess", "There is no maximum likelihood estimate, because ", why_no_maximum(rows, family),
      ". alpha0 is the fitted values under the Gelman prior instead."
    )
    coef <- gelman_mode(rows, utils::modifyList(prior, prior_gelman()), family, in_fold)$coef
  }
  family$linkinv(drop(linear_predictor(coef, rows)))
}

pearson_dispersion <- function(rows, mu, family) {
  residual_df <- sum(rows$weights) - ncol(rows$x) - 1
  if (residual_df <= 0) {
    stop_input(
      "The dispersion cannot be estimated: there are no more rows than coefficients. A row counts ",
      "as often as its sample weight says, unless normalize_weights is set."
    )
  }
  sum(rows$weights * (rows$y - mu)^2 / family$variance(mu)) / residual_df
}
