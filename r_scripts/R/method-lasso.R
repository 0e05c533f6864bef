# The predictive lasso, in a straight line:
#   data -> full model -> predictive means -> glmnet path -> choose lambda -> variance

# `asked` has any lambda, bound or grid of the user's. For `steps$f`, read f: see usual_steps().
predictive_lasso <- function(data, future, asked, splits, options, steps) {
  stage <- steps$fit_stage(data, future, options)
  problem <- stage$problem
  scales <- steps$penalty_scales(problem)
  grid <- path_grid(problem, scales, asked, options$grid == "fraction")
  lasso <- lasso_path(problem, grid$lambdas)
  path <- if (options$refit) steps$refitted_path(problem, lasso) else lasso
  options$progress()
  check_has_model(problem, grid, lasso, path, 1)
  # Only refits can end before the lasso does, and the folds then stop there too.
  tried <- if (ncol(path) < ncol(lasso)) first_of_grid(grid, ncol(path)) else grid
  tuned <- if (!is.null(grid$lambda)) {
    grid["lambda"]
  } else if (options$tuning == "gcv") {
    tuned_by_gcv(stage, grid, path)
  } else {
    if (options$grid == "fraction") warn_if_fractions_unsafe(data, splits, scales)
    fit_models <- lasso_models(tried, scales, steps)
    scored <- cross_validate(data, future, splits, options, steps, fit_models)
    tuned_by_cv(scored, splits, stage, grid$lambdas, lasso, path, steps)
  }
  check_has_model(problem, grid, lasso, path, match(tuned$lambda, grid$lambdas))
  warn_if_path_short(lasso, grid$lambdas)
  if (!is.null(tuned$cv_curve) && is.null(asked$grid) && options$grid == "lambda") {
    warn_if_grid_too_short(problem, path, grid$lambdas, tuned$cv_curve)
  }
  fit <- recorded_fit(stage, first_of_grid(grid, ncol(path)), lasso, path, tuned, scales)
  warn_if_raw_exposure(stage$training, fit$ranking$columns, stage$family)
  fit$is_overdispersed <- is_overdispersed(stage, path[, ncol(path)], is.null(future))
  at_point(fit, stage, tuned$lambda) # The chosen coefficients, and their sigma^2.
}

# The `lasso` and its refits in `path` may both end before this `position` of the grid.
check_has_model <- function(problem, grid, lasso, path, position) {
  if (position > ncol(lasso)) stop_unreached(grid$lambda %||% grid$lambdas[position])
  if (position > ncol(path)) {
    stop_no_refit(problem, lasso[, ncol(path) + 1], grid$lambdas[ncol(path) + 1])
  }
}

# The functions that the methods call by way of `steps`. Other code may stand in for one, if it
# gives the same answer.
usual_steps <- function() {
  list(
    fit_stage = fit_stage, fold_stage = fold_stage, penalty_scales = penalty_scales,
    refitted_path = refitted_path, lambdas_of_sizes = lambdas_of_sizes,
    held_out_losses = held_out_losses, search_space = search_space, search_by_cost = search_by_cost
  )
}
