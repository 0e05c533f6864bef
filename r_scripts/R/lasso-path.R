# The lasso on the predictive means:
#   min  sum(v_i [b(theta_i) - y-bar_i theta_i]) / sum(v_i) + lambda sum(w_j |beta_j|).

# The fit to the intercept and the columns of weight zero: the solution for a large lambda.
unpenalised_coef <- function(problem, spec) {
  p <- ncol(problem$x)
  free <- which(problem$penalty_weights == 0)
  if (length(free) == 0 && (spec$family == "gaussian" || is.null(problem$offset))) {
    y <- less_offset(problem$y, problem)
    average <- if (is_constant(y)) y[1] else weighted_means(y, problem$weights)
    return(c(apply_link(average, spec), numeric(p)))
  }
  free <- unaliased(problem, free)
  coef <- maximum_likelihood(take_columns(problem, free), spec) %||% stop_input(
    "The unpenalised part of the model has no finite fit, because {columns} separate the ",
    "response. Give them a positive penalty weight.",
    columns = free
  )
  spread_coef(coef, free, p)
}

# The gradient of the objective's first term in the slopes, for each column of `coef`.
loss_gradient <- function(problem, coef, spec) {
  slope <- problem$weights * kernel_slope(problem$y, linear_predictor(coef, problem), spec)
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
largest_lambda <- function(problem, empty, unit_penalty, spec) {
  penalised <- is_penalised(unit_penalty)
  max(abs(loss_gradient(problem, empty, spec)[penalised]) / unit_penalty[penalised])
}

needs_no_solver <- function(problem, spec) {
  !any(is_penalised(problem$penalty_weights)) || has_constant_response(problem, spec)
}

# Coefficients, intercept first, with one column for each of the decreasing `lambdas` that was
# reached: glmnet's as far as they are right, and from there on those of Newton's method.
lasso_path <- function(problem, lambdas, spec) {
  if (needs_no_solver(problem, spec)) {
    return(matrix(unpenalised_coef(problem, spec), ncol(problem$x) + 1, length(lambdas)))
  }
  has_tail <- isTRUE(spec$on_the_way) && spec$family != "gaussian" && length(lambdas) > 10 &&
    is_long(problem, spec, 20)
  tail <- if (has_tail) quadratic_tail(problem, lambdas, spec)
  if (!is.null(tail)) lambdas <- utils::head(lambdas, -ncol(tail))
  coef <- glmnet_path(problem, lambdas, spec)$coef
  if (ncol(coef) < length(lambdas)) coef <- continued_by_newton(problem, coef, lambdas, spec)
  coef <- with_exact_start(problem, coef, lambdas, spec)
  if (!is.null(tail) && ncol(coef) == length(lambdas)) cbind(coef, tail) else coef
}

# glmnet fits the intercept and any free columns only to within `tol`. That, or rounding, can let a
# penalised column into a model that should have none.
with_exact_start <- function(problem, coef, lambdas, spec) {
  penalised <- which(is_penalised(problem$penalty_weights)) + 1
  if (ncol(coef) > 0 && any(coef[penalised, 1] != 0)) {
    empty <- tryCatch(unpenalised_coef(problem, spec), plasso_input = function(error) NULL)
    largest <- if (!is.null(empty)) largest_lambda(problem, empty, unit_penalties(problem), spec)
    first <- which(lambdas[seq_len(ncol(coef))] >= largest)
    if (length(first) > 0) coef[, first] <- empty
  }
  coef
}

stop_unreached <- function(lambda) {
  stop_convergence(
    "glmnet did not converge at lambda = ", format(lambda), ", which the fit needs. ",
    "Raise max_iter."
  )
}

check_reached <- function(path, lambdas, lambda) {
  if (match(lambda, lambdas) > ncol(path)) stop_unreached(lambda)
  if (ncol(path) < length(lambdas)) {
    warn_plasso(
      "convergence_path", "glmnet converged at only the largest ", ncol(path), " of ",
      length(lambdas), " lambdas, so the path is short. The chosen lambda is among them. For the ",
      "whole path, raise max_iter."
    )
  }
}

# The solution at one lambda, reached along the larger values of `grid` and never interpolated.
solve_at <- function(problem, grid, lambda, spec) {
  lambdas <- c(grid[grid > lambda], lambda)
  path <- lasso_path(problem, lambdas, spec)
  if (ncol(path) < length(lambdas)) stop_unreached(lambda)
  path[, ncol(path)]
}
