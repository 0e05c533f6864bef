# What a search's models explain, and one of them as an ordinary fit.

# For held-out `losses`: 1 - loss / that of the intercept alone. The PPS has no natural zero, so
# there it is Cox and Snell's R^2. NA for a search with `keep` that an earlier release saved.
explained <- function(losses, search) {
  null_loss <- search$null_loss %||% search$by_size$mean[match(0, search$by_size$size)]
  if (identical(search$loss, "pps")) -expm1(2 * (losses - null_loss)) else 1 - losses / null_loss
}

# The model of a finished search with `size` variables, within `budget`, or of these `variables`.
# `...` holds the data that plasso_fit() was given.
plasso_chosen <- function(fit, ..., size = NULL, budget = NULL, variables = NULL) {
  # Restore the search's penalty weights: the fit's own bar every column but the suggested model's.
  fit$raw_weights <- fit$search$weights
  stage <- restored_stage(fit, ...)
  inherited <- fit[intersect(c("columns", "derived", "is_overdispersed"), names(fit))]
  if (!is.null(variables)) {
    # No fold fitted this model, so it has no held-out residuals.
    return(c(with_default_arithmetic(fit_of_named(stage, variables, fit$search$given)), inherited))
  }
  variables <- chosen_variables(fit$search, size, budget)
  chosen <- with_default_arithmetic(fit_of_variables(stage, variables, fit$search$given))
  # Calibrated intervals use the residuals of each fold's own model of this size, or cost.
  if (is.null(budget)) {
    name <- "by_size"
    position <- function(fold) match(size, fit$search$by_size$size)
  } else {
    name <- "by_cost"
    position <- function(fold) within_budget(fold$costs, chosen$selection$cost)
  }
  rows <- with_gaps_again(stage$rows, stage$options$column_table)
  chosen$residuals <- held_out_residuals(chosen, fit$search$fold_models, rows, name, position)
  c(chosen, inherited)
}

# The user's own choice of variables may be one that the search would have passed over.
fit_of_named <- function(stage, variables, search) {
  if (is.null(model_of(search_space(stage, search), variables))) {
    stop_input(
      "These variables have no unpenalised fit: they have too many columns for the rows, or they ",
      "separate the full model's means."
    )
  }
  fit_of_variables(stage, variables, search)
}

# NA wherever a value was filled, or a category is missing. Such rows give no residual.
with_gaps_again <- function(rows, column_table) {
  rows$x[rows$blank] <- NA
  for (j in unknown_level_columns(column_table)) rows$x[rows$x[, j] == 1, j] <- NA
  rows
}

chosen_variables <- function(tables, size, budget) {
  if (is.null(budget)) {
    sizes <- tables$by_size$size
    if (!size %in% sizes) {
      stop_input(
        "size must be from ", min(sizes), " to ", max(sizes), ", not ", size, ". It counts the ",
        "variables in keep, and cannot exceed max_size or the number of variables."
      )
    }
    return(tables$by_size$variables[[match(size, sizes)]])
  }
  table <- tables$by_cost
  if (is.null(table)) stop_input("A budget needs costs, and the search was given none.")
  if (budget < 0 || within_budget(table$cost, budget) == 0) {
    stop_input("The budget is ", budget, ", but the variables in keep cost ", table$cost[1], ".")
  }
  table$variables[[within_budget(table$cost, budget)]]
}

# The model of these variables, as a fit whose `selection` says what it is. So that it can be saved,
# exported and checked as any fit is, it is a lasso: its columns have the penalty weight 0, and all
# the others an infinite one.
fit_of_variables <- function(stage, variables, search) {
  weights <- stage$problem$penalty_weights
  columns <- columns_made_from(stage$options$column_table$variables, variables)
  columns <- intersect(columns, which(is.finite(weights)))
  stage <- stage_of_model(stage, columns)
  stage$problem$penalty_weights <- replace(rep(Inf, length(weights)), columns, 0)
  gaps <- intersect(columns, which(stage$options$column_table$kind == "gap"))
  path <- shared_among_equals(lasso_path(stage$problem, 0), gaps, stage$problem$x)
  scales <- penalty_scales(stage$problem)
  fit <- recorded_fit(stage, list(lambdas = 0), path, path, list(), scales)
  fit$ranking <- NULL
  fit$selection <- list(size = length(variables), of = search$count)
  if (!is.null(search$prices)) fit$selection$cost <- cost_of(variables, search)
  fit <- withCallingHandlers(at_point(fit, stage, 0), plasso_warning = function(raised) {
    is_ours <- raised$kind == "aliased" && is_own_aliasing(raised$columns, stage)
    if (is_ours) invokeRestart("muffleWarning")
  })
  if (is.null(stage$design$y)) warn_if_curve_unsettled(stage, seq_along(weights) %in% columns)
  fit <- with_stored_fill(fit, stage)
  warn_if_missing_together(fit, stage)
  warn_if_gaps_are_noisier(fit, stage)
  fit
}

# The user can drop nothing if gaps are equal. Nor if design points leave a curve unsettled, which
# has a warning of its own.
is_own_aliasing <- function(columns, stage) {
  aliased <- stage$options$column_table[columns, ]
  is_one_curve <- any(aliased$kind == "spline") && nrow(unique(aliased$variables)) == 1
  all(aliased$kind == "gap") || (is_one_curve && is.null(stage$design$y))
}

# Variables that are always missing together have equal columns of gaps, which is no mistake. Those
# share their effect, so that the order of the variables does not decide which gets it.
shared_among_equals <- function(path, columns, x) {
  if (length(columns) > 1) {
    path[columns + 1, ] <- stats::ave(path[columns + 1, ], first_copies(x[, columns]))
  }
  path
}

warn_if_missing_together <- function(fit, stage) {
  is_marker <- stage$options$column_table$kind %in% c("gap", "empty")
  columns <- which(is_marker & is.finite(stage$problem$penalty_weights))
  if (length(columns) < 2) {
    return(invisible())
  }
  first <- first_copies(stage$problem$x[, columns])
  if (anyDuplicated(first)) {
    warn_plasso(
      "missing_together", "No row lacks just one of {columns}. So the summary gives the effect of ",
      "lacking them all, under one name, and the prediction for a row that lacks one is a guess.",
      columns = columns[first == first[anyDuplicated(first)]]
    )
  }
}

# The intervals take a row with a gap to be as noisy as a complete one, but for what it lacks.
warn_if_gaps_are_noisier <- function(fit, stage) {
  family <- stage$family
  if (is.null(fit$fill) || !family$has_dispersion) {
    return(invisible())
  }
  rows <- stage$training
  columns <- which(is.finite(stage$problem$penalty_weights))
  lacks <- lacking_values(rows, columns, stage$options$column_table)
  weights <- rows$weights * (rowSums(lacks) > 0)
  eta <- drop(linear_predictor(fit$coef, rows))
  mu <- family$linkinv(eta)
  squares <- (rows$y - mu)^2 / (family$variance(mu) * widened_dispersion(fit, rows, eta))
  ratio <- weighted_means(squares, weights)
  # The variance that they are set against comes from the complete rows.
  log_se <- sqrt(2 / sum(weights) + 2 / sum(rows$weights - weights))
  if (isTRUE(log(ratio) > max(log(1.5), 3.3 * log_se))) {
    warn_plasso(
      "noisy_gaps", "The rows that lack {columns} have ", signif(ratio, 2), " times the variance ",
      "that the model allows them. So prediction intervals are too narrow for such rows.",
      columns = columns[which.max(crossprod(rows$weights, lacks))]
    )
  }
}
