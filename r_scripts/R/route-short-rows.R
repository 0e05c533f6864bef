# The route "gram". A Gaussian fit sees its rows only through their total weight, means and
# cross-products. So p + 9 made-up rows that have the same ones give the same full model, lasso,
# refits and search.

with_short_rows <- function(steps, data, splits) {
  moments <- table_moments(data, splits)
  whole <- short_training(data, moments, list(train = seq_along(data$y)), 0)
  if (is.null(whole)) {
    return(steps)
  }
  for (kind in c("solvers", "routes")) take_note(kind, "gram")
  plain <- steps
  steps$fit_stage <- function(rows, future, options) short_stage(rows, whole, future, options)
  steps$fold_stage <- function(data, split, future, options, fold, held_out) {
    short <- short_training(data, moments, split, fold)
    if (is.null(short)) {
      return(fold_stage(data, split, future, options, fold, held_out))
    }
    # wplasso weights each row by its own w(x), so only its full model can do with short rows.
    if (options$method != "wplasso") {
      return(fit_stage(short, future, options, fold, held_out))
    }
    stage_trained_on(short, take_rows(data, split$train), future, options, fold, held_out)
  }
  on_short <- function(step) function(problem, ...) step(problem$short %||% problem, ...)
  by_problem <- c("penalty_scales", "refitted_path", "lambdas_of_sizes")
  steps[by_problem] <- lapply(plain[by_problem], on_short)
  steps$search_space <- function(stage, search) {
    stage$problem <- stage$problem$short %||% stage$problem
    plain$search_space(stage, search)
  }
  steps$held_out_losses <- function(stage, paths) {
    part <- if (!is.null(stage$rows$gram)) moments$parts[[stage$fold]]
    # With fewer rows, the moments would take longer than the rows themselves.
    if (is.null(part) || stage$options$loss == "pps" || length(stage$test) <= 10 * ncol(data$x)) {
      return(held_out_losses(stage, paths))
    }
    lapply(paths, losses_on_request, data, stage$test, part, moments$centre)
  }
  steps
}

stage_trained_on <- function(short, rows, future, ...) {
  stage <- fit_stage(short, future %||% rows, ...)
  stage$rows <- rows
  stage$training <- counted_rows(rows)
  stage
}

# The lasso on all the data keeps its real rows, for glmnet's bits. Its problem gets a `short` twin.
short_stage <- function(rows, short, future, options) {
  if (!is.null(future) || options$method == "wplasso") {
    return(stage_trained_on(short, rows, future, options))
  }
  stage <- stage_trained_on(short, rows, NULL, options, with_w = FALSE)
  full <- stage$full
  full$design$mean <- short$y
  if (has_full_model(options)) {
    stage$full$design$average_w <- average_variance_factor(full$model$covariance, short)
    full$design$mean <- drop(linear_predictor(full$model$coef, short))
  }
  stage$problem$short <- lasso_problem(short, full, stage$problem$penalty_weights, options)
  stage
}

# A long table's losses would take more memory than the table, so they are not kept.
losses_on_request <- function(path, data, test, moments, centre) {
  force(list(data, test)) # Or else they would keep the caller's whole stage alive.
  squares <- function(eta, rows, positions) (rows$y - eta)^2
  list(
    sums = squared_errors(path, moments, centre),
    rows = function(models) path_losses(path[, models, drop = FALSE], data, test, squares)
  )
}
