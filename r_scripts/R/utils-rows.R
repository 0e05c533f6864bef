# A set of rows is a list of x, weights, and optionally y, offset, guess (alpha0), clusters, and
# X'WX as `gram`, with its `root`. Design points are rows without y.

make_rows <- function(x, y = NULL, weights = NULL, offset = NULL, guess = NULL, clusters = NULL) {
  weights <- weights %||% rep(1, nrow(x))
  list(x = x, y = y, weights = weights, offset = offset, guess = guess, clusters = clusters)
}

take_rows <- function(rows, which) {
  make_rows(
    rows$x[which, , drop = FALSE], rows$y[which], rows$weights[which], rows$offset[which],
    rows$guess[which], rows$clusters[which]
  )
}

take_columns <- function(rows, columns) {
  if (length(columns) < ncol(rows$x)) {
    rows$x <- rows$x[, columns, drop = FALSE]
    rows$gram <- rows$gram[columns, columns, drop = FALSE]
    rows$root <- NULL
  }
  rows
}

# A row of weight zero is as if absent.
weighted_rows <- function(rows) {
  if (all(rows$weights > 0)) rows else take_rows(rows, rows$weights > 0)
}

less_offset <- function(values, rows) if (is.null(rows$offset)) values else values - rows$offset

plus_offset <- function(values, rows) if (is.null(rows$offset)) values else values + rows$offset

is_constant <- function(values) all(values == values[1])

# Whether `values` differ by rounding alone, as a sum of shares does: in double precision, or in
# single precision before they came here. Whole numbers are exact, however large.
is_rounding_noise <- function(values) {
  size <- max(abs(values))
  spread <- max(values) - min(values)
  if (spread == 0 || spread > 2^-19 * size || (size < 2^53 && all(values == round(values)))) {
    return(spread == 0)
  }
  values <- unique(values)
  unit <- 2^(floor(log2(abs(values))) - 23)
  single <- round(values / unit) * unit
  # A file spells a single-precision number with 7 to 9 digits, or exactly.
  spellings <- cbind(single, signif(single, 7), signif(single, 8), signif(single, 9))
  spread <= 2^-46 * size || all(rowSums(abs(spellings - values) <= 2^-47 * size) > 0)
}

constant_columns <- function(x) {
  n <- nrow(x)
  # Three rows rule out nearly every column, which spares a pass over a large x.
  close <- function(row) abs(x[1, ] - x[row, ]) <= 2^-18 * abs(x[1, ])
  suspects <- which(close(n) & close((n + 1) %/% 2))
  if (length(suspects) == 0) {
    return(suspects)
  }
  suspects[vapply(suspects, function(j) is_rounding_noise(x[, j]), TRUE)]
}

# Weighted means of a vector, or of each column of a matrix.
weighted_means <- function(values, weights) drop(crossprod(weights, values)) / sum(weights)

# rep(values, each = n), but faster.
each_row <- function(values, n) rep.int(values, rep.int(n, length(values)))

centred <- function(x, centre) x - each_row(centre, nrow(x))

# Standard deviations with divisor sum(weights), as glmnet standardises.
column_sds <- function(x, weights) {
  means <- weighted_means(x, weights)
  unlist(lapply(index_blocks(ncol(x), nrow(x)), function(block) {
    sqrt(weighted_means(centred(x[, block, drop = FALSE], means[block])^2, weights))
  }))
}

# Splits 1..n into runs of at most 1e5 / `width`, so that temporary matrices stay in the cache.
index_blocks <- function(n, width) {
  size <- max(1, 1e5 %/% max(1, width))
  if (n <= size) {
    return(list(seq_len(n)))
  }
  lapply(seq.int(1, n, by = size), function(first) first:min(n, first + size - 1))
}

# x'beta + offset, with one column for each column of `coef`. The intercept comes first.
linear_predictor <- function(coef, rows) {
  if (is.null(dim(coef))) {
    return(plus_offset(rows$x %*% coef[-1] + coef[1], rows))
  }
  used <- seq_len(ncol(rows$x))
  if (ncol(rows$x) > nrow(rows$x)) used <- used_columns(coef)
  if (nrow(rows$x) * length(used) > 2e4 && ncol(coef) > 20) {
    return(plus_offset(long_product(rows$x, coef), rows))
  }
  x <- if (length(used) < ncol(rows$x)) rows$x[, used, drop = FALSE] else rows$x
  plus_offset(x %*% coef[used + 1, , drop = FALSE] + each_row(coef[1, ], nrow(x)), rows)
}

# A quarter of a path's models at a time, on just the columns that they use.
long_product <- function(x, coef) {
  x <- cbind(1, x)
  starts <- round(0:4 * ncol(coef) / 4)
  do.call(cbind, lapply(1:4, function(k) {
    some <- coef[, (starts[k] + 1):starts[k + 1], drop = FALSE]
    used <- c(1, used_columns(some) + 1)
    (if (length(used) < ncol(x)) x[, used, drop = FALSE] else x) %*% some[used, , drop = FALSE]
  }))
}

# The same model for columns that are centred at `x_mean`. Its intercept is the value there.
about_means <- function(coef, x_mean) c(coef[1] + sum(x_mean * coef[-1]), coef[-1])

# A triangular root of the Hessian in those coefficients, from one in the plain coefficients.
root_about_means <- function(root, x_mean) root - tcrossprod(root[, 1], c(0, x_mean))

# Coefficients for `columns` only, spread over all p predictors. The others are 0.
spread_coef <- function(coef, columns, p) {
  spread <- numeric(p + 1)
  spread[c(1, columns + 1)] <- coef
  spread
}

# The predictors that have a non-zero slope somewhere on `path`. Most of a wide path is zero.
used_columns <- function(path) {
  which(tabulate((which(path != 0) - 1L) %% nrow(path), nrow(path)) > 0)
}
