# In lambda c sum(w_j sd_j |beta_j|), c is glmnet_rescaling(), and w_j sd_j is bound_weights().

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
penalty_scales <- function(problem) {
  sds <- column_sds(problem$x, problem$weights)
  check_spread(problem, sds)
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

# For links without compiled code, glmnet silently drops a column whose variance is this small.
check_spread <- function(problem, sds) {
  tiny <- which(sds < 1e-7 & is.finite(problem$penalty_weights))
  if (is.null(problem$family$glmnet) && length(tiny) > 0) {
    stop_input(
      "For this family and link, glmnet takes a standard deviation below 1e-7 for zero. ",
      "Rescale {columns}.",
      columns = tiny
    )
  }
}
