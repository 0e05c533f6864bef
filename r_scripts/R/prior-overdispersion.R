# The negative binomial's theta, where the full model does not find it by itself.

# The family with the overdispersion of the full model; or with no `prior`, of the GLM with every
# column. Any other family comes back as it is.
learned_family <- function(family, rows, columns, prior, in_fold, tol, gelman_solver = gelman_fit) {
  is_elsewhere <- is.null(family$overdispersion) || identical(prior$name, "hierarchical")
  if (is_elsewhere || has_constant_response(rows, family)) {
    return(family)
  }
  family <- with_null_overdispersion(family, rows)
  varying <- take_columns(rows, columns)
  alternated <- if (nrow(rows$x) > length(columns) + 1) {
    if (is.null(prior)) {
      varying <- take_columns(rows, unaliased(rows, columns))
      by_turns(varying, family, function(family) maximum_likelihood(varying, family))
    } else if (prior$name != "shrinkage") {
      by_turns(rows, family, function(family) {
        posterior_mode(rows, columns, prior, family, in_fold, gelman_solver)$coef
      })
    }
  }
  alternated %||% family$with_overdispersion(overdispersion_by_evidence(varying, family, tol))
}

# As MASS::glm.nb does: the coefficients given theta, and theta given them. NULL if `fit` gives no
# coefficients, or if they do not settle.
by_turns <- function(rows, family, fit) {
  for (turn in 1:100) {
    before <- family$overdispersion
    # The caller fits once more, and warns then.
    coef <- suppressWarnings(fit(family))
    if (is.null(coef)) {
      return(NULL)
    }
    family <- with_best_overdispersion(family, rows, exp(drop(linear_predictor(coef, rows))))
    # bayesglm's own stopping rule can keep the last digits moving.
    tolerance <- if (turn < 20) 1e-7 else 1e-4
    if (abs(family$overdispersion - before) <= before * tolerance) {
      return(family)
    }
  }
  NULL
}

# A model that can repeat y would seem to have no overdispersion. The evidence for Shrinkage's ridge
# allows for that. `family` has the overdispersion of the model with no predictors.
overdispersion_by_evidence <- function(rows, family, tol) {
  standard <- standardised(rows)
  misfit_at <- function(overdispersion) {
    saturated <- negbin_log_density(rows$y, log(pmax(rows$y, 1e-300)), overdispersion)
    ridge <- averaged_ridge(standard, family$with_overdispersion(overdispersion), tol)
    ridge$score - 2 * sum(rows$weights * saturated)
  }
  least <- 1e-3 / max(weighted_means(rows$y, rows$weights), 1)
  ends <- log(c(least, 4 * max(family$overdispersion, 100 * least)))
  best <- stats::optimize(function(value) misfit_at(exp(value)), ends, tol = 1e-4)
  if (misfit_at(0) <= best$objective) 0 else exp(best$minimum)
}
