# The penalty lambda * sum(w_j |beta_j|), and the scale that glmnet puts on it.

# The weights w_j, before standardising: equal, the user's, or 1 / |beta-tilde_j| with the MLE
# or the posterior mode. `model` is the full model, where one has been fitted.
penalty_weights <- function(training, columns, model, spec, in_fold) {
  p <- ncol(training$x)
  if (!is.character(spec$penalty_weights)) {
    return(spec$penalty_weights %||% rep(1, p))
  }
  if (spec$penalty_weights == "mle") {
    varying <- take_columns(training, columns)
    coef <- maximum_likelihood(varying, spec)
    if (!is.null(coef)) {
      return(1 / abs(spread_coef(coef, columns, p)[-1]))
    }
    warn_plasso(
      "mle", "No finite, unique maximum likelihood estimate exists (",
      why_no_maximum(varying, spec), "), so the penalty weights use the posterior mode."
    )
  }
  1 / abs((model$coef %||% posterior_mode(training, columns, spec, in_fold)$coef)[-1])
}

# glmnet multiplies the weights by this, so that they sum to the number of columns it is given.
# Columns of infinite weight never reach it.
glmnet_rescaling <- function(weights) {
  finite <- weights[is.finite(weights)]
  if (any(finite > 0)) length(finite) / sum(finite) else 1
}

# The weights on the original scale of x: those in the bound sum(w_j |beta_j|) <= tau.
bound_weights <- function(problem, sds) {
  weights <- problem$penalty_weights
  if (problem$standardize) ifelse(is.finite(weights), weights * sds, Inf) else weights
}

# The weights in each of their forms, and the columns' standard deviations.
penalty_scales <- function(problem, spec) {
  sds <- column_sds(problem$x, problem$weights)
  check_spread(problem, sds, spec)
  list(
    raw_weights = problem$penalty_weights, bound_weights = bound_weights(problem, sds),
    rescaling = glmnet_rescaling(problem$penalty_weights), x_sds = sds
  )
}

# sum(w_j |beta_j|) for each column of `coef`.
weighted_norm <- function(coef, weights) {
  finite <- which(is.finite(weights))
  drop(crossprod(weights[finite], abs(as.matrix(coef)[finite + 1, , drop = FALSE])))
}
