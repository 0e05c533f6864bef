# The negative binomial's `overdispersion`, 1 / theta: a count's variance is mu + mu^2 / theta.
# At 0 the family is the Poisson, and every stage then does just what it does for that.

# The maximum likelihood estimate, given each row's mean. If fitting the means `used` a share of the
# rows' degrees of freedom, the likelihood is adjusted for that, as Cox and Reid adjust it.
overdispersion_at <- function(rows, mu, used = 0) {
  y <- rows$y
  # The score in theta, arranged so that no large terms cancel when theta is large.
  score <- function(log_theta) {
    theta <- exp(log_theta)
    gap <- pmax((y - mu) / (theta + mu), -1 + 1e-16)
    digammas <- if (theta < 1e3) {
      digamma(y + theta) - digamma(theta) - log1p(y / theta)
    } else {
      y / (2 * theta * (theta + y)) + (1 / theta^2 - 1 / (theta + y)^2) / 12
    }
    theta * weighted_means(digammas + log1p(gap) - gap, rows$weights) -
      if (used > 0) used * weighted_means(mu / (theta + mu), rows$weights) / 2 else 0
  }
  ends <- log(c(1e-8, 1e6 * max(y, 1)))
  if (!isTRUE(score(ends[2]) < 0)) {
    return(0)
  }
  if (score(ends[1]) <= 0) 1e8 else exp(-stats::uniroot(score, ends, tol = 1e-11)$root)
}

null_overdispersion <- function(rows, spec) {
  overdispersion_at(rows, exp(null_predictor(rows, replace(spec, "overdispersion", 0))))
}

# That of the full model; or, where there is no prior, of the GLM with every column. NULL for the
# Hierarchical prior, which finds it beside its coefficients.
full_overdispersion <- function(rows, columns, spec, in_fold) {
  if (has_constant_response(rows, spec)) {
    return(0)
  }
  has_prior <- has_full_model(spec) && is.null(spec$reference)
  if (has_prior && spec$prior$name == "hierarchical") {
    return(NULL)
  }
  spec$overdispersion <- null_overdispersion(rows, spec)
  varying <- take_columns(rows, columns)
  found <- if (nrow(rows$x) > length(columns) + 1) {
    if (!has_prior) {
      varying <- take_columns(rows, unaliased(rows, columns))
      by_turns(varying, spec, function(spec) maximum_likelihood(varying, spec))
    } else if (spec$prior$name != "shrinkage") {
      by_turns(rows, spec, function(spec) posterior_mode(rows, columns, spec, in_fold)$coef)
    }
  }
  found %||% overdispersion_by_evidence(varying, spec)
}

# As MASS::glm.nb does: the coefficients given theta, and theta given them. NULL if `fit` gives no
# coefficients, or if they do not settle.
by_turns <- function(rows, spec, fit) {
  for (turn in 1:100) {
    before <- spec$overdispersion
    # The caller fits once more, and warns then.
    coef <- suppressWarnings(fit(spec)) %||% return(NULL)
    spec$overdispersion <- overdispersion_at(rows, exp(drop(linear_predictor(coef, rows))))
    # bayesglm's own stopping rule can keep the last digits moving.
    if (abs(spec$overdispersion - before) <= before * if (turn < 20) 1e-7 else 1e-4) {
      return(spec$overdispersion)
    }
  }
  NULL
}

# A model that can repeat y would seem to have no overdispersion. The evidence for Shrinkage's ridge
# allows for that. `spec` has the overdispersion of the model with no predictors.
overdispersion_by_evidence <- function(rows, spec) {
  standard <- standardised(rows)
  misfit_at <- function(overdispersion) {
    spec$overdispersion <- overdispersion
    saturated <- stats::dnbinom(rows$y, 1 / overdispersion, mu = rows$y, log = TRUE)
    averaged_ridge(standard, spec)$score - 2 * sum(rows$weights * saturated)
  }
  least <- 1e-3 / max(weighted_means(rows$y, rows$weights), 1)
  ends <- log(c(least, 4 * max(spec$overdispersion, 100 * least)))
  best <- stats::optimize(function(value) misfit_at(exp(value)), ends, tol = 1e-4)
  if (misfit_at(0) <= best$objective) 0 else exp(best$minimum)
}
