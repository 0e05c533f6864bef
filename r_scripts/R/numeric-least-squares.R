# Weighted least squares in square-root form. With x and y centred at their weighted means,
# root'root = X'WX and root'rhs = X'Wy. `aliased` lists columns that earlier ones determine.
least_squares <- function(rows) {
  weights <- rows$weights
  y <- less_offset(rows$y, rows)
  x_mean <- weighted_means(rows$x, weights)
  y_mean <- weighted_means(y, weights)
  y <- y - y_mean
  roots <- cholesky_root(rows, x_mean, y)
  if (is.null(roots)) roots <- qr_root(centred(rows$x, x_mean) * sqrt(weights), y * sqrt(weights))
  c(list(total = sum(weights), x_mean = x_mean, y_mean = y_mean), roots)
}

# X'WX about `x_mean`, a block of rows at a time, which spares a centred copy of a large x.
centred_gram <- function(rows, x_mean = weighted_means(rows$x, rows$weights)) {
  gram <- 0
  for (block in index_blocks(nrow(rows$x), min(ncol(rows$x), many_columns))) {
    x <- if (length(block) < nrow(rows$x)) rows$x[block, , drop = FALSE] else rows$x
    gram <- gram + cross_products(centred(x, x_mean) * sqrt(rows$weights[block]))
  }
  gram
}

# From here on, work that grows as p^3 counts.
many_columns <- 200

cholesky_or_null <- function(gram) tryCatch(chol.default(gram), error = function(error) NULL)

# Several times faster than QR, but it squares the condition number: NULL where that matters.
accurate_cholesky <- function(gram) {
  root <- cholesky_or_null(gram)
  diagonal <- seq.int(1, length(gram), nrow(gram) + 1)
  if (!is.null(root) && isTRUE(all(root[diagonal]^2 > 1e-5 * gram[diagonal]))) root
}

cholesky_root <- function(rows, x_mean, y) {
  p <- ncol(rows$x)
  if (p == 0) {
    return(list(root = matrix(0, 0, 0), rhs = numeric(), aliased = integer()))
  }
  if (p >= nrow(rows$x)) {
    return(NULL)
  }
  gram <- if (is.null(rows$gram)) centred_gram(rows, x_mean) else rows$gram
  root <- rows[["root"]] %||% accurate_cholesky(gram)
  if (!is.null(root)) {
    y <- rows$weights * y
    rhs <- drop(backsolve(root, crossprod(rows$x, y) - x_mean * sum(y), transpose = TRUE))
    list(root = root, rhs = rhs, aliased = integer(), gram = gram)
  }
}

# Finds aliased columns as lm() does.
qr_root <- function(x, y) {
  decomposition <- qr(x)
  rank <- min(decomposition$rank, nrow(x) - 1)
  aliased <- decomposition$pivot[seq_len(ncol(x)) > rank]
  root <- qr.R(decomposition)[, order(decomposition$pivot), drop = FALSE]
  # qr.qty() would stop at the rank, and leave the last rows of root and rhs unmatched.
  decomposition$rank <- min(dim(x))
  list(root = root, rhs = qr.qty(decomposition, y)[seq_len(nrow(root))], aliased = aliased)
}

# The least-squares coefficients, or NULL where they are not unique.
least_squares_coef <- function(squares) {
  if (length(squares$aliased) == 0) {
    slopes <- if (length(squares$rhs) > 0) backsolve(squares$root, squares$rhs) else numeric()
    c(squares$y_mean - sum(squares$x_mean * slopes), slopes)
  }
}

# `columns`, less those that earlier ones determine.
unaliased <- function(rows, columns) {
  setdiff(columns, columns[least_squares(take_columns(rows, columns))$aliased])
}

# The columns to keep under a prior that exists only when X'X has an inverse. In a fold, a
# column may be aliased only because a rare level is held out, so there it is dropped.
identified_columns <- function(rows, columns, prior_name, in_fold) {
  if (nrow(rows$x) <= length(columns)) {
    stop_input(
      prior_name, " does not exist for these data: it needs more rows (", nrow(rows$x),
      ") than predictors (", length(columns), "). Use the default prior."
    )
  }
  aliased <- setdiff(columns, unaliased(rows, columns))
  if (length(aliased) > 0 && !in_fold) {
    stop_input(
      prior_name, " does not exist for these data, because other columns determine ",
      "{columns} exactly. Drop the collinear columns, or use the default prior.",
      columns = aliased
    )
  }
  setdiff(columns, aliased)
}

solve_by_root <- function(root, b) backsolve(root, backsolve(root, b, transpose = TRUE))

# With many columns, the reference BLAS gives the same sums faster this way.
cross_products <- function(x) if (ncol(x) > 14) tcrossprod(t(x)) else crossprod(x)

# An upper triangle R with R'R = x'x + diag(precision): by Cholesky, or by QR where that is safer.
hessian_root <- function(x, precision) {
  accurate_cholesky(cross_products(x) + diag(precision, ncol(x))) %||%
    qr.R(qr(rbind(x, diag(sqrt(precision), ncol(x))), tol = 0))
}
