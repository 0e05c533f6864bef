# The order in which predictors enter the path.

# The `columns` of a packed path in their order of entry, and the `positions` on the grid where they
# enter. Of those that enter together, the one with the larger standardised coefficient comes first.
entry_order <- function(path, sds) {
  slopes <- path$coef[-1, , drop = FALSE]
  positions <- max.col(slopes != 0, "first")
  at_entry <- slopes[cbind(seq_along(positions), positions)]
  ranked <- order(positions, -abs(at_entry) * sds[path$columns], method = "radix")
  list(columns = path$columns[ranked], positions = positions[ranked])
}

# The k-th predictor's `agreement` is the share of folds that have it among their first k.
ranking <- function(path, lambdas, sds, fold_lassos) {
  entries <- entry_order(packed_path(path), sds)
  columns <- entries$columns
  agrees <- lapply(fold_lassos, function(fold_lasso) {
    fold_ranks <- match(columns, entry_order(fold_lasso, sds)$columns, nomatch = length(sds) + 1)
    fold_ranks <= seq_along(columns)
  })
  list(
    columns = columns, lambda = lambdas[entries$positions],
    agreement = if (length(agrees) > 0) Reduce(`+`, agrees) / length(agrees)
  )
}
