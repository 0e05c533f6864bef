# Finding the models of each size along a path.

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
lambdas_of_sizes <- function(problem, lambdas, sizes, wanted) {
  for (round in 1:5) {
    gaps <- which(diff(findInterval(sizes, setdiff(wanted, sizes))) != 0)
    if (length(gaps) == 0) break
    finer <- c(outer(1:3 / 4, diff(lambdas)[gaps]) + each_row(lambdas[gaps], 3))
    finer_sizes <- path_sizes(lasso_path(problem, finer))
    lambdas <- c(lambdas, finer[seq_along(finer_sizes)])
    sizes <- c(sizes, finer_sizes)[order(-lambdas)]
    lambdas <- sort(lambdas, decreasing = TRUE)
  }
  lambdas[match(wanted, sizes)]
}

# For each size, the position of the model with the smallest `loss`.
best_of_each_size <- function(sizes, loss) {
  ranked <- order(sizes, loss)
  ranked[!duplicated(sizes[ranked])]
}
