# The linear model's closed form:
#   beta-tilde = (X'X + V^-1)^-1 (V^-1 m + X'y),   V-hat = (V^-1 + X'X)^-1,
#   s^2 = (a + |y - X beta-tilde|^2 + (beta-tilde - m)' V^-1 (beta-tilde - m)) / (n + d - 2).
# That s^2 equals the paper's, without its subtraction of two large numbers. A row of weight k
# counts as k rows.
conjugate_model <- function(rows, columns, prior, in_fold) {
  p <- ncol(rows$x)
  columns <- switch(prior$name,
    raftery = without_aliased_dummies(rows, columns, prior$column_table$group),
    g = identified_columns(rows, columns, "The g-prior", in_fold),
    flat = identified_columns(rows, columns, "The flat prior's posterior", in_fold),
    conjugate = seq_len(p)
  )
  rows <- take_columns(rows, columns)
  # The flat prior, 1 / sigma^2, is the limit V^-1 = 0, a = 0, d = -(p + 1).
  if (prior$name == "flat") prior[c("a", "d")] <- list(0, -length(columns) - 1)
  total <- sum(rows$weights)
  if (total + prior$d <= 2 || total <= 1) {
    stop_input(
      "The full model's predictive variance does not exist: it needs more than ",
      format(max(1, 2 - prior$d)), " rows under this prior, and has ", format(total),
      ". A row counts as often as its sample weight says, unless normalize_weights is set."
    )
  }
  posterior <- conjugate_posterior(rows, prior, prior$column_table$group[columns])
  residuals <- rows$y - drop(linear_predictor(posterior$coef, rows))
  residual_squares <- sum(rows$weights * residuals^2)
  s2 <- (prior$a + (residual_squares + posterior$distance)) / (total + prior$d - 2)
  if (prior$name %in% c("raftery", "g") && !in_fold) {
    if (length(posterior$collinear) > 1) warn_of_collinear(columns[posterior$collinear], prior)
    if (posterior$has_noisy_intercept) warn_of_noisy_intercept()
    warn_if_prior_swamps(rows, prior, residual_squares, posterior$distance, s2)
  }
  posterior$covariance$columns <- columns
  list(
    coef = spread_coef(posterior$coef, columns, p), s2 = s2, covariance = posterior$covariance,
    df = total + prior$d
  )
}

conjugate_posterior <- function(rows, prior, groups) {
  is_diagonal <- prior$name == "conjugate" && !is.matrix(prior$v)
  is_wide <- ncol(rows$x) >= nrow(rows$x) && (prior$name == "raftery" || is_diagonal)
  squares <- if (!is_wide) least_squares(rows)
  terms <- if (is_diagonal) diagonal_terms(prior)
  if (prior$name == "raftery") terms <- raftery_terms(prior, rows, groups, squares)
  posterior <- if (is_wide) wide_posterior(rows, terms) else narrow_posterior(squares, prior, terms)
  c(posterior, list(
    collinear = terms$collinear, has_noisy_intercept = isTRUE(terms$has_noisy_intercept)
  ))
}

narrow_posterior <- function(squares, prior, terms) {
  size <- length(squares$x_mean) + 1
  if (prior$name == "g") {
    # V = c (X'X)^-1, with the column of ones in X.
    ones <- sqrt(squares$total) * c(1, squares$x_mean)
    root <- rbind(ones, cbind(numeric(nrow(squares$root)), squares$root), deparse.level = 0)
    m <- c(prior$intercept_mean %||% squares$y_mean, numeric(size - 1))
    tall_posterior(squares, root / sqrt(prior[["c"]] %||% squares$total), m)
  } else if (prior$name == "flat") {
    tall_posterior(squares, matrix(0, 0, size), numeric(size))
  } else if (is.null(terms)) {
    tall_posterior(squares, backsolve(chol(prior$v), diag(size), transpose = TRUE), prior$m)
  } else {
    # Raftery's, or any diagonal V.
    is_large <- size > many_columns && !is.null(squares$gram)
    by_cholesky <- if (is_large) posterior_by_cholesky(squares, terms)
    by_cholesky %||% tall_posterior(squares, precision_root(terms), terms$m)
  }
}
