# Weighted least squares in square-root form. With x and y centred at their weighted means,
# root'root = X'WX and root'rhs = X'Wy. `aliased` lists columns that earlier ones determine.
least_squares <- function(rows) {
  weights <- rows$weights
  y <- less_offset(rows$y, rows)
  sums <- list(
    total = sum(weights), x_mean = weighted_means(rows$x, weights),
    y_mean = weighted_means(y, weights)
  )
  x <- centred(rows$x, sums$x_mean) * sqrt(weights)
  y <- (y - sums$y_mean) * sqrt(weights)
  c(sums, cholesky_root(x, y) %||% qr_root(x, y))
}

# Several times faster than QR, but it squares the condition number: NULL where that matters.
cholesky_root <- function(x, y) {
  if (ncol(x) == 0) {
    return(list(root = matrix(0, 0, 0), rhs = numeric(), aliased = integer()))
  }
  if (ncol(x) >= nrow(x)) {
    return(NULL)
  }
  gram <- crossprod(x)
  root <- tryCatch(chol(gram), error = function(error) NULL)
  if (!is.null(root) && all(diag(root)^2 > 1e-5 * diag(gram))) {
    rhs <- drop(backsolve(root, crossprod(x, y), transpose = TRUE))
    list(root = root, rhs = rhs, aliased = integer())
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

# The columns to keep under a prior that exists only when X'X has an inverse. In a fold, a
# column may be aliased only because a rare level is held out, so there it is dropped.
identified_columns <- function(rows, columns, prior_name, in_fold) {
  if (nrow(rows$x) <= length(columns)) {
    stop_input(
      prior_name, " does not exist for these data: it needs more rows (", nrow(rows$x),
      ") than predictors (", length(columns), "). Use the default prior."
    )
  }
  aliased <- columns[least_squares(take_columns(rows, columns))$aliased]
  if (length(aliased) > 0 && !in_fold) {
    stop_input(
      prior_name, " does not exist for these data, because other columns determine ",
      "{columns} exactly. Drop the collinear columns, or use the default prior.",
      columns = aliased
    )
  }
  setdiff(columns, aliased)
}
