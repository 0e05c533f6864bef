# A full model with a variance for each term. docs/hierarchical.md defines it, step by step.
#   beta_g ~ N(0, phi v_g),   v_g ~ InvGamma(nu / 2, nu s / 2),   and s is learned.
# Newton steps for the coefficients alternate with steps that raise the evidence for v and s.

# nu: each term's coefficients have a t distribution with so many degrees of freedom.
term_df <- 2

# The variances stop moving after the first number of steps, and the coefficients must have settled
# by the second.
most_variance_steps <- 50
most_hierarchical_steps <- 200

# The last step of the iteration, with the `model` that it gives.
hierarchical_fit <- function(rows, varying, column_table, family, in_fold) {
  family <- with_null_overdispersion(family, rows)
  basis <- term_basis(rows, varying, column_table)
  is_flat <- flat_terms(rows, basis, column_table$is_kept, family, in_fold)
  basis_rows <- rows
  basis_rows$x <- basis$z
  fit <- hierarchical_iteration(basis_rows, basis, is_flat, family)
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
  c(fit, list(model = model))
}

# `rows` has the basis's columns. With no dispersion in the family, phi is 1.
hierarchical_iteration <- function(rows, basis, is_flat, family) {
  total <- sum(rows$weights)
  eta <- null_predictor(rows, family)
  information <- weighted_means(family$information(eta), rows$weights)
  fit <- list(
    coef = c(less_offset(eta, rows)[1], numeric(ncol(rows$x))), eta = eta, dispersion = 1,
    variances = first_variances(basis$widths, is_flat, information, family), family = family
  )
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

# The scale is s = `unit` * `ratio`, where the ratio is of signal to noise if every term had v = s.
first_variances <- function(widths, is_flat, information, family) {
  is_learned <- widths > 0 & !is_flat
  count <- max(sum(is_learned), 1)
  unit <- 1 / (count * information)
  # Where the noise is estimated, one leap by chance lowers it, and so brings on the next.
  false_leaps <- if (family$is_binary) 4 else 0.2
  list(
    values = ifelse(is_flat, Inf, unit), unit = unit, ratio = 1, step_size = 1, log_update = 0,
    widths = widths, is_learned = is_learned, may_leap = is_learned,
    critical_value = stats::qchisq(false_leaps / max(count, 400), widths, lower.tail = FALSE)
  )
}

# v_g = (|beta_g|^2 / phi + nu s) / (d_g + nu), from each term's `squares` |beta_g|^2 / phi and its
# effective degrees of freedom `df`.
next_variances <- function(variances, squares, df) {
  learned <- variances$is_learned
  leaping <- leaping_terms(variances, squares, df)
  moved <- next_ratio(variances, squares[learned], df[learned])
  scale <- moved$unit * moved$ratio
  moved$values[learned] <- ((squares + term_df * scale) / (df + term_df))[learned]
  unshrunken <- squares * variances$widths / df^2
  moved$values[leaping] <- pmax(moved$values, unshrunken)[leaping]
  moved$may_leap[leaping] <- FALSE
  moved$is_settled <- length(leaping) == 0 && abs(log(moved$ratio / variances$ratio)) < 0.1
  moved
}

# The `log_update` is 0 where the evidence is stationary in s, under a prior that makes the square
# root of ratio / (1 + ratio) uniform. It alone would creep, so its `step_size` is that of the
# secant method.
next_ratio <- function(variances, squares, df) {
  ratio <- variances$ratio
  sizes <- squares / (variances$unit * ratio)
  weights <- term_df / (term_df + sizes)
  observed <- sum(weights * sizes) + 1 / (1 + ratio)
  expected <- sum(weights * df) + 2 / (1 + 1 / ratio)
  log_update <- log(observed / expected)
  share_left <- if (variances$log_update == 0) 0 else log_update / variances$log_update
  variances$step_size <- max(variances$step_size / max(1 - share_left, 1 / 2), 1)
  factor <- min(max(exp(variances$step_size * log_update), 1 / 10), 10)
  variances$ratio <- min(ratio * factor, 1e10)
  variances$log_update <- log_update
  variances
}

# Among very many terms, each is shrunk so much that even a strong one would never grow. So the one
# whose chi-square is furthest above its critical value leaps to its unshrunken size. Equal terms
# leap together.
leaping_terms <- function(variances, squares, df) {
  share <- df / variances$widths
  excess <- squares / (variances$values * share * (1 - share)) - variances$critical_value
  eligible <- which(variances$may_leap & share > 0 & share < 1 / 2 & excess > 0)
  eligible[excess[eligible] >= max(excess[eligible], 0) * (1 - 1e-6)]
}
