# The t priors of Gelman et al., as arm::bayesglm fits them.

# Independent t priors on the slopes and on the linear predictor at the column means. Returns
# `coef`, the `dispersion`, `root` (with root'root / dispersion the posterior's approximate
# precision), and `target`: the likelihood rows and coefficient prior that MCMC must sample.
# For wide data there is no `root`, but a `covariance` if one is needed. The `solver` is
# gelman_fit(), or its equivalent.
gelman_mode <- function(rows, prior, family, in_fold, solver = gelman_fit) {
  fit <- solver(rows, prior, family, in_fold)
  take_note("solvers", fit$solver)
  if (family$has_dispersion) warn_if_dispersion_misleads(fit, rows, family)
  list(
    coef = fit$coef, root = fit$root, covariance = fit$covariance, solver = fit$solver,
    # bayesglm averages over rows, whatever their weights.
    dispersion = if (family$has_dispersion) fit$dispersion / mean(rows$weights) else 1,
    target = list(rows = rows, scale = fit$scale, df = prior$df)
  )
}

# bayesglm's own answer wherever that is right and quick, so that the bits are arm's.
gelman_fit <- function(rows, prior, family, in_fold) {
  checked <- function(fit) if (isTRUE(fit$converged) && solves_score(fit, rows, family)) fit
  iterated <- function(rows, solver) {
    gelman_iteration(rows, prior, family, solver, !in_fold || prior$folds_need_w)
  }
  by_arm <- prior$always_arm || !is_wide_for_bayesglm(rows, prior)
  run <- function(rows) if (by_arm) run_bayesglm(rows, prior, family) else iterated(rows, "wide")
  fit <- checked(run(rows))
  if (is.null(fit) && family$has_dispersion && family$link == "log") {
    fit <- checked(run(in_units_of_mean(rows)))
    if (!is.null(fit)) fit$solver <- paste0(fit$solver, ", rescaled")
  }
  if (!is.null(fit)) {
    return(fit)
  }
  fit <- iterated(rows, "damped")
  if (is.null(fit) || !solves_score(fit, rows, family)) {
    stop_convergence(
      "The full model has no fit under the Gelman prior: bayesglm's iteration does not settle, ",
      "from its own start or by damped steps from the intercept alone. Try another prior",
      if (family$link == "inverse") ", or the log link", ".", offset_advice(rows)
    )
  }
  if (!fit$converged) {
    warn_plasso(
      "convergence_bayesglm", "bayesglm's iteration was still creeping after ", most_damped_steps,
      " steps, so the full model's means are approximate."
    )
  }
  fit
}

# bayesglm starts from the dispersion var(y) / 10000, and diverges once y is in the tens of
# thousands. Moving the scale of y into the offset leaves the model and its prior the same.
in_units_of_mean <- function(rows) {
  unit <- mean(rows$y)
  offset <- rep_len((rows$offset %||% 0) - log(unit), nrow(rows$x))
  make_rows(rows$x, rows$y / unit, rows$weights, offset)
}

# bayesglm stops when the deviance stands still, which it also does after diverging. At a true
# fixed point the score of the likelihood balances that of the normal prior with sds `prior_sd`.
# This measures the imbalance, along each coefficient, by the fall in deviance that it offers.
solves_score <- function(fit, rows, family) {
  x_mean <- colMeans(rows$x)
  x <- cbind(1, centred(rows$x, x_mean))
  coef <- about_means(fit$coef, x_mean)
  eta <- drop(plus_offset(x %*% coef, rows))
  deviance <- total_deviance(rows, eta, family)
  precision <- fit$dispersion / fit$prior_sd^2
  score <- drop(crossprod(x, rows$weights * family$slope(rows$y, eta))) - precision * coef
  curvature <- drop(crossprod(x^2, rows$weights * family$information(eta))) + precision
  null_deviance <- total_deviance(rows, null_predictor(rows, family), family)
  isTRUE(max(score^2 / curvature) <= 1e-7 * (min(deviance, null_deviance) + null_deviance / 100))
}

# bayesglm weighs its prior by its estimate of the dispersion, and reports convergence even when
# that estimate is far out.
warn_if_dispersion_misleads <- function(fit, rows, family) {
  if (ncol(rows$x) + 1 >= nrow(rows$x)) {
    warn_plasso(
      "dispersion_wide", "With as many coefficients as rows, arm::bayesglm cannot estimate the ",
      "dispersion, and its prior may do almost nothing. Use the Hierarchical prior."
    )
  } else if (fit$dispersion * (1 - fit$leverage) > 1.5 * fit$mean_square) {
    # It adds an unweighted x'Vx to the weighted residuals, which runs away for small weights.
    warn_plasso(
      "convergence_dispersion", "arm::bayesglm overestimates the dispersion here, so the full ",
      "model is shrunk too much. ",
      if (mean(rows$weights) < 0.99) {
        "Rescale sample weights to average 1 or more."
      } else if (family$link == "inverse") {
        "Rescale y to average 1 or more, or use the Hierarchical prior."
      } else {
        "Use the Hierarchical prior."
      }
    )
  }
  if (family$is_linear && any(apply(rows$x, 2, function(x) diff(range(x))) < 0.1)) {
    warn_plasso(
      "units", "For the Gaussian family, arm::bayesglm does not scale its prior to the columns, ",
      "so it can over-shrink one whose range is below 0.1, as here. Rescale such columns."
    )
  }
}

# In the terms of gelman_iteration(); or NULL, if bayesglm stops with an error.
run_bayesglm <- function(rows, prior, family) {
  need_package("arm")
  scales <- widened_scales(prior, family)
  x <- cbind(1, rows$x)
  fit <- tryCatch(
    # The caller checks the answer, which tells more than any of these warnings.
    suppressWarnings(arm::bayesglm.fit(
      x, rows$y, rows$weights,
      offset = rows$offset, family = family$as_stats(quasi = FALSE), control = list(maxit = 100),
      prior.scale = scales[["slope"]], prior.df = prior$df,
      prior.scale.for.intercept = scales[["intercept"]], prior.df.for.intercept = prior$df
    )),
    error = function(error) NULL
  )
  if (is.null(fit) || !all(is.finite(c(fit$coefficients, fit$deviance)))) {
    return(NULL)
  }
  # bayesglm's own `R` is cut short when p >= n.
  root <- unname(qr.R(fit$qr))
  list(
    solver = "bayesglm", converged = fit$converged, coef = unname(fit$coefficients), root = root,
    dispersion = fit$dispersion, scale = fit$prior.scale, prior_sd = unname(fit$prior.sd),
    mean_square = mean(fit$weights * fit$residuals^2),
    leverage = if (family$has_dispersion) {
      mean(fit$weights * colSums(backsolve(root, t(x), transpose = TRUE)^2))
    }
  )
}
