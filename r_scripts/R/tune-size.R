# Moving along the path of a finished fit.

path_sizes <- function(path) colSums(path != 0) - (path[1, ] != 0)

# The grid steps over a size wherever two predictors enter between its neighbours. Past 100
# predictors, a refit of each such size would cost more than it tells.
skipped_sizes <- function(sizes) setdiff(min(sizes):max(min(sizes), min(max(sizes), 100)), sizes)

# For each of the `sizes`, `after` with only so many predictors: first those of `before`, its
# neighbour on the path, and then the new ones in the order of the ranking.
cut_to_sizes <- function(before, after, sizes, sds) {
  ranked <- order(after[-1] == 0, before[-1] == 0, -abs(after[-1]) * sds, method = "radix")
  cut <- matrix(after, length(after), length(sizes))
  places <- replace(0 * after, ranked + 1, seq_along(ranked))
  replace(cut, places > each_row(sizes, length(after)), 0)
}

# A lambda at which the lasso has each of the `wanted` sizes, or NA where none is found.
lambdas_of_sizes <- function(problem, lambdas, sizes, wanted, spec) {
  for (round in 1:5) {
    gaps <- which(diff(findInterval(sizes, setdiff(wanted, sizes))) != 0)
    if (length(gaps) == 0) break
    finer <- c(outer(1:3 / 4, diff(lambdas)[gaps]) + each_row(lambdas[gaps], 3))
    found <- path_sizes(lasso_path(problem, finer, spec))
    lambdas <- c(lambdas, finer[seq_along(found)])
    sizes <- c(sizes, found)[order(-lambdas)]
    lambdas <- sort(lambdas, decreasing = TRUE)
  }
  lambdas[match(wanted, sizes)]
}

# For each size, the position of the model with the smallest `loss`.
best_of_each_size <- function(sizes, loss) {
  ranked <- order(sizes, loss)
  ranked[!duplicated(sizes[ranked])]
}

# The fit at another lambda or fraction, or with `size` predictors. The data are those given to
# plasso_fit().
plasso_at <- function(fit, x, y, weights = NULL, offset = NULL, x_future = NULL,
                      offset_future = NULL, lambda = NULL, size = NULL, fraction = NULL,
                      clusters = NULL) {
  refuse_if_as_printed(fit)
  if (!is.null(fit$selection)) {
    stop_input("A selected model has no path to move along. Take another from the selection.")
  }
  stage <- restored_stage(fit, x, y, weights, offset, x_future, offset_future, clusters)
  if (!is.null(fraction)) {
    if (is.null(fit$knots)) stop_input("A fraction needs a fit that was made with grid fraction.")
    if (!isTRUE(fraction >= 0 && fraction <= 1)) stop_input("fraction must lie between 0 and 1.")
    lambda <- lambdas_of(fit$knots, fraction)
  }
  spec <- fit$spec
  with_glmnet_defaults(spec$tol, {
    solve <- function(lambda) solved_point(stage$problem, fit$lambdas, lambda, spec)
    found <- if (is.null(lambda)) point_of_size(fit, size, solve, stage$problem)
    lambda <- lambda %||% found$lambda
    if (!lambda %in% fit$lambdas) {
      fit <- with_point(fit, lambda, fraction, found$solved %||% solve(lambda))
    }
    at_point(fit, stage, lambda)
  })
}

# What fit_stage() gave for all the data, without fitting the full model again.
restored_stage <- function(fit, x, y, weights = NULL, offset = NULL, x_future = NULL,
                           offset_future = NULL, clusters = NULL) {
  rows <- new_rows(fit, x, y, weights, offset)
  rows$clusters <- clusters
  rows$weights <- counted_weights(rows, fit$spec)
  design <- if (is.null(x_future)) rows else new_rows(fit, x_future, offset = offset_future)
  list(
    rows = rows, training = weighted_rows(rows), design = design,
    full = list(design = fit$predicted, model = fit$full_model),
    problem = lasso_problem(design, fit$predicted, fit$raw_weights, with_departures(fit$spec))
  )
}

# The arguments of plasso_fit() that are rows of data.
row_arguments <- function(arguments) {
  by_row <- c("x", "y", "weights", "offset", "x_future", "offset_future", "clusters")
  arguments[names(arguments) %in% by_row]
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
    bracket <- fit$lambdas[beyond - 0:1]
    for (halving in 1:30) {
      solved <- solve(mean(bracket))
      found <- sum(solved$path[-1] != 0)
      if (found == size) {
        return(list(lambda = mean(bracket), solved = solved))
      }
      bracket[if (found > size) 1 else 2] <- mean(bracket)
    }
    if (isTRUE(fit$spec$refit) && !bracket[1] %in% fit$lambdas) {
      solved <- solve(bracket[1])
      columns <- cut_to_sizes(fit$path[, beyond - 1], solved$path, size, fit$x_sds)[, 1]
      solved$path <- refitted(problem, columns, fit$spec)
      return(list(lambda = bracket[1], solved = solved))
    }
  }
  stop_input(
    "No point of the path has ", size, " predictors. Its sizes are ", toString(sizes[best]), "."
  )
}
