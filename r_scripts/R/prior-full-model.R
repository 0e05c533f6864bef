# The full model under a prior, and what it predicts:
#   y-bar(x) = E[ y | x, data ],   and if Gaussian, Var[ y | x, data ] = s^2 w(x).

# `points` is a named list of row sets. The result has the `model`; its `family`, with any theta;
# and under each set's name, the `mean` y-bar and perhaps `w`. `fold` is 0 for all the data.
bayesian_model <- function(training, columns, points, options, fold, with_w, gelman_solver) {
  prior <- options$prior
  family <- learned_family(
    options$family, training, columns, prior, fold > 0, options$tol, gelman_solver
  )
  model <- posterior_mode(training, columns, prior, family, fold > 0, gelman_solver)
  if (!is.null(model$overdispersion)) family <- family$with_overdispersion(model$overdispersion)
  if (!is.null(prior$mcmc) && !is.null(model$target)) {
    model <- sample_posterior(model, prior, family, fold)
  }
  warn_if_worse_than_null(model$coef, training, family)
  model$target <- model$root <- NULL
  predictions <- lapply(points, function(rows) {
    predicted <- if (is.null(model$draws)) {
      list(mean = plugin_means(model$coef, rows, prior, family))
    } else {
      posterior_means(model$draws, rows, family)
    }
    if (with_w) predicted$w <- variance_factor(model$covariance, rows$x)
    predicted
  })
  if (!is.null(model$draws)) warn_if_unmixed(model, predictions$design, family)
  c(list(model = model, family = family), predictions)
}

# y-bar = g^-1(x' beta-tilde): exact if conjugate, and else the paper's plug-in. The two products
# differ only in rounding: the second gives bayesglm's fitted values to the bit.
plugin_means <- function(coef, rows, prior, family) {
  eta <- if (is_conjugate(prior) || prior$name %in% learned_priors) {
    linear_predictor(coef, rows)
  } else {
    plus_offset(cbind(1, rows$x) %*% coef, rows)
  }
  family$linkinv(drop(eta))
}
