# Choosing variables, in a straight line:
#   data -> full model -> predictive means -> search -> the same in each fold -> a model

# plasso_fit()'s answer when it is given a `search`: the fit of the suggested model, with the
# `search`'s tables. If the search fixes its model, just that one, with no folds.
# For `steps$f`, read f: see usual_steps().
select_by_search <- function(data, future, search, splits, options, steps) {
  stage <- steps$fit_stage(data, future, options)
  tables <- search_tables(stage, search, steps, warns = TRUE)
  largest_coef <- tables$by_size$path[, length(tables$by_size$size)]
  options$progress()
  if (!fixes_model(search)) {
    fit_models <- function(fold_stage) search_in_fold(fold_stage, search, steps)
    # The filled rows would lie in memory beside each fold's, and are soon filled again.
    has_fill <- !is.null(stage$fill)
    if (has_fill) stage <- learned_parts(stage)
    scored <- cross_validate(data, future, splits, options, steps, fit_models)
    if (has_fill) stage <- stage_from_parts(stage, data, future)
    warn_if_row_dominates(scored, stage, largest_coef)
    tables <- with_held_out_losses(tables, scored, options$loss)
    table <- tables$by_cost %||% tables$by_size
    chosen <- table$variables[[suggested_row(table)]]
  } else {
    chosen <- search$variables %||% chosen_variables(tables, search[["size"]], search$budget)
  }
  columns <- columns_made_from(options$column_table$variables, chosen)
  warn_if_raw_exposure(stage$training, columns, stage$family)
  fit <- fit_of_variables(stage, chosen, search)
  warn_of_doubts(stage, largest_coef, is_at_rows = is.null(future))
  fit$is_overdispersed <- is_overdispersed(stage, largest_coef, is_at_rows = is.null(future))
  # plasso_chosen() makes any other model from these. An infinite weight bars a column from all.
  fit$search <- c(tables, list(given = search, weights = stage$problem$penalty_weights))
  fit
}

# The table `by_size` and, with prices, `by_cost`. Each has its models' `size`, `cost` and
# `variables`, and their coefficients as the columns of a `path`. Only the search of all the rows
# `warns`, and not a fold's.
search_tables <- function(stage, search, steps, warns = FALSE) {
  space <- steps$search_space(stage, search)
  # A model can lack a finite fit where a predictive mean is at an edge, such as a probability of 1.
  space$warns <- warns && any(stage$problem$y %in% stage$family$edges)
  table_of <- function(models) {
    variables <- lapply(models, `[[`, "variables")
    list(
      size = lengths(variables), cost = vapply(variables, cost_of, 0, search),
      variables = variables, path = vapply(models, model_coef, numeric(space$p + 1), space)
    )
  }
  by_size <- search_by_size(space, search)
  tables <- list(by_size = table_of(by_size))
  # A row may repeat the model before it, and still stands for its own size.
  tables$by_size$size <- length(search$keep):search$max_size
  if (!is.null(search$prices)) {
    tables$by_cost <- table_of(steps$search_by_cost(space, search, by_size))
  }
  tables
}

# A fold's own search, with the `paths` that cross_validate() scores.
search_in_fold <- function(stage, search, steps) {
  tables <- search_tables(stage, search, steps)
  paths <- lapply(tables, `[[`, "path")
  if (isTRUE(stage$full$model$is_hierarchical)) {
    paths <- lapply(paths, with_unseen_levels, stage$problem, stage$options$column_table$group)
  }
  # With `keep`, the first model is not the intercept alone, which `explained` is measured from.
  if (length(search$keep) > 0) {
    intercept <- less_offset(null_predictor(stage$problem, stage$family), stage$problem)[1]
    paths$intercept <- cbind(spread_coef(intercept, NULL, ncol(stage$problem$x)))
  }
  list(paths = paths, tables = tables, full_coef = stage$full$model$coef)
}

