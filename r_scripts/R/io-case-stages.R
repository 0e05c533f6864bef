# The value of every stage of a fit, as a case records it. `test` holds the rows to predict, and
# perhaps the `level` of intervals. `arguments` are the fit's.
case_stages <- function(fit, test, arguments) {
  variance <- test[["variance"]]
  scorable <- fit$spec$method != "wplasso" || !is.null(fit$full_model$covariance) ||
    !is.null(variance)
  is_spline <- vapply(fit$derived, function(term) term$kind == "spline", TRUE)
  stages <- list(
    knots = unlist(lapply(fit$derived[is_spline], `[[`, "breaks")),
    derived_x = if (length(fit$derived) > 0) {
      wide <- with_derived_columns(arguments$x, fit$derived, is_full = TRUE)
      # A case's file does not tell NA from NaN, and a replay compares bits.
      wide[is.na(wide)] <- NaN
      wide[, -seq_len(ncol(arguments$x)), drop = FALSE]
    },
    filled_x = if (isTRUE(fit$spec$impute)) {
      do.call(restored_stage, c(list(fit), row_arguments(arguments)))$rows$x
    },
    overdispersion = fit$spec$overdispersion,
    full_coef = fit$full_model$coef,
    s2 = fit$full_model$s2,
    predictive_mean = if (has_full_model(fit$spec)) fit$predicted$mean,
    w = fit$predicted$w %||% if (!is.null(fit$predicted$average_w)) {
      training_w(fit$full_model$covariance, arguments$x, fit$derived)
    },
    size_path = if (!is.null(fit$search)) t(fit$search$by_size$path),
    size_loss = fit$search$by_size$mean,
    cost_path = if (!is.null(fit$search$by_cost)) t(fit$search$by_cost$path),
    cost_loss = fit$search$by_cost$mean,
    unit_penalty = fit$bound_weights * fit$rescaling,
    lambdas = fit$lambdas,
    lasso_path = if (!is.null(fit$lasso_path)) t(fit$lasso_path),
    path = t(fit$path),
    gcv = fit$gcv$score,
    cp = fit[["cp"]]$score,
    cv_mean = (fit$cv %||% fit$blocks)$mean,
    cv_se = (fit$cv %||% fit$blocks)$se,
    excess_se = if (!is.null(arguments$clusters)) {
      (fit$cv %||% fit$search$by_cost %||% fit$search$by_size)$excess_se
    },
    lambda = fit$lambda,
    coef = fit$coef,
    dispersion = fit$dispersion,
    predictions = plasso_predict(fit, test$x, test$offset)$mean,
    pps = if (scorable) {
      plasso_pps(fit, test$x, test$y, test$weights, test$offset, variance = variance)$pps
    }
  )
  Filter(Negate(is.null), c(stages, interval_stages(fit, test, arguments)))
}

# Those that the fit has. A predictor that is not in the model gets 0.
interval_stages <- function(fit, test, arguments) {
  level <- test[["level"]]
  if (is.null(level)) {
    return(NULL)
  }
  if_any <- function(ends) tryCatch(suppressWarnings(ends), plasso_input = function(error) NULL)
  coef <- if_any(do.call(coef_intervals, c(list(fit, level), row_arguments(arguments))))
  new <- if_any(plasso_predict(fit, test$x, test$offset, level, calibrated = TRUE))
  list(
    coef_lower = if (!is.null(coef)) replace(coef$lower, is.na(coef$lower), 0),
    coef_upper = if (!is.null(coef)) replace(coef$upper, is.na(coef$upper), 0),
    calibrated_lower = new$lower, calibrated_upper = new$upper
  )
}

moved_fit <- function(fit, arguments, lambda) {
  do.call(plasso_at, c(list(fit = fit, lambda = lambda), row_arguments(arguments)))
}

# Lets the checker go on when another program's nearly equal curve chooses another lambda.
scores_along_path <- function(fit, arguments, test) {
  points <- lapply(fit$lambdas, function(lambda) {
    case_stages(moved_fit(fit, arguments, lambda), test, arguments)
  })
  along <- function(name) do.call(rbind, lapply(points, `[[`, name))
  ends <- names(Filter(length, interval_stages(fit, test, arguments)))
  c(
    list(dispersion = c(along("dispersion")), pps = c(along("pps"))),
    sapply(ends, along, simplify = FALSE)
  )
}

# The Monte Carlo standard error of every stage that depends on MCMC: its standard deviation
# over further seeds, on the same folds and at the same position on the grid.
monte_carlo_errors <- function(fit, arguments, test, runs = 8) {
  reruns <- lapply(seq_len(runs), function(run) {
    arguments$seed <- (arguments$seed + run) %% .Machine$integer.max
    rerun <- suppressWarnings(do.call(plasso_fit, arguments))
    if (!is.null(fit$cv)) {
      lambda <- rerun$lambdas[min(match(fit$lambda, fit$lambdas), length(rerun$lambdas))]
      rerun <- moved_fit(rerun, arguments, lambda)
    }
    case_stages(rerun, test, arguments)
  })
  stages <- case_stages(fit, test, arguments)
  errors <- Map(function(name, value) {
    others <- Filter(function(other) length(other) == length(value), lapply(reruns, `[[`, name))
    value[] <- apply(matrix(c(value, unlist(others)), length(value)), 1, stats::sd)
    replace(value, !is.finite(value), 0)
  }, names(stages), stages)
  errors$predictive_mean <- pmax(errors$predictive_mean, fit$predicted$mcse)
  Filter(function(error) any(error > 0), errors)
}
