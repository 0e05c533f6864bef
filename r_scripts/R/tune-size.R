# Moving along the path of a finished fit.

path_sizes <- function(path) colSums(path[-1, , drop = FALSE] != 0)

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

# The fit at another lambda, or with `size` predictors. The data are those given to plasso_fit().
plasso_at <- function(fit, x, y, weights = NULL, offset = NULL, x_future = NULL,
                      offset_future = NULL, lambda = NULL, size = NULL) {
  rows <- new_rows(fit, x, y, weights, offset)
  rows$weights <- counted_weights(rows, fit$spec)
  design <- if (is.null(x_future)) rows else new_rows(fit, x_future, offset = offset_future)
  stage <- list(
    training = weighted_rows(rows), design = design,
    full = list(design = fit$predicted, model = fit$full_model)
  )
  with_glmnet_defaults(fit$spec$tol, {
    stage$problem <- lasso_problem(design, fit$predicted, fit$raw_weights, with_departures(fit$spec))
    solve <- function(lambda) solve_at(stage$problem, fit$lambdas, lambda, fit$spec)
    lambda <- lambda %||% lambda_for_size(fit, size, solve)
    if (!lambda %in% fit$lambdas) {
      position <- order(c(fit$lambdas, lambda), decreasing = TRUE)
      fit$path <- cbind(fit$path, solve(lambda))[, position, drop = FALSE]
      fit$lambdas <- c(fit$lambdas, lambda)[position]
    }
    point <- fit_point(fit, stage, lambda, fit$path[, match(lambda, fit$lambdas)])
    replace(fit, names(point), point)
  })
}

# Two predictors can enter between neighbours of the grid: then bisection finds the size between.
lambda_for_size <- function(fit, size, solve) {
  sizes <- path_sizes(fit$path)
  # Without cross-validation, the best model of a size is the least shrunk.
  best <- best_of_each_size(sizes, fit$cv$mean[match(fit$lambdas, fit$cv$lambdas)] %||% fit$lambdas)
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
