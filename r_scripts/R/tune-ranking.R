# The order in which predictors enter the path.

# The `columns` that ever enter, and the `positions` on the grid where they do. Of those that
# enter together, the one with the larger standardised coefficient comes first.
entry_order <- function(path, sds) {
  columns <- used_columns(path)
  positions <- max.col(path[columns + 1, , drop = FALSE] != 0, "first")
  ranked <- order(positions, -abs(path[cbind(columns + 1, positions)]) * sds[columns])
  list(columns = columns[ranked], positions = positions[ranked])
}

# The k-th predictor's `agreement` is the share of folds that have it among their first k.
ranking <- function(path, lambdas, sds, fold_orders) {
  entries <- entry_order(path, sds)
  columns <- entries$columns
  agrees <- lapply(fold_orders, function(order) {
    match(columns, order, nomatch = length(sds) + 1) <= seq_along(columns)
  })
  list(
    columns = columns, lambda = lambdas[entries$positions],
    agreement = if (length(agrees) > 0) Reduce(`+`, agrees) / length(agrees)
  )
}
