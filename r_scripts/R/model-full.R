# The full model: anything that, given training rows, returns predictive means (and, if
# Gaussian, w(x)) at given points. Priors, MCMC and users' own models all meet here.

default_prior <- function(family) if (family == "gaussian") prior_raftery() else prior_gelman()

# These learn from the data how much to shrink.
learned_priors <- c("shrinkage", "hierarchical")

# `points` is a named list of row sets, and the result has `mean` and `w` for each under the
# same name. `fold` is 0 for the fit to all the data.
full_model <- function(training, columns, points, spec, fold) {
  if (!is.null(spec$reference)) {
    return(reference_model(training, points, spec, fold))
  }
  model <- posterior_mode(training, columns, spec, fold > 0)
  spec$overdispersion <- spec$overdispersion %||% model$overdispersion
  if (!is.null(spec$mcmc) && !is.null(model$target)) {
    model <- sample_posterior(model, spec, fold)
  }
  warn_if_worse_than_null(model$coef, training, spec)
  warm <- model$warm
  model$target <- model$root <- model$warm <- NULL
  predictions <- lapply(points, function(rows) {
    predicted <- if (is.null(model$draws)) {
      list(mean = plugin_means(model$coef, rows, spec))
    } else {
      posterior_means(model$draws, rows, spec)
    }
    if (needs_w(spec, fold > 0) && is.null(rows$w_from)) {
      predicted$w <- variance_factor(model$covariance, rows$x)
    } else if (needs_w(spec, fold > 0)) {
      predicted$average_w <- average_variance_factor(model$covariance, rows$w_from)
    }
    predicted
  })
  if (!is.null(model$draws)) warn_if_unmixed(model, predictions$design, spec)
  c(list(model = model, warm = warm), predictions)
}

# In a fold, w(x) would cost as much as the lasso, and few settings need it.
needs_w <- function(spec, in_fold) {
  spec$family == "gaussian" && (!in_fold || spec$method == "wplasso" || spec$loss == "pps")
}

# The usual reason why a GLM with an offset has no fit.
offset_advice <- function(rows) {
  if (!is.null(rows$offset)) {
    paste(
      " But first check the offset: for an exposure, it is the logarithm, which --exposure takes",
      "on the command line."
    )
  }
}

# Each solver's answer has been checked by now, so only the prior can be the cause.
warn_if_worse_than_null <- function(coef, rows, spec) {
  null_deviance <- total_deviance(rows, null_predictor(rows, spec), spec)
  deviance <- total_deviance(rows, drop(linear_predictor(coef, rows)), spec)
  if (deviance > 1.01 * null_deviance && !has_constant_response(rows, spec)) {
    warn_plasso(
      "prior_conflict", "The full model fits y worse than an intercept alone, because its prior ",
      "holds it away from the data. Widen the prior, or use the Hierarchical prior."
    )
  }
}

# For GLM priors this multiplies as bayesglm does, so that the means equal its fitted values.
plugin_means <- function(coef, rows, spec) {
  eta <- if (is_conjugate(spec$prior) || spec$prior$name %in% learned_priors) {
    linear_predictor(coef, rows)
  } else {
    plus_offset(cbind(1, rows$x) %*% coef, rows)
  }
  inverse_link(drop(eta), spec)
}

# The full model at its posterior mode, which is also the mean under a conjugate prior.
posterior_mode <- function(rows, columns, spec, in_fold) {
  prior <- spec$prior %||% default_prior(spec$family)
  spec$prior <- prior
  spec$in_fold <- in_fold
  if (has_constant_response(rows, spec) && prior$name != "conjugate" && is.null(rows$guess)) {
    return(constant_model(rows, spec))
  }
  if (is_conjugate(prior)) {
    return(conjugate_model(rows, columns, spec, in_fold))
  }
  if (prior$name == "hierarchical") {
    return(hierarchical_model(rows, columns, prior, spec))
  }
  p <- ncol(rows$x)
  if (prior$name == "chen_ibrahim") {
    columns <- identified_columns(rows, columns, "The Chen-Ibrahim prior", in_fold)
  }
  find_mode <- switch(prior$name,
    gelman = gelman_mode,
    chen_ibrahim = chen_ibrahim_mode,
    shrinkage = shrinkage_model,
    stop_input("prior must come from prior_raftery() or one of its kin.")
  )
  model <- find_mode(take_columns(rows, columns), prior, spec)
  model$target$columns <- columns
  model$coef <- spread_coef(model$coef, columns, p)
  if (spec$family == "gaussian") model$s2 <- model$dispersion
  if (!in_fold || needs_w(spec, in_fold)) {
    model$covariance <- model$covariance %||% covariance_from_root(model$root, 0, columns)
    model$covariance$columns <- columns
  }
  model
}

check_enough_rows <- function(rows, prior) {
  if ((count <- min(sum(rows$weights), nrow(rows$x))) <= 3) {
    stop_input(
      "The ", prior$name, " prior needs more than 3 rows, and has ", format(count),
      ". A row counts as often as its sample weight says, unless normalize_weights is set."
    )
  }
}

has_constant_response <- function(rows, spec) {
  if (spec$family == "gaussian") {
    is_constant(less_offset(rows$y, rows))
  } else {
    is.null(rows$offset) && is_constant(rows$y)
  }
}

# Most priors are scaled by the spread of y. With none, the model is its intercept.
constant_model <- function(rows, spec) {
  intercept <- less_offset(apply_link(rows$y, spec), rows)[1]
  total <- sum(rows$weights)
  list(
    coef = c(intercept, numeric(ncol(rows$x))),
    s2 = if (spec$family == "gaussian") {
      (spec$prior[["a"]] %||% 0) / max(1, total + (spec$prior[["d"]] %||% 0) - 2)
    },
    covariance = list(columns = integer(), base = 1 / total, centre = numeric())
  )
}