# A level that none of the `rows` has would pass for the baseline, and so the held-out loss would
# depend on the levels' names. It gets its category's mean effect instead.
with_unseen_levels <- function(path, rows, groups) {
  for (columns in dummy_blocks(groups)) {
    shares <- weighted_means(rows$x[, columns], rows$weights)
    average <- drop(shares %*% path[columns + 1, , drop = FALSE])
    path[columns[shares == 0] + 1, ] <- each_row(average, sum(shares == 0))
    lacks_baseline <- sum(shares) > 1 - 1e-12
    if (lacks_baseline) {
      path[columns + 1, ] <- path[columns + 1, ] - each_row(average, length(columns))
      path[1, ] <- path[1, ] + average
    }
  }
  path
}

# A row's loss is that of each fold's own model of that size, or within that cost.
with_held_out_losses <- function(tables, scored, loss) {
  table_names <- names(tables)
  for (name in table_names) {
    table <- tables[[name]]
    # For each fold, the row of its own table that stands for each row of this one.
    matching <- lapply(scored, function(fold) {
      costs <- fold$tables[[name]]$cost
      if (name == "by_size") seq_along(costs) else within_budget(costs, table$cost)
    })
    table <- c(table, loss_table(scored, compared_losses(scored, name, matching)))
    votes <- Map(function(fold, rows) fold$tables[[name]]$variables[rows], scored, matching)
    table <- c(table, fold_agreement(table$variables, votes))
    # With positions in place of sizes, the suggestion is a row.
    by_position <- table
    by_position$size <- seq_along(table$size)
    # Where the fit is exact, rounding is all that there is of the best loss.
    if (loss != "pps") by_position$mean <- pmax(table$mean, 1e-6 * table$mean[1])
    table$suggested <- suggested_size(by_position, loss)
    tables[[name]] <- table
  }
  tables$loss <- loss
  tables$full_loss <- held_out_mean(scored, "full_losses")
  if (!is.null(scored[[1]]$losses$intercept)) {
    tables$null_loss <- pooled(scored, lapply(scored, function(fold) fold$losses$intercept$sums))
  }
  tables$fold_models <- fold_models(scored, table_names)
  tables$by_fold <- lapply(scored, fold_record)
  tables
}

# What a case shows of a fold. The last `loss` is the full model's.
fold_record <- function(fold) {
  sums <- c(fold$losses$by_size$sums, crossprod(fold$weights, fold$full_losses))
  record <- list(variables = fold$tables$by_size$variables, loss = sums / sum(fold$weights))
  record$full_coef <- fold$full_coef
  record
}

# `votes` has each fold's variables, for each row of a table. `voted` lists all that occur, and
# `agreement` has, for each row and each of those, the share of the folds that chose it.
fold_agreement <- function(variables, votes) {
  voted <- unique(c(unlist(variables), unlist(votes), numeric()))
  shares <- vapply(seq_along(variables), function(row) {
    chosen <- unlist(lapply(votes, `[[`, row))
    tabulate(match(chosen, voted), length(voted)) / length(votes)
  }, voted)
  list(voted = voted, agreement = t(matrix(shares, ncol = length(variables))))
}

# If no model is close enough to be suggested, the row of least loss.
suggested_row <- function(table) table$suggested %||% which.min(table$mean)

# The full model alone, at the `held_out` rows: its `family`, and each row's `eta` and `dispersion`.
full_model_predictions <- function(data, future, held_out, options) {
  stage <- fit_stage(data, future, options, held_out = held_out)
  family <- stage$family
  model <- stage$full$model
  predicted <- stage$full$held_out
  dispersion <- if (family$is_linear) {
    model$s2 * predicted$w
  } else {
    family$overdispersion %||% sparse_dispersion(stage, as.matrix(model$coef))
  }
  eta <- family$linkfun(predicted$mean)
  list(family = family, eta = eta, dispersion = dispersion + 0 * eta)
}
