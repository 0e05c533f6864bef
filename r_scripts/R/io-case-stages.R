# The value of every stage of a fit, as a case records it. `test` holds the rows to predict, and
# perhaps the `level` of intervals. `arguments` are the fit's.
case_stages <- function(fit, test, arguments) {
  optional <- c(
    list(steps = hierarchical_steps(fit, arguments)), selection_stages(fit$search),
    size_stages(fit, test, arguments),
    list(curve_effects = curve_effects(fit), metrics = metrics_stage(fit, test))
  )
  c(required_stages(fit, test, arguments), Filter(Negate(is.null), optional))
}

required_stages <- function(fit, test, arguments) {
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

# A row for each step of the Hierarchical prior's first fit, which has no derived column.
hierarchical_steps <- function(fit, arguments) {
  if (!identical(arguments$prior$name, "hierarchical")) {
    return(NULL)
  }
  with_default_arithmetic({
    stage <- do.call(restored_stage, c(list(fit), row_arguments(arguments)))
    rows <- take_columns(stage$training, seq_len(ncol(arguments$x)))
    column_table <- columns_of_arguments(arguments)
    first <- hierarchical_fit(rows, varying_columns(rows$x), column_table, stage$family, TRUE)
    do.call(rbind, first$first_history)
  })
}

# What a user reads from a search, and what each of its folds found.
selection_stages <- function(search) {
  if (is.null(search)) {
    return(NULL)
  }
  count <- search$given$count
  marks <- function(models) do.call(rbind, lapply(models, function(set) 1 * (1:count %in% set)))
  of_folds <- function(name) lapply(search$by_fold, `[[`, name)
  tradeoff <- search$by_cost %||% search$by_size
  list(
    size_variables = marks(search$by_size$variables),
    cost_variables = marks(search$by_cost$variables),
    fold_coef = do.call(rbind, of_folds("full_coef")),
    fold_variables = do.call(rbind, lapply(of_folds("variables"), marks)),
    fold_loss = do.call(rbind, of_folds("loss")),
    full_loss = search$full_loss,
    suggested_size = suggestion(search$by_size, "size"),
    suggested_budget = suggestion(search$by_cost, "cost"),
    explained = if (!is.null(tradeoff$mean)) explained(tradeoff$mean, search),
    behind_best_se = tradeoff$behind_best_se,
    agreement = agreement_of_all(tradeoff, count)
  )
}

# What a user reads of a lasso's sizes. MCMC's error could change any of it.
size_stages <- function(fit, test, arguments) {
  if (is.null(fit$cv) || is.null(test[["level"]]) || !is.null(arguments$mcmc)) {
    return(NULL)
  }
  sizes <- fit$cv$by_size$size
  list(
    ranking = as.double(match(seq_along(fit$coef[-1]), fit$ranking$columns, nomatch = 0)),
    tradeoff = unname(cbind(sizes, fit$cv$by_size$mean, sizes %in% fit$cv$suggested_size))
  )
}

# A row for each of the model's curves: its quartiles, and the effect between them.
curve_effects <- function(fit) {
  slopes <- fit$coef[-1]
  widths <- derived_widths(fit$derived)
  befores <- length(slopes) - sum(widths) + cumsum(widths) - widths
  do.call(rbind, Map(function(term, before, width) {
    coef <- slopes[c(term$column, before + seq_len(width))]
    is_used <- term$kind == "spline" && any(coef[-1] != 0)
    if (is_used) c(term$quartiles, sum(term$effect * coef))
  }, fit$derived, befores, widths))
}

# A row for each of plasso_evaluate()'s metrics: its value, and its standard error.
metrics_stage <- function(fit, test) {
  if (is.null(fit$search) || is.null(test[["level"]])) {
    return(NULL)
  }
  scores <- suppressWarnings(plasso_evaluate(
    fit, test$x, test$y, test$weights, test$offset, test$clusters,
    normalize_weights = FALSE
  ))
  errors <- grep("_se$", names(scores), value = TRUE)
  unname(cbind(unlist(scores[sub("_se$", "", errors)]), unlist(scores[errors])))
}

# Inf if no row is close enough; and NULL if there is no such table, or it had no folds.
suggestion <- function(table, column) {
  if (is.null(table$mean)) {
    return(NULL)
  }
  if (is.null(table$suggested)) Inf else as.double(table[[column]][table$suggested])
}

# With a column for every variable, and not only for those that some fold chose.
agreement_of_all <- function(table, count) {
  if (is.null(table$agreement)) {
    return(NULL)
  }
  shares <- matrix(0, length(table$size), count)
  shares[, table$voted] <- table$agreement
  shares
}

# Those that the fit has. A predictor that is not in the model gets 0.
interval_stages <- function(fit, test, arguments) {
  level <- test[["level"]]
  if (is.null(level)) {
    return(NULL)
  }
  if_any <- function(ends) tryCatch(suppressWarnings(ends), plasso_input = function(error) NULL)
  coef <- if_any(do.call(coef_intervals, c(list(fit, level), row_arguments(arguments))))
  if (!is.null(fit$search$fold_models)) fit <- suggested_model(fit, arguments)
  new <- if_any(plasso_predict(fit, test$x, test$offset, level, calibrated = TRUE))
  list(
    coef_lower = if (!is.null(coef)) replace(coef$lower, is.na(coef$lower), 0),
    coef_upper = if (!is.null(coef)) replace(coef$upper, is.na(coef$upper), 0),
    calibrated_lower = new$lower, calibrated_upper = new$upper
  )
}

# As at() gives it, with its held-out residuals.
suggested_model <- function(fit, arguments) {
  table <- fit$search$by_cost %||% fit$search$by_size
  row <- suggested_row(table)
  where <- list(size = table$size[row])
  if (!is.null(fit$search$by_cost)) where <- list(budget = table$cost[row])
  suppressWarnings(do.call(plasso_chosen, c(list(fit), row_arguments(arguments), where)))
}

moved_fit <- function(fit, arguments, lambda) {
  do.call(plasso_at, c(list(fit = fit, lambda = lambda), row_arguments(arguments)))
}

# Lets the checker go on when another program's nearly equal curve chooses another lambda.
scores_along_path <- function(fit, arguments, test) {
  points <- lapply(fit$lambdas, function(lambda) {
    required_stages(moved_fit(fit, arguments, lambda), test, arguments)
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
