# The linear model's closed form:
#   beta-tilde = (X'X + V^-1)^-1 (V^-1 m + X'y),   V-hat = (V^-1 + X'X)^-1,
#   s^2 = (a + |y - X beta-tilde|^2 + (beta-tilde - m)' V^-1 (beta-tilde - m)) / (n + d - 2).
# That s^2 equals the paper's, without its subtraction of two large numbers. A row of weight k
# counts as k rows.
conjugate_model <- function(rows, columns, spec, in_fold) {
  prior <- spec$prior
  prior$always_ols <- spec$always_ols
  prior$skips_covariance <- !needs_w(spec, in_fold)
  p <- ncol(rows$x)
  columns <- switch(prior$name,
    raftery = without_aliased_dummies(rows, columns, spec$groups),
    g = identified_columns(rows, columns, "The g-prior", in_fold),
    flat = identified_columns(rows, columns, "The flat prior's posterior", in_fold),
    conjugate = seq_len(p)
  )
  rows <- take_columns(rows, columns)
  # The flat prior, 1 / sigma^2, is the limit V^-1 = 0, a = 0, d = -(p + 1).
  if (prior$name == "flat") prior <- list(name = "flat", a = 0, d = -length(columns) - 1)
  total <- sum(rows$weights)
  if (total + prior$d <= 2 || total <= 1) {
    stop_input(
      "The full model's predictive variance does not exist: it needs more than ",
      format(max(1, 2 - prior$d)), " rows under this prior, and has ", format(total),
      ". A row counts as often as its sample weight says, unless normalize_weights is set."
    )
  }
  posterior <- conjugate_posterior(rows, prior, spec$groups[columns])
  residuals <- rows$y - drop(linear_predictor(posterior$coef, rows))
  residual_squares <- sum(rows$weights * residuals^2)
  squares <- residual_squares + posterior$distance
  s2 <- (prior$a + squares) / (total + prior$d - 2)
  if (prior$name %in% c("raftery", "g") && !in_fold) {
    if (length(posterior$collinear) > 1) warn_of_collinear(columns[posterior$collinear], prior)
    if (posterior$is_adrift) warn_of_adrift_intercept()
    warn_if_prior_swamps(rows, prior, residual_squares, posterior$distance, s2)
  }
  posterior$covariance$columns <- columns
  list(
    coef = spread_coef(posterior$coef, columns, p), s2 = s2, covariance = posterior$covariance,
    df = total + prior$d
  )
}

# s^2 adds the prior's a and its distance from the fit to the residual sum of squares. With few
# rows to spare that sum is small anyway, and says little of the noise.
warn_if_prior_swamps <- function(rows, prior, residual_squares, distance, s2) {
  total <- sum(rows$weights)
  spare <- total - ncol(rows$x) - 1
  y_squares <- function() total * column_sds(as.matrix(less_offset(rows$y, rows)), rows$weights)^2
  if (prior$a > residual_squares + distance && (spare > 9 || prior$a > y_squares())) {
    warn_plasso(
      "variance_prior", "y varies so little that the prior's a makes up most of s^2, so sigma2, ",
      "intervals and PPS overstate the noise. Rescale y, or give the prior a smaller a."
    )
  } else if (spare > 9 && s2 > 2 * residual_squares / spare) {
    warn_plasso(
      "variance_prior", "The predictors explain so much of y that the prior's terms swamp s^2: ",
      "it is ", format(s2, digits = 3), ", and the residuals' variance is ",
      format(residual_squares / spare, digits = 3), ". So sigma2, intervals and PPS overstate ",
      "the noise. Give the prior a larger ", if (prior$name == "g") "c" else "kappa",
      ", or use the Flat prior."
    )
  }
}

conjugate_posterior <- function(rows, prior, groups) {
  is_diagonal <- prior$name == "conjugate" && !is.matrix(prior$v)
  is_wide <- ncol(rows$x) >= nrow(rows$x) && (prior$name == "raftery" || is_diagonal)
  squares <- if (!is_wide) least_squares(rows)
  terms <- if (is_diagonal) diagonal_terms(prior)
  if (prior$name == "raftery") terms <- raftery_terms(prior, rows, groups, squares)
  posterior <- if (is_wide) wide_posterior(rows, terms) else from_squares(squares, prior, terms)
  c(posterior, list(collinear = terms$collinear, is_adrift = isTRUE(terms$is_adrift)))
}

from_squares <- function(squares, prior, terms) {
  size <- length(squares$x_mean) + 1
  if (size > many_columns && !is.null(terms) && !is.null(squares$gram)) {
    posterior <- posterior_by_cholesky(squares, terms, isTRUE(prior$skips_covariance))
    if (!is.null(posterior)) {
      return(posterior)
    }
  }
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
    tall_posterior(squares, precision_root(terms), terms$m)
  }
}

