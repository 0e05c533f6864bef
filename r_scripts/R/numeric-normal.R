# The missing values of a normal vector, given the others.

# With x taken about its `mean`, and P the `precision`, a row's missing part m has the covariance
# C = P_mm^-1 and the mean -C P_mo x_o. The result has the filled `x`, and each element of each C
# as a row of `cells`: its row, its two columns and its value.
given_the_rest <- function(x, mean, precision) {
  is_missing <- is.na(x)
  x <- replace(centred(x, mean), is_missing, 0)
  counts <- rowSums(is_missing)
  cells <- list(matrix(0, 0, 4))
  # Rows that lack equally many values are solved together.
  for (m in setdiff(counts, 0)) {
    rows <- which(counts == m)
    columns <- t(matrix((which(t(is_missing[rows, , drop = FALSE])) - 1) %% ncol(x) + 1, m))
    first <- c(columns[, rep(seq_len(m), m)])
    second <- c(columns[, each_row(seq_len(m), m)])
    covariances <- inverted_rows(matrix(precision[cbind(first, second)], length(rows)))
    pulls <- (x[rows, , drop = FALSE] %*% precision)[cbind(seq_along(rows), second)]
    x[cbind(rows, c(columns))] <- -rowSums(matrix(covariances * pulls, ncol = m))
    cells <- c(cells, list(cbind(rows, first, second, c(covariances), deparse.level = 0)))
  }
  list(x = centred(x, -mean), cells = do.call(rbind, cells))
}

# Each row of `a` is a positive definite matrix. The sweep operator inverts them all at once.
inverted_rows <- function(a) {
  m <- seq_len(sqrt(ncol(a)))
  for (k in m) {
    own <- (k - 1) * length(m) + m
    pivot <- a[, own[k]]
    ratios <- a[, own, drop = FALSE] / pivot
    a <- a - ratios[, rep(m, length(m)), drop = FALSE] * a[, each_row(own, length(m)), drop = FALSE]
    a[, own] <- a[, k + (m - 1) * length(m)] <- ratios
    a[, own[k]] <- -1 / pivot
  }
  -a
}

# The sum of the `values` that have each of the numbers from 1 to `count`.
sums_by_number <- function(values, numbers, count) {
  replace(numeric(count), unique(numbers), rowsum(values, numbers, reorder = FALSE))
}

# The rows, with the `fill`'s columns completed from one another. What an earlier fill put in the
# places marked `blank` gives way. Any other fill than a model's own is in stage-fill.R.
with_own_fill <- function(rows, fill) {
  x <- rows$x[, fill$columns %||% return(rows), drop = FALSE]
  x[rows$blank[, fill$columns]] <- NA
  rows$cells <- matrix(0, 0, 4)
  if (anyNA(x)) {
    found <- given_the_rest(x, fill$mean, chol2inv(chol(fill$covariance)))
    rows$x[, fill$columns] <- ifelse(is.na(x), found$x, x)
    rows$cells <- found$cells
  }
  rows
}

# The places that a projection fills from the model's own columns: those of a column that is often
# missing. For the others, the fill from all the predictors is more precise, and biases little.
often_blank <- function(rows) {
  blank <- rows$blank %||% return(NULL)
  is_often <- weighted_means(blank, rows$weights) > 0.15
  if (any(is_often)) blank & each_row(is_often, nrow(blank))
}

# Each row's variance of x'slopes, over what its missing values might be.
fill_variances <- function(rows, slopes) {
  cells <- rows$cells
  sums_by_number(slopes[cells[, 2]] * slopes[cells[, 3]] * cells[, 4], cells[, 1], nrow(rows$x))
}
