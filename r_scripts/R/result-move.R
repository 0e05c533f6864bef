# Moving along the path of a finished fit.

# The fit at another lambda or fraction, or with `size` predictors. `...` holds the data that
# plasso_fit() was given.
plasso_at <- function(fit, ..., lambda = NULL, size = NULL, fraction = NULL) {
  # glmnet, which fits the points between those of the grid, cannot follow LAR.
  if (is_as_printed(fit)) {
    stop_input(
      "A fit as printed cannot move: its rule fixes lambda. Its path has the coefficients at ",
      "other fractions, and a fit with as_published can move."
    )
  }
  if (!is.null(fit$selection)) {
    stop_input("A selected model has no path to move along. Take another from the selection.")
  }
  stage <- restored_stage(fit, ...)
  if (!is.null(fraction)) {
    if (is.null(fit$knots)) stop_input("A fraction needs a fit that was made with grid fraction.")
    if (!isTRUE(fraction >= 0 && fraction <= 1)) stop_input("fraction must lie between 0 and 1.")
    lambda <- lambdas_of(fit$knots, fraction)
  }
  with_glmnet_defaults(fit$spec$tol, {
    solve <- function(lambda) solved_point(stage$problem, fit$lambdas, lambda, stage$options$refit)
    point <- if (is.null(lambda)) point_of_size(fit, size, solve, stage$problem)
    lambda <- lambda %||% point$lambda
    if (!lambda %in% fit$lambdas) {
      fit <- with_point(fit, lambda, fraction, point$solved %||% solve(lambda))
    }
    at_point(fit, stage, lambda)
  })
}

# What the fit's paths hold at one more lambda.
solved_point <- function(problem, grid, lambda, has_refit) {
  lasso <- solve_at(problem, grid, lambda)
  if (!has_refit) {
    return(list(path = lasso))
  }
  refit <- refitted(problem, lasso)
  if (is.null(refit)) stop_no_refit(problem, lasso, lambda)
  list(path = refit, lasso_path = lasso)
}

with_point <- function(fit, lambda, fraction, solved) {
  position <- order(c(fit$lambdas, lambda), decreasing = TRUE)
  for (name in names(solved)) {
    fit[[name]] <- cbind(fit[[name]], solved[[name]])[, position, drop = FALSE]
  }
  fit$lambdas <- c(fit$lambdas, lambda)[position]
  if (!is.null(fit$knots)) {
    fit$fractions <- c(fit$fractions, fraction %||% fractions_of(fit$knots, lambda))[position]
  }
  fit
}

# The `lambda` with `size` predictors, and if it is off the grid, what was `solved` there. Bisection
# finds a size that the grid steps over. If predictors enter together, a refit can take some only.
point_of_size <- function(fit, size, solve, problem) {
  sizes <- path_sizes(fit$path)
  loss <- c(fit$cv$mean, fit$gcv$score)[match(fit$lambdas, c(fit$cv$lambdas, fit$gcv$lambdas))]
  # With a fixed lambda, the best model of a size is the least shrunk.
  best <- best_of_each_size(sizes, loss %||% fit$lambdas)
  if (size %in% sizes) {
    return(list(lambda = fit$lambdas[best[sizes[best] == size]]))
  }
  beyond <- which(sizes > size)[1]
  if (isTRUE(beyond > 1)) {
    bracket <- c(lower = fit$lambdas[[beyond]], upper = fit$lambdas[[beyond - 1]])
    for (halving in 1:30) {
      solved <- solve(mean(bracket))
      middle_size <- sum(solved$path[-1] != 0)
      if (middle_size == size) {
        return(list(lambda = mean(bracket), solved = solved))
      }
      end <- if (middle_size > size) "lower" else "upper"
      bracket[[end]] <- mean(bracket)
    }
    lower <- bracket[["lower"]]
    if (isTRUE(fit$spec$refit) && !lower %in% fit$lambdas) {
      solved <- solve(lower)
      columns <- cut_to_sizes(fit$path[, beyond - 1], solved$path, size, fit$x_sds)[, 1]
      solved$path <- refitted(problem, columns)
      return(list(lambda = lower, solved = solved))
    }
  }
  stop_input(
    "No point of the path has ", size, " predictors. Its sizes are ", toString(sizes[best]), "."
  )
}