# The prior acts as extra rows, `root` %*% beta = `root` %*% m. The unknowns are the linear
# predictor at the column means and the slopes, so columns far from zero cost no accuracy.
tall_posterior <- function(squares, root, m) {
  x_mean <- squares$x_mean
  stacked <- rbind(
    root_about_means(root, x_mean),
    c(sqrt(squares$total), numeric(length(x_mean))),
    cbind(numeric(nrow(squares$root)), squares$root)
  )
  rhs <- c(root %*% m, sqrt(squares$total) * squares$y_mean, squares$rhs)
  solved <- stats::.lm.fit(stacked, rhs, tol = 0)
  coef <- about_means(solved$coefficients, -x_mean)
  # Only the upper triangle of this is R, and only that is ever read.
  triangle <- solved$qr[seq_along(coef), , drop = FALSE]
  list(
    coef = coef, distance = sum((root %*% (coef - m))^2),
    covariance = covariance_from_root(triangle, x_mean, NULL)
  )
}

# Integrating out the intercept leaves a ridge regression on the centred rows and one more, the
# column means, which has this weight.
weight_of_means <- function(total, terms) total / (1 + total * terms$intercept_variance)

# The posterior, from that regression's `slopes`, their `distance` from the prior mean, and their
# `covariance`. `y_mean` and the slopes are net of the prior mean.
with_intercept <- function(slopes, distance, covariance, total, x_mean, y_mean, terms) {
  precision <- total + 1 / terms$intercept_variance
  intercept <- total * (y_mean - sum(x_mean * slopes)) / precision
  list(
    coef = terms$m + c(intercept, slopes),
    distance = distance + intercept^2 / terms$intercept_variance,
    covariance = c(list(base = 1 / precision, centre = x_mean * total / precision), covariance)
  )
}

# For many columns, where QR would take most of the fit's time. NULL if it would be inaccurate.
posterior_by_cholesky <- function(squares, terms, skips_covariance) {
  prior <- diag(1 / terms$prior_root$scale^2)
  for (block in terms$prior_root$blocks) {
    prior[block$columns, block$columns] <- solve(tcrossprod(block$root))
  }
  x_mean <- squares$x_mean
  y_mean <- squares$y_mean - sum(c(1, x_mean) * terms$m)
  weight <- weight_of_means(squares$total, terms)
  score <- crossprod(squares$root, squares$rhs) - squares$gram %*% terms$m[-1] +
    weight * x_mean * y_mean
  both <- if (skips_covariance) refined_solution(squares$root, prior, cbind(score, x_mean))
  root <- NULL
  if (is.null(both)) {
    root <- accurate_cholesky(squares$gram + prior + weight * tcrossprod(x_mean)) %||% return(NULL)
    slopes <- drop(solve_by_root(root, score))
  } else {
    # The column means' row is added by the formula of Sherman and Morrison.
    at_means <- drop(crossprod(x_mean, both))
    slopes <- both[, 1] - both[, 2] * at_means[1] / (1 / weight + at_means[2])
  }
  distance <- sum(slopes * prior %*% slopes)
  with_intercept(slopes, distance, list(root = root), squares$total, x_mean, y_mean, terms)
}

# (root'root + prior)^-1 b, with no second factorisation. NULL unless the prior is slight.
refined_solution <- function(root, prior, b) {
  solution <- change <- solve_by_root(root, b)
  for (step in 1:10) {
    change <- -solve_by_root(root, prior %*% change)
    solution <- solution + change
    if (isTRUE(all(colSums(change^2 * diag(prior)) <= 1e-28 * colSums(solution^2 * diag(prior))))) {
      return(solution)
    }
  }
  NULL
}

# For p >= n, through the (n + 1) x (n + 1) dual.
wide_posterior <- function(rows, terms) {
  weights <- rows$weights
  total <- sum(weights)
  y <- rows$y - drop(linear_predictor(terms$m, rows))
  x_mean <- weighted_means(rows$x, weights)
  y_mean <- weighted_means(y, weights)
  row_weights <- c(weights, weight_of_means(total, terms))
  z <- times_prior_root(cbind(t(rows$x) - x_mean, x_mean, deparse.level = 0), terms$prior_root)
  root <- chol(tcrossprod(t(z)) + diag(1 / row_weights))
  whitened <- z %*% solve_by_root(root, c(y - y_mean, y_mean))
  slopes <- drop(times_prior_root(whitened, terms$prior_root, transpose = FALSE))
  covariance <- list(root = root, z = z, prior_root = terms$prior_root)
  with_intercept(slopes, sum(whitened^2), covariance, total, x_mean, y_mean, terms)
}

solve_by_root <- function(root, b) backsolve(root, backsolve(root, b, transpose = TRUE))
