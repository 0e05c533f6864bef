# The paper's objective, with row weights v, and the penalty on glmnet's scale:
#   min  sum(v_i [b(theta_i) - y-bar_i theta_i]) / sum(v_i) + lambda c sum(w_j sd_j |beta_j|),
# where c = p / sum(w_j), and sd_j is x_j's v-weighted sd if we `standardize`, or else 1.
# A `problem` is rows whose y is y-bar and whose weights are v, with the w_j as `penalty_weights`.

make_problem <- function(rows, penalty_weights, standardize, family, control) {
  c(rows, list(
    penalty_weights = penalty_weights, standardize = standardize, family = family, control = control
  ))
}

# The fit to the intercept and the columns of weight zero: the solution for a large lambda.
unpenalised_coef <- function(problem) {
  p <- ncol(problem$x)
  free <- which(problem$penalty_weights == 0)
  if (length(free) == 0 && (problem$family$is_linear || is.null(problem$offset))) {
    y <- less_offset(problem$y, problem)
    average <- if (is_constant(y)) y[1] else weighted_means(y, problem$weights)
    return(c(problem$family$linkfun(average), numeric(p)))
  }
  free <- unaliased(problem, free)
  coef <- maximum_likelihood(take_columns(problem, free), problem$family)
  if (is.null(coef)) {
    stop_input(
      "The unpenalised part of the model has no finite fit, because {columns} separate the ",
      "response. Give them a positive penalty weight.",
      columns = free
    )
  }
  spread_coef(coef, free, p)
}

# The gradient of the objective's first term in the slopes, for each column of `coef`.
loss_gradient <- function(problem, coef) {
  slope <- problem$weights * problem$family$slope(problem$y, linear_predictor(coef, problem))
  # At any solution these sum to zero. Rounding would otherwise be magnified by x's means.
  slope <- slope - tcrossprod(problem$weights, colSums(slope) / sum(problem$weights))
  -crossprod(problem$x, slope) / sum(problem$weights)
}

is_penalised <- function(weights) is.finite(weights) & weights > 0

# Each column's penalty at lambda = 1.
unit_penalties <- function(problem, sds = column_sds(problem$x, problem$weights)) {
  bound_weights(problem, sds) * glmnet_rescaling(problem$penalty_weights)
}

# The least lambda that selects no penalised column, where the solution is `empty`.
largest_lambda <- function(problem, empty, unit_penalty) {
  penalised <- is_penalised(unit_penalty)
  max(abs(loss_gradient(problem, empty)[penalised]) / unit_penalty[penalised])
}

needs_no_solver <- function(problem) {
  !any(is_penalised(problem$penalty_weights)) || has_constant_response(problem, problem$family)
}

# With no penalty and separated data, glmnet returns wherever it happened to stop.
check_finite_optimum <- function(problem) {
  if (any(problem$y %in% problem$family$edges)) {
    usable <- which(is.finite(problem$penalty_weights))
    rows <- take_columns(problem, unaliased(problem, usable))
    if (is.null(maximum_likelihood(rows, problem$family))) {
      stop_input(
        "The data are separated, so no finite fit exists at lambda = 0, or anywhere near so large ",
        "a bound. Use a positive lambda, or a smaller tau."
      )
    }
  }
}
