# The full model's coefficients under each prior. A `prior` has what checked_prior() adds to it.

# beta-tilde: the posterior mode, but under Gelman's prior the fixed point of bayesglm's EM. Only
# these `columns` vary. A Gaussian model has s^2 as `s2`, and V-hat as its `covariance`.
posterior_mode <- function(rows, columns, prior, family, in_fold, gelman_solver = gelman_fit) {
  if (has_constant_response(rows, family) && prior$name != "conjugate" && is.null(rows$guess)) {
    return(constant_model(rows, prior, family))
  }
  if (is_conjugate(prior)) {
    return(conjugate_model(rows, columns, prior, in_fold))
  }
  if (prior$name == "hierarchical") {
    return(hierarchical_model(rows, columns, prior, family, in_fold))
  }
  if (prior$name == "chen_ibrahim") {
    columns <- identified_columns(rows, columns, "The Chen-Ibrahim prior", in_fold)
  }
  varying <- take_columns(rows, columns)
  model <- switch(prior$name,
    gelman = gelman_mode(varying, prior, family, in_fold, gelman_solver),
    chen_ibrahim = chen_ibrahim_mode(varying, prior, family, in_fold),
    shrinkage = shrinkage_model(varying, prior, family, in_fold),
    stop_input("prior must come from prior_raftery() or one of its kin.")
  )
  model$target$columns <- columns
  model$coef <- spread_coef(model$coef, columns, ncol(rows$x))
  if (family$is_linear) model$s2 <- model$dispersion
  if (!in_fold || prior$folds_need_w) {
    model$covariance <- model$covariance %||% covariance_from_root(model$root, 0, columns)
    model$covariance$columns <- columns
  }
  model
}

# Most priors are scaled by the spread of y. With none, the model is its intercept.
constant_model <- function(rows, prior, family) {
  intercept <- less_offset(family$linkfun(rows$y), rows)[1]
  total <- sum(rows$weights)
  list(
    coef = c(intercept, numeric(ncol(rows$x))),
    s2 = if (family$is_linear) (prior[["a"]] %||% 0) / max(1, total + (prior[["d"]] %||% 0) - 2),
    covariance = list(columns = integer(), base = 1 / total, centre = numeric())
  )
}
