# A set of rows is a list of x, weights, and optionally y, offset, guess (alpha0), clusters, and
# a precomputed X'WX as `gram`, with its `root`. Design points are rows without y. If missing values
# of x have been filled, `blank` marks them.

make_rows <- function(x, y = NULL, weights = NULL, offset = NULL, guess = NULL, clusters = NULL) {
  weights <- weights %||% rep(1, nrow(x))
  list(x = x, y = y, weights = weights, offset = offset, guess = guess, clusters = clusters)
}

take_rows <- function(rows, which) {
  taken <- make_rows(
    rows$x[which, , drop = FALSE], rows$y[which], rows$weights[which], rows$offset[which],
    rows$guess[which], rows$clusters[which]
  )
  taken$blank <- rows$blank[which, , drop = FALSE]
  taken
}

take_columns <- function(rows, columns) {
  if (length(columns) < ncol(rows$x)) {
    rows$x <- rows$x[, columns, drop = FALSE]
    rows$blank <- rows$blank[, columns, drop = FALSE]
    rows$gram <- rows$gram[columns, columns, drop = FALSE]
    rows$root <- NULL
  }
  rows
}

# A row of weight zero is as if absent.
counted_rows <- function(rows) {
  if (all(rows$weights > 0)) rows else take_rows(rows, rows$weights > 0)
}

less_offset <- function(values, rows) if (is.null(rows$offset)) values else values - rows$offset

plus_offset <- function(values, rows) if (is.null(rows$offset)) values else values + rows$offset

is_constant <- function(values) all(values == values[1])

# Weighted means of a vector, or of each column of a matrix.
weighted_means <- function(values, weights, total = sum(weights)) {
  drop(crossprod(weights, values)) / total
}

# rep(values, each = n), but faster.
each_row <- function(values, n) rep.int(values, rep.int(n, length(values)))

centred <- function(x, centre) x - each_row(centre, nrow(x))

# Standard deviations with divisor sum(weights), as glmnet standardises.
column_sds <- function(x, weights) {
  total <- sum(weights)
  means <- weighted_means(x, weights, total)
  if (is.null(dim(x))) {
    return(sqrt(weighted_means((x - means)^2, weights, total)))
  }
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
    quarter <- coef[, (starts[k] + 1):starts[k + 1], drop = FALSE]
    used <- c(1, used_columns(quarter) + 1)
    used_x <- if (length(used) < ncol(x)) x[, used, drop = FALSE] else x
    used_x %*% quarter[used, , drop = FALSE]
  }))
}

# The same model for columns that are centred at `x_mean`. Its intercept is the value there.
about_means <- function(coef, x_mean) c(coef[1] + sum(x_mean * coef[-1]), coef[-1])

# A triangular root of the Hessian in those coefficients, from one in the plain coefficients.
root_about_means <- function(root, x_mean) root - tcrossprod(root[, 1], c(0, x_mean))

# New rows, in the order of the fit's `columns`, where both sides have names. A column that is not
# `needed` may be absent or hold anything, and then comes back as zeros.
by_name <- function(x, columns, name = "x", needed = TRUE) {
  if (!is.null(columns) && !is.null(colnames(x)) && !identical(colnames(x), columns)) {
    wrong <- needed & tabulate(match(colnames(x), columns), length(columns)) != 1
    if (any(wrong)) {
      stop_input(name, " must have exactly one column named ", quoted(columns[wrong]), ".")
    }
    x <- x[, match(columns, colnames(x)), drop = FALSE]
  }
  if (!all(needed) && identical(ncol(x), length(needed)) && !is.finite(sum(x))) x[, !needed] <- 0
  unname(x)
}

# The arguments of plasso_fit() that are rows of data.
row_arguments <- function(arguments) {
  by_row <- c("x", "y", "weights", "offset", "x_future", "offset_future", "clusters")
  arguments[names(arguments) %in% by_row]
}

# The rows with columns of mean 0 and variance 1.
standardised <- function(rows) {
  x_mean <- weighted_means(rows$x, rows$weights)
  sds <- column_sds(rows$x, rows$weights)
  z <- centred(rows$x, x_mean) / each_row(sds, nrow(rows$x))
  c(make_rows(z, rows$y, rows$weights, rows$offset), list(x_mean = x_mean, sds = sds))
}
