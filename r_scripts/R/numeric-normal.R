# The missing values of a normal vector, given the others. Rows that lack the same values share a
# pattern, and the costly work is done once for each pattern.

# For each row, the number of the first row that has its pattern.
pattern_ids <- function(is_missing) {
  ids <- rep(1L, nrow(is_missing))
  # Twenty columns at a time are the binary digits of a key.
  for (first in seq_len(ceiling(ncol(is_missing) / 20)) * 20 - 19) {
    columns <- first:min(first + 19, ncol(is_missing))
    keys <- 2^20 * ids + is_missing[, columns, drop = FALSE] %*% 2^(columns - first)
    ids <- match(keys, keys)
  }
  ids
}

# Patterns that lack equally many values are solved together, as a batch. A batch has a row of
# missing `columns` for each pattern, and the `first` and `second` of each pair of those. It lists
# its `rows`, and the `pattern` of each.
pattern_batches <- function(is_missing) {
  ids <- pattern_ids(is_missing)
  firsts <- unique(ids)
  patterns <- is_missing[firsts, , drop = FALSE]
  counts <- rowSums(patterns)
  lapply(unique(counts[counts > 0]), function(m) {
    pattern <- match(ids, firsts[counts == m])
    rows <- which(!is.na(pattern))
    places <- which(t(patterns[counts == m, , drop = FALSE]))
    columns <- t(matrix((places - 1L) %% ncol(patterns) + 1L, m))
    list(
      columns = columns, rows = rows, pattern = pattern[rows],
      first = rep.int(columns, m), second = c(columns[, each_row(seq_len(m), m)])
    )
  })
}

# With x taken about its `mean`, and P the `precision`, a row's missing part m has the covariance
# C = P_mm^-1 and the mean -C P_mo x_o. The result has the filled `x`, and the `batches`. Each of
# those gains, for each pattern, a row of C's `covariances`.
# Working `by_row` is slower, but gives a row the same bits whatever rows come with it.
conditional_normal <- function(x, mean, precision, batches = pattern_batches(is.na(x)),
                               by_row = FALSE) {
  force(batches)
  x <- centred(x, mean)
  x[is.na(x)] <- 0
  for (k in seq_along(batches)) {
    batch <- batches[[k]]
    # Where patterns are many and small, R's loop over them would cost more than the arithmetic.
    at_once <- by_row || (ncol(batch$columns) <= 10 && nrow(batch$columns) > 3)
    fill <- if (at_once) filled_at_once else filled_by_pattern
    filled <- fill(x[batch$rows, , drop = FALSE], batch, precision)
    x[batch$rows, ] <- filled$x
    batches[[k]]$covariances <- filled$covariances
  }
  list(x = centred(x, -mean), batches = batches)
}

# From such `batches`: each value's conditional variance, which is 0 where it was observed.
conditional_variances <- function(batches, x) {
  variances <- matrix(0, nrow(x), ncol(x))
  for (batch in batches) {
    m <- ncol(batch$columns)
    cells <- cbind(batch$rows, c(batch$columns[batch$pattern, ]))
    variances[cells] <- batch$covariances[batch$pattern, seq(1, m^2, m + 1)]
  }
  variances
}

# `x` has a batch's rows about their mean, with 0 where they are missing.
filled_by_pattern <- function(x, batch, precision) {
  count <- nrow(batch$columns)
  by_pattern <- if (count == 1) list(TRUE) else split(seq_len(nrow(x)), batch$pattern)
  covariances <- matrix(0, count, ncol(batch$columns)^2)
  for (k in seq_len(count)) {
    rows <- by_pattern[[k]]
    gaps <- batch$columns[k, ]
    covariance <- chol2inv(chol.default(precision[gaps, gaps, drop = FALSE]))
    seen <- x[rows, -gaps, drop = FALSE]
    links <- -precision[-gaps, gaps, drop = FALSE]
    is_tall <- nrow(seen) > ncol(seen)
    x[rows, gaps] <- if (is_tall) seen %*% (links %*% covariance) else seen %*% links %*% covariance
    covariances[k, ] <- covariance
  }
  list(x = x, covariances = covariances)
}

filled_at_once <- function(x, batch, precision) {
  blocks <- matrix(precision[cbind(batch$first, batch$second)], nrow(batch$columns))
  covariances <- inverted_rows(blocks)
  rows <- seq_len(nrow(x))
  columns <- batch$columns[batch$pattern, , drop = FALSE]
  m <- ncol(columns)
  scores <- (x %*% precision)[cbind(rows, c(columns))]
  for (j in seq_len(m)) {
    row_of_c <- covariances[batch$pattern, j + m * (seq_len(m) - 1), drop = FALSE]
    x[cbind(rows, columns[, j])] <- -rowSums(row_of_c * scores)
  }
  list(x = x, covariances = covariances)
}

# Each row of `a` is a positive definite matrix. The sweep operator inverts them all at once.
inverted_rows <- function(a) {
  m <- sqrt(ncol(a))
  places <- seq_len(m)
  for (k in places) {
    column <- (k - 1) * m + places
    row <- k + (places - 1) * m
    pivot <- a[, column[k]]
    ratios <- a[, column, drop = FALSE] / pivot
    a <- a - ratios[, rep(places, m), drop = FALSE] * a[, each_row(column, m), drop = FALSE]
    a[, row] <- ratios
    a[, column] <- ratios
    a[, column[k]] <- -1 / pivot
  }
  -a
}
