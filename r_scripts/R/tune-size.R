# Moving along the path of a finished fit.

path_sizes <- function(path) colSums(path != 0) - (path[1, ] != 0)

# For each size, the position of the model with the smallest `loss`.
best_of_each_size <- function(sizes, loss) {
  ranked <- order(sizes, loss)
  ranked[!duplicated(sizes[ranked])]
}

# Adds model sizes to a cross-validation result, and cuts it to the lambdas that `path` reached.
# `suggested_size` is the smallest within one standard error of the yardstick, if there is one.
with_sizes <- function(cv, path) {
  reached <- seq_len(min(ncol(path), length(cv$lambdas)))
  gaps <- c("excess", "excess_se", "behind_best", "behind_best_se")
  for (name in c("lambdas", "mean", "se", gaps)) cv[[name]] <- cv[[name]][reached]
  cv$nonzero <- path_sizes(path)[reached]
  best <- best_of_each_size(cv$nonzero, cv$mean)
  cv$by_size <- c(
    list(size = cv$nonzero[best], lambda = cv$lambdas[best]), lapply(cv[c("mean", gaps)], `[`, best)
  )
  close <- best[which(cv$behind_best[best] <= cv$behind_best_se[best])]
  cv$suggested_size <- if (length(close) > 0) cv$nonzero[close[1]]
  cv
}

# The fit at another lambda or fraction, or with `size` predictors. The data are those given to
# plasso_fit().
plasso_at <- function(fit, x, y, weights = NULL, offset = NULL, x_future = NULL,
                      offset_future = NULL, lambda = NULL, size = NULL, fraction = NULL) {
  refuse_if_as_printed(fit)
  stage <- restored_stage(fit, x, y, weights, offset, x_future, offset_future)
  if (!is.null(fraction)) {
    if (is.null(fit$knots)) stop_input("A fraction needs a fit that was made with grid fraction.")
    if (!isTRUE(fraction >= 0 && fraction <= 1)) stop_input("fraction must lie between 0 and 1.")
    lambda <- lambdas_of(fit$knots, fraction)
  }
  spec <- fit$spec
  with_glmnet_defaults(spec$tol, {
    solve <- function(lambda) solved_point(stage$problem, fit$lambdas, lambda, spec)
    lambda <- lambda %||% lambda_for_size(fit, size, function(lambda) solve(lambda)$path)
    if (!lambda %in% fit$lambdas) fit <- with_point(fit, lambda, fraction, solve(lambda))
    point <- fit_point(fit, stage, lambda)
    replace(fit, names(point), point)
  })
}

# What fit_stage() gave for all the data, without fitting the full model again.
restored_stage <- function(fit, x, y, weights = NULL, offset = NULL, x_future = NULL,
                           offset_future = NULL) {
  rows <- new_rows(fit, x, y, weights, offset)
  rows$weights <- counted_weights(rows, fit$spec)
  design <- if (is.null(x_future)) rows else new_rows(fit, x_future, offset = offset_future)
  list(
    training = weighted_rows(rows), design = design,
    full = list(design = fit$predicted, model = fit$full_model),
    problem = lasso_problem(design, fit$predicted, fit$raw_weights, with_departures(fit$spec))
  )
}

# The arguments of plasso_fit() that are rows of data.
row_arguments <- function(arguments) {
  arguments[names(arguments) %in% c("x", "y", "weights", "offset", "x_future", "offset_future")]
}

# What the fit's paths hold at one more lambda.
solved_point <- function(problem, grid, lambda, spec) {
  lasso <- solve_at(problem, grid, lambda, spec)
  if (!isTRUE(spec$refit)) {
    return(list(path = lasso))
  }
  refit <- refitted(problem, lasso, spec) %||% stop_no_refit(problem, lasso, lambda, spec)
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

# Two predictors can enter between neighbours of the grid: then bisection finds the size between.
lambda_for_size <- function(fit, size, solve) {
  sizes <- path_sizes(fit$path)
  loss <- c(fit$cv$mean, fit$gcv$score)[match(fit$lambdas, c(fit$cv$lambdas, fit$gcv$lambdas))]
  # With a fixed lambda, the best model of a size is the least shrunk.
  best <- best_of_each_size(sizes, loss %||% fit$lambdas)
  if (size %in% sizes) {
    return(fit$lambdas[best[sizes[best] == size]])
  }
  beyond <- which(sizes > size)[1]
  if (isTRUE(beyond > 1)) {
    bracket <- fit$lambdas[beyond - 0:1]
    for (halving in 1:30) {
      found <- sum(solve(mean(bracket))[-1] != 0)
      if (found == size) {
        return(mean(bracket))
      }
      bracket[if (found > size) 1 else 2] <- mean(bracket)
    }
  }
  stop_input(
    "No point of the path has ", size, " predictors. Its sizes are ", toString(sizes[best]), "."
  )
}
