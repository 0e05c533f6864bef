# The posterior that MCMC samples.

# The log posterior and its gradient, for each column of a matrix of positions u.
# The coefficients are the linear predictor at the column means, where bayesglm puts the
# intercept's prior, and the slopes. Under a t prior they are scale * sinh(u): that turns the
# Cauchy tails that separation leaves in the posterior into exponential ones.
posterior_target <- function(model, family) {
  rows <- model$target$rows
  scale <- model$target$scale
  df <- model$target$df
  x_mean <- colMeans(rows$x)
  x <- cbind(1, centred(rows$x, x_mean))
  weights <- rows$weights / model$dispersion
  coefficients <- if (is.null(scale)) identity else function(u) scale * sinh(u)
  eta <- function(u) plus_offset(x %*% coefficients(u), rows)

  mode <- about_means(model$coef[c(1, model$target$columns + 1)], x_mean)
  start <- if (is.null(scale)) mode else asinh(mode / scale)
  root <- root_about_means(model$root, x_mean) / sqrt(model$dispersion)
  if (!is.null(scale)) root <- root * each_row(scale * cosh(start), nrow(root))

  list(
    coefficients = coefficients, x_mean = x_mean, start = start,
    spread = backsolve(root, diag(length(start))),
    log_density = function(u) {
      density <- unlist(lapply(index_blocks(ncol(u), nrow(x)), function(block) {
        crossprod(weights, family$kernel(rows$y, eta(u[, block, drop = FALSE])))
      }))
      if (!is.null(scale)) density <- density + colSums(log_t_prior(u, df))
      replace(density, !is.finite(density), -Inf)
    },
    gradient = function(u) {
      slope <- crossprod(x, weights * family$slope(rows$y, eta(u)))
      if (is.null(scale)) slope else slope * scale * cosh(u) + t_prior_slope(u, df)
    }
  )
}

# The log density of u when sinh(u) is t with `df` degrees of freedom, and its derivative.
log_t_prior <- function(u, df) {
  penalty <- if (is.finite(df)) (df + 1) / 2 * log1p(sinh(u)^2 / df) else sinh(u)^2 / 2
  log(cosh(u)) - penalty
}

t_prior_slope <- function(u, df) {
  t_weight <- if (is.finite(df)) (df + 1) / (df + sinh(u)^2) else 1
  tanh(u) - sinh(u) * cosh(u) * t_weight
}
