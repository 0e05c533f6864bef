# Posterior modes under the two GLM priors. Each returns the mode `coef`, the `dispersion`,
# `root` (with root'root / dispersion the posterior's approximate precision), and `target`:
# the likelihood rows and coefficient prior that MCMC must sample.

prior_gelman <- function(scale = 2.5, intercept_scale = 10, df = 1) {
  list(name = "gelman", scale = scale, intercept_scale = intercept_scale, df = df)
}

# Independent t priors on the slopes and on the linear predictor at the column means.
gelman_mode <- function(rows, prior, spec) {
  need_package("arm")
  fit <- run_bayesglm(rows, prior, spec)
  if (!isTRUE(fit$converged) && spec$family == "gamma" && spec$link == "log") {
    # bayesglm starts from the dispersion var(y) / 10000, and diverges once y is in the tens of
    # thousands. Moving the scale of y into the offset leaves the model and its prior the same.
    unit <- mean(rows$y)
    rescaled <- make_rows(rows$x, rows$y / unit, rows$weights, (rows$offset %||% 0) - log(unit))
    rescaled$offset <- rep_len(rescaled$offset, nrow(rows$x))
    fit <- run_bayesglm(rescaled, prior, spec)
  }
  if (is.null(fit) || (!fit$converged && fit$deviance > 1.01 * fit$null.deviance)) {
    stop_convergence(
      "arm::bayesglm could not fit the full model. Centre or rescale extreme columns",
      if (spec$link == "inverse") ", or use the log link", "."
    )
  }
  if (!fit$converged) {
    warn_plasso(
      "convergence_bayesglm", "arm::bayesglm did not converge in its 100 iterations, so the ",
      "full model's means are approximate."
    )
  }
  # bayesglm's own `R` is cut short when p >= n.
  root <- unname(qr.R(fit$qr))
  if (has_dispersion(spec)) warn_if_dispersion_misleads(fit, root, rows, spec)
  list(
    coef = unname(fit$coefficients), root = root,
    # bayesglm averages over rows, whatever their weights.
    dispersion = if (has_dispersion(spec)) fit$dispersion / mean(rows$weights) else 1,
    target = list(rows = rows, scale = fit$prior.scale, df = prior$df)
  )
}

# bayesglm weighs its prior by its estimate of the dispersion, and reports convergence even when
# that estimate is far out.
warn_if_dispersion_misleads <- function(fit, root, rows, spec) {
  whitened <- backsolve(root, t(cbind(1, rows$x)), transpose = TRUE)
  leverage <- mean(fit$weights * colSums(whitened^2))
  if (ncol(rows$x) + 1 >= nrow(rows$x)) {
    warn_plasso(
      "dispersion_wide", "With as many coefficients as rows, arm::bayesglm cannot estimate the ",
      "dispersion, and its prior may do almost nothing. For the Gaussian family, use Raftery's."
    )
  } else if (fit$dispersion * (1 - leverage) > 1.5 * mean(fit$weights * fit$residuals^2)) {
    # It adds an unweighted x'Vx to the weighted residuals, which runs away for small weights.
    warn_plasso(
      "convergence_dispersion", "arm::bayesglm overestimates the dispersion here, so the full ",
      "model is shrunk too much. Rescale sample weights to average 1 or more",
      if (spec$link == "inverse") ", and y too", "."
    )
  }
  if (spec$family == "gaussian" && any(apply(rows$x, 2, function(x) diff(range(x))) < 0.1)) {
    warn_plasso(
      "units", "For the Gaussian family, arm::bayesglm does not scale its prior to the columns, ",
      "so it can over-shrink one whose range is below 0.1, as here. Rescale such columns."
    )
  }
}

run_bayesglm <- function(rows, prior, spec) {
  # bayesglm widens its default scales for the probit link. So scales mean the same here.
  widen <- if (spec$link == "probit") 1.6 else 1
  fit <- tryCatch(
    muffling("numerically 0|not converge|non-integer|step size|boundary|NaNs", arm::bayesglm.fit(
      cbind(1, rows$x), rows$y, rows$weights,
      offset = rows$offset, family = stats_family(spec), control = list(maxit = 100),
      prior.scale = prior$scale * widen, prior.df = prior$df,
      prior.scale.for.intercept = prior$intercept_scale * widen, prior.df.for.intercept = prior$df
    )),
    error = function(error) NULL
  )
  if (!is.null(fit) && all(is.finite(c(fit$coefficients, fit$deviance)))) fit
}
