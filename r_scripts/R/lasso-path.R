# The lasso's solutions along a grid of lambda.

# Coefficients, intercept first, with one column for each of the decreasing `lambdas` that was
# reached: glmnet's as far as they are right, and from there on those of Newton's method.
lasso_path <- function(problem, lambdas) {
  if (needs_no_solver(problem)) {
    return(matrix(unpenalised_coef(problem), ncol(problem$x) + 1, length(lambdas)))
  }
  coef <- glmnet_path(problem, lambdas)$coef
  if (ncol(coef) < length(lambdas)) coef <- continued_by_newton(problem, coef, lambdas)
  with_exact_start(problem, coef, lambdas)
}

# glmnet fits the intercept and any free columns only to within `tol`. That, or rounding, can let a
# penalised column into a model that should have none.
with_exact_start <- function(problem, coef, lambdas) {
  penalised <- which(is_penalised(problem$penalty_weights)) + 1
  if (ncol(coef) > 0 && any(coef[penalised, 1] != 0)) {
    empty <- tryCatch(unpenalised_coef(problem), plasso_input = function(error) NULL)
    largest <- if (!is.null(empty)) largest_lambda(problem, empty, unit_penalties(problem))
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

warn_if_path_short <- function(path, lambdas) {
  if (ncol(path) < length(lambdas)) {
    warn_plasso(
      "convergence_path", "glmnet converged at only the largest ", ncol(path), " of ",
      length(lambdas), " lambdas, so the path is short. The chosen lambda is among them. For the ",
      "whole path, raise max_iter."
    )
  }
}

# The solution at one lambda, reached along the larger values of `grid` and never interpolated.
solve_at <- function(problem, grid, lambda) {
  lambdas <- c(grid[grid > lambda], lambda)
  path <- lasso_path(problem, lambdas)
  if (ncol(path) < length(lambdas)) stop_unreached(lambda)
  path[, ncol(path)]
}
