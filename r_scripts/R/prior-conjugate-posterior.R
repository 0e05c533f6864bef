# The conjugate posterior by three kinds of algebra: QR; Cholesky, for many columns; and the dual.

# beta-tilde minimises |y - X beta|^2 + |root (beta - m)|^2, where root'root = V^-1. The second term
# is the `distance`, and QR's R'R is V-hat^-1. X is centred meanwhile, for accuracy.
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

# R with R'R = V^-1. The `prior_root` of raftery_terms() is L, with LL' the slopes' part of V.
precision_root <- function(terms) {
  inverse <- 1 / c(sqrt(terms$intercept_variance), terms$prior_root$scale)
  root <- diag(inverse, length(inverse))
  for (block in terms$prior_root$blocks) {
    root[block$columns + 1, block$columns + 1] <- solve(block$root)
  }
  root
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
posterior_by_cholesky <- function(squares, terms) {
  prior <- diag(1 / terms$prior_root$scale^2)
  for (block in terms$prior_root$blocks) {
    prior[block$columns, block$columns] <- solve(tcrossprod(block$root))
  }
  x_mean <- squares$x_mean
  y_mean <- squares$y_mean - sum(c(1, x_mean) * terms$m)
  weight <- weight_of_means(squares$total, terms)
  score <- crossprod(squares$root, squares$rhs) - squares$gram %*% terms$m[-1] +
    weight * x_mean * y_mean
  root <- accurate_cholesky(squares$gram + prior + weight * tcrossprod(x_mean))
  if (is.null(root)) {
    return(NULL)
  }
  slopes <- drop(solve_by_root(root, score))
  distance <- sum(slopes * prior %*% slopes)
  with_intercept(slopes, distance, list(root = root), squares$total, x_mean, y_mean, terms)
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
