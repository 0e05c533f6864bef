# Choosing variables, in a straight line:
#   data -> full model -> predictive means -> search -> the same in each fold -> a model

# plasso_fit()'s answer when it is given a `search`: the fit of the suggested model, with the
# `search`'s tables. If the search fixes a `size` or a `budget`, just that model, with no folds.
run_search <- function(data, future, search, splits, options, steps) {
  stage <- steps$fit_stage(data, future, options)
  found <- searched(stage, search, steps, warns = TRUE)
  options$progress()
  is_fixed <- !cross_validates(list(search = search))
  if (!is_fixed) {
    in_fold <- function(stage) {
      found <- searched(stage, search, steps)
      if (isTRUE(stage$full$model$is_hierarchical)) {
        found$paths <- lapply(found$paths, with_unseen_levels, stage$problem, options$groups)
      }
      found
    }
    scored <- cross_validate(data, future, splits, options, steps, in_fold)
    found$tables <- Map(with_losses, found$tables, names(found$tables), list(scored), options$loss)
    found$tables$full_loss <- held_out_mean(scored, "full_losses")
    found$tables$fold_models <- fold_models(scored, names(found$paths))
  }
  tables <- found$tables
  chosen <- if (is_fixed) {
    chosen_variables(tables, search[["size"]], search$budget)
  } else {
    suggested_variables(tables$by_cost %||% tables$by_size)
  }
  warn_if_raw_exposure(stage$training, columns_of(search, chosen), stage$family)
  fit <- fit_of_variables(stage, chosen, search)
  largest <- tables$by_size$path[, length(tables$by_size$size)]
  fit$is_overdispersed <- is_overdispersed(stage, largest, is.null(future))
  c(fit, list(search = c(tables, list(given = search, weights = stage$problem$penalty_weights))))
}

# `paths` has each table's models as coefficients, for cross_validate().
searched <- function(stage, search, steps, warns = FALSE) {
  space <- steps$search_space(stage, search)
  space$warns <- warns && any(stage$problem$y %in% stage$family$edges)
  models <- list(by_size = search_by_size(space, search))
  models$by_cost <- if (!is.null(search$prices)) steps$search_by_cost(space, search, models$by_size)
  paths <- lapply(models, vapply, model_coef, numeric(space$p + 1), space)
  tables <- Map(function(some, path) {
    variables <- lapply(some, `[[`, "variables")
    costs <- vapply(variables, cost_of, 0, search)
    list(size = lengths(variables), cost = costs, variables = variables, path = path)
  }, models, paths)
  tables$by_size$size <- length(search$keep):search$max_size
  list(paths = paths, tables = tables)
}

# A level that none of the `rows` has would pass for the baseline, and so the held-out loss would
# depend on the levels' names. It gets its category's mean effect instead.
with_unseen_levels <- function(path, rows, groups) {
  for (columns in dummy_blocks(groups)) {
    shares <- weighted_means(rows$x[, columns], rows$weights)
    average <- drop(shares %*% path[columns + 1, , drop = FALSE])
    path[columns[shares == 0] + 1, ] <- each_row(average, sum(shares == 0))
    if (sum(shares) > 1 - 1e-12) {
      path[columns + 1, ] <- path[columns + 1, ] - each_row(average, length(columns))
      path[1, ] <- path[1, ] + average
    }
  }
  path
}

# A row's loss is that of each fold's own model of that size, or within that cost. `agreement` has,
# for each row and variable, the share of those models that have the variable.
with_losses <- function(table, name, scored, loss) {
  own <- lapply(scored, function(fold) {
    costs <- fold$tables[[name]]$cost
    if (name == "by_size") seq_along(costs) else within_budget(costs, table$cost)
  })
  table <- c(table, loss_table(scored, compared_losses(scored, name, own)))
  votes <- Map(function(fold, rows) fold$tables[[name]]$variables[rows], scored, own)
  table$voted <- unique(c(unlist(table$variables), unlist(votes), numeric()))
  shares <- vapply(seq_along(table$size), function(row) {
    chosen <- unlist(lapply(votes, `[[`, row))
    tabulate(match(chosen, table$voted), length(table$voted)) / length(scored)
  }, table$voted)
  table$agreement <- t(matrix(shares, ncol = length(table$size)))
  table$suggested <- suggested_size(replace(table, "size", list(seq_along(table$size))), loss)
  table
}

# Where no model is as good as the full one, the best.
suggested_variables <- function(table) {
  table$variables[[c(table$suggested, which.min(table$mean))[1]]]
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
  table <- tables$by_cost %||% stop_input("A budget needs costs, and the search was given none.")
  if (budget < 0 || within_budget(table$cost, budget) == 0) {
    stop_input("The budget is ", budget, ", but the variables in keep cost ", table$cost[1], ".")
  }
  table$variables[[within_budget(table$cost, budget)]]
}

# The model of these variables, as a fit whose `selection` says what it is. So that it can be saved,
# exported and checked as any fit is, it has penalty weights: 0 for its columns, and else infinite.
fit_of_variables <- function(stage, variables, search) {
  weights <- stage$problem$penalty_weights
  free <- intersect(columns_of(search, variables), which(is.finite(weights)))
  stage <- own_stage(stage, free)
  stage$problem$penalty_weights <- replace(weights + Inf, free, 0)
  path <- lasso_path(stage$problem, 0)
  scales <- penalty_scales(stage$problem)
  fit <- recorded_fit(stage, list(lambdas = 0), path, path, list(), scales)
  fit$ranking <- NULL
  fit$selection <- list(size = length(variables), of = search$count)
  if (!is.null(search$prices)) fit$selection$cost <- cost_of(variables, search)
  with_stored_fill(at_point(fit, stage, 0), stage, search$empty)
}

# The model of a finished search with `size` variables, or within `budget`. `...` holds the data
# that plasso_fit() was given.
plasso_chosen <- function(fit, ..., size = NULL, budget = NULL) {
  fit$raw_weights <- fit$search$weights
  stage <- restored_stage(fit, ...)
  variables <- chosen_variables(fit$search, size, budget)
  chosen <- with_default_arithmetic(fit_of_variables(stage, variables, fit$search$given))
  folds <- fit$search$fold_models
  if (!is.null(stage$fill)) {
    is_empty <- stage$rows$x == 1 & col(stage$rows$x) %in% fit$search$given$empty
    stage$rows$x[stage$rows$blank | is_empty] <- NA
  }
  chosen$residuals <- if (is.null(budget)) {
    position <- match(size, fit$search$by_size$size)
    held_out_residuals(chosen, folds, stage$rows, "by_size", function(fold) position)
  } else {
    position <- function(fold) within_budget(fold$costs, chosen$selection$cost)
    held_out_residuals(chosen, folds, stage$rows, "by_cost", position)
  }
  c(chosen, fit[intersect(c("columns", "is_overdispersed"), names(fit))])
}
