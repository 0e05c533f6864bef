# A full model with a variance for each term. docs/hierarchical.md defines it, step by step.
#   beta_g ~ N(0, phi v_g),   v_g ~ InvGamma(nu / 2, nu s / 2),   and s is learned.
# Newton steps for the coefficients alternate with steps that raise the evidence for v and s.

# The variances stop moving after the first number of steps, and the coefficients must have settled
# by the second.
most_variance_steps <- 50
most_hierarchical_steps <- 200

# The last step of the iteration, with the `model` that it gives, and the first start's history.
hierarchical_fit <- function(rows, varying, column_table, family, in_fold) {
  family <- with_null_overdispersion(family, rows)
  basis <- term_basis(rows, varying, column_table)
  is_flat <- flat_terms(rows, basis, column_table$is_kept, family, in_fold)
  basis_rows <- rows
  basis_rows$x <- basis$z
  first <- hierarchical_iteration(basis_rows, basis, is_flat, family)
  fit <- better_second_start(first, basis_rows, basis, is_flat, family)
  slopes <- times_prior_root(as.matrix(fit$coef[-1]), basis$root, transpose = FALSE)
  covariance <- c(fit$covariance, list(
    columns = seq_along(slopes), centre = weighted_means(rows$x, fit$curvature$weights),
    prior_root = scaled_root(basis$root, fit$sds)
  ))
  model <- list(
    coef = about_means(c(fit$coef[1], slopes), -basis$x_mean), covariance = covariance,
    learns_shrinkage = TRUE, is_hierarchical = TRUE
  )
  model$overdispersion <- fit$family$overdispersion
  if (family$has_dispersion) {
    model$df <- fit$residual_df
    # Learning the variance of a term that is partly shrunk also takes up some of the noise.
    df <- sums_by_term(fit$df, basis)
    optimism <- min(sum(df * (1 - df / pmax(basis$widths, 1))) / fit$residual_df, 0.9)
    model$dispersion <- fit$dispersion * model$df / (model$df - 2) / (1 - optimism)
    if (family$is_linear) model$s2 <- model$dispersion
  }
  c(fit, list(model = model, first_history = first$history))
}

# Two nearly equal columns whose difference matters need huge coefficients, and from a small start
# their variances never grow. If the fit with no shrinkage would move some coefficients by far more
# than their standard errors, they get another start at that size. Returns the better fit.
better_second_start <- function(fit, rows, basis, is_flat, family) {
  least_variances <- unshrunken_variances(fit, rows, basis)
  if (!any(least_variances > 0)) {
    return(fit)
  }
  second <- tryCatch(
    hierarchical_iteration(rows, basis, is_flat, family, least_variances),
    plasso_convergence = function(error) fit
  )
  gain <- total_deviance(rows, fit$eta, fit$family) - total_deviance(rows, second$eta, fit$family)
  extra_df <- max(sum(second$df) - sum(fit$df), 1)
  if (gain / second$dispersion > stats::qchisq(0.999, extra_df)) second else fit
}

# For each term of one column that such a Newton step would move so far, its squared coefficient
# after the step, over phi. The others get 0.
unshrunken_variances <- function(fit, rows, basis) {
  curvature <- fit$curvature
  p <- ncol(rows$x)
  if (is.null(curvature$gram) || sum(rows$weights) < p + 20) {
    return(0)
  }
  # The ridge is for columns that others determine exactly.
  root <- cholesky_or_null(curvature$gram + diag(1e-10 * sum(curvature$weights), p))
  if (is.null(root)) {
    return(0)
  }
  working <- rows$weights * fit$family$slope(rows$y, fit$eta) / sqrt(curvature$weights)
  step <- drop(solve_by_root(root, crossprod(curvature$x, working)))
  chi_squares <- step^2 / (fit$dispersion * rowSums(backsolve(root, diag(p))^2))
  is_single <- tabulate(basis$terms)[basis$terms] == 1
  is_missed <- is_single & chi_squares > stats::qchisq(0.01 / p, 1, lower.tail = FALSE)
  sums_by_term(ifelse(is_missed, (fit$coef[-1] + step)^2 / fit$dispersion, 0), basis)
}

# `rows` has the basis's columns. With no dispersion in the family, phi is 1. The `history` is for
# a case: each step's degrees of freedom, phi, t and variances.
hierarchical_iteration <- function(rows, basis, is_flat, family, least_variances = 0) {
  total <- sum(rows$weights)
  eta <- null_predictor(rows, family)
  information <- weighted_means(family$information(eta), rows$weights)
  fit <- list(
    coef = c(less_offset(eta, rows)[1], numeric(ncol(rows$x))), eta = eta, dispersion = 1,
    variances = first_variances(basis$widths, is_flat, information, family), family = family,
    history = list()
  )
  fit$variances$values <- pmax(fit$variances$values, least_variances)
  null_deviance <- total_deviance(rows, eta, family)
  # Rounding is all that is left of an exact fit.
  least_dispersion <- 1e-24 * null_deviance / total
  for (step in seq_len(most_hierarchical_steps)) {
    dispersion_before <- fit$dispersion
    fit <- ridge_step(fit, rows, fit$variances$values[basis$terms], 1e10 / (total * information))
    if (is.null(fit)) break
    df <- sums_by_term(fit$df, basis)
    fit$residual_df <- total - 1 - sum(df[is_flat])
    if (family$has_dispersion) {
      fit$dispersion <- max(fit$objective / fit$residual_df, least_dispersion)
    }
    is_settled <- fit$distance < 1e-3 * fit$dispersion * (1 + sum(df))
    if (step <= most_variance_steps) {
      squares <- sums_by_term(fit$coef[-1]^2, basis) / fit$dispersion
      fit$variances <- next_variances(fit$variances, squares, df)
      fit$family <- with_best_overdispersion(family, rows, exp(fit$eta), (1 + sum(df)) / total)
      is_settled <- is_settled && fit$variances$is_settled &&
        abs(log(fit$dispersion / dispersion_before)) < 0.01
    }
    fit$history[[step]] <- c(
      df[basis$widths > 0], fit$dispersion, fit$variances$ratio,
      fit$variances$values[basis$widths > 0]
    )
    if (is_settled && step > 1) {
      return(fit)
    }
  }
  # Under huge weights, columns that are all but equal can creep on with next to no effect.
  if (!isTRUE(fit$distance < 1e-8 * null_deviance)) {
    stop_convergence("The Hierarchical prior has no fit. Try another prior.", offset_advice(rows))
  }
  fit
}
