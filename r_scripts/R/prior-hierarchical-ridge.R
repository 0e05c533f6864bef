# One Newton step for a ridge whose columns have variances of their own.

# Moves `fit` towards the least `objective`, deviance + sum(slopes^2 / variances), or gives NULL.
# It adds the squared `distance` that the step went, each column's effective degrees of freedom
# `df`, and parts of the posterior's `covariance`. In the Hessian a variance counts only up to
# `largest_variance`, which keeps it solvable and does not move the minimum.
ridge_step <- function(fit, rows, variances, largest_variance) {
  family <- fit$family
  weights <- rows$weights * pmax.int(family$curvature(rows$y, fit$eta), 1e-200)
  if (!all(is.finite(c(weights, largest_variance)))) {
    return(NULL)
  }
  if (is.null(fit$curvature) || max(abs(weights / fit$curvature$weights - 1)) > 0.02) {
    fit$curvature <- ridge_curvature(rows$x, weights)
  }
  sds <- sqrt(pmin.int(variances, largest_variance))
  scores <- rows$weights * family$slope(rows$y, fit$eta)
  solve <- if (is.null(fit$curvature$gram)) wide_ridge_step else tall_ridge_step
  working <- scores / sqrt(fit$curvature$weights)
  solved <- solve(fit$curvature, sds, working, -fit$coef[-1] * sds / variances)
  if (is.null(solved)) {
    return(NULL)
  }
  slopes <- sds * drop(solved$step)
  base <- 1 / sum(fit$curvature$weights)
  step <- c(base * sum(scores) - sum(fit$curvature$centre * slopes), slopes)
  moved <- drop(rows$x %*% slopes) + step[1]
  deviance <- deviance_function(rows, family)
  objective <- function(share) {
    deviance(fit$eta + share * moved) + sum((fit$coef[-1] + share * slopes)^2 / variances)
  }
  # A Gaussian step is exact.
  length <- if (family$is_linear) 0 else step_length(fit$eta, moved, family)
  taken <- halved(objective, objective(0), length)
  moves <- list(
    coef = fit$coef + taken$share * step, eta = fit$eta + taken$share * moved,
    objective = taken$value, distance = sum(weights * moved^2), df = solved$df, sds = sds,
    covariance = c(list(base = base), solved$covariance)
  )
  if (is.finite(moves$objective + moves$distance)) replace(fit, names(moves), moves)
}

# The columns about their weighted `centre`, times the roots of the `weights`; and if they are no
# more than the rows, their `gram`.
ridge_curvature <- function(x, weights) {
  centre <- weighted_means(x, weights)
  x <- centred(x, centre) * sqrt(weights)
  list(weights = weights, centre = centre, x = x, gram = if (ncol(x) <= nrow(x)) cross_products(x))
}

# With z the columns times their `sds`: the `step` that minimises |working - z step|^2 +
# |step - to_prior|^2, and diag[z'z (z'z + I)^-1] as `df`.
tall_ridge_step <- function(curvature, sds, working, to_prior) {
  unit <- diag(length(sds))
  root <- cholesky_or_null(curvature$gram * tcrossprod(sds) + unit)
  if (is.null(root)) {
    return(NULL)
  }
  list(
    step = solve_by_root(root, sds * crossprod(curvature$x, working) + to_prior),
    df = pmax.int(1 - rowSums(backsolve(root, unit)^2), 0), covariance = list(root = root)
  )
}

# The same through the n x n matrix z z' + I.
wide_ridge_step <- function(curvature, sds, working, to_prior) {
  z <- curvature$x * each_row(sds, length(working))
  root <- cholesky_or_null(tcrossprod(z) + diag(nrow(z)))
  if (is.null(root)) {
    return(NULL)
  }
  list(
    step = to_prior + crossprod(z, solve_by_root(root, working - z %*% to_prior)),
    df = colSums(forwardsolve(t(root), z)^2), covariance = list(root = root, z = t(z))
  )
}
