# The values of lambda that the path is fitted at.

# `asked` may have the user's `grid`, and a `lambda` or a bound `tau`. Returns the decreasing
# `lambdas`, and among them any fixed `lambda`.
path_grid <- function(problem, scales, asked, spec) {
  whole <- lambda_grid(problem, scales$bound_weights * scales$rescaling, spec)
  lambdas <- if (is.null(asked$grid)) whole else sort.int(unique(asked$grid), decreasing = TRUE)
  lambda <- asked$lambda
  if (!is.null(asked$tau)) {
    lambda <- lambda_for_bound(problem, lambdas, asked$tau, scales$bound_weights, whole[1], spec)
  }
  if (!is.null(lambda)) lambdas <- c(lambdas[lambdas > lambda], lambda, lambdas[lambdas < lambda])
  list(lambdas = lambdas, lambda = lambda)
}

# glmnet's grid, but all 100 values: left alone it stops at 99.9% of the deviance explained,
# which noise-free means reach early. `unit_penalty` is each column's penalty at lambda = 1.
lambda_grid <- function(problem, unit_penalty, spec) {
  penalised <- is_penalised(unit_penalty)
  if (!any(penalised) || has_constant_response(problem, spec)) {
    return(0)
  }
  gradient <- loss_gradient(problem, unpenalised_coef(problem, spec), spec)
  # The margin keeps rounding from letting a predictor into the first model.
  largest <- max(abs(gradient[penalised]) / unit_penalty[penalised]) * (1 + 1e-12)
  ratio <- if (nrow(problem$x) < sum(is.finite(unit_penalty))) 1e-2 else 1e-4
  unique(largest * ratio^(0:99 / 99))
}

# The smallest lambda whose solution has sum(w_j |beta_j|) <= tau; 0 if the bound is slack.
lambda_for_bound <- function(problem, grid, tau, weights, largest, spec) {
  if (tau == 0) {
    return(largest)
  }
  excess <- function(lambda) weighted_norm(solve_at(problem, grid, lambda, spec), weights) - tau
  norms <- weighted_norm(lasso_path(problem, grid, spec), weights)
  lower <- grid[which(norms > tau)[1]]
  if (is.na(lower)) {
    # Step down, since lambda = 0 may have no finite solution where the bound still binds.
    below <- c(grid[max(1, length(norms))] * 10^-(1:6), 0)
    lower <- Find(function(lambda) excess(lambda) > 0, below) %||% return(0)
  }
  feasible <- min(grid[grid > lower], largest)
  if (excess(feasible) > 0) {
    return(feasible)
  }
  # glmnet's norm is only nearly continuous in lambda, so keep the best feasible value seen.
  stats::uniroot(function(lambda) {
    over <- excess(lambda)
    if (over <= 0) feasible <<- min(feasible, lambda)
    over
  }, c(lower, feasible), tol = 1e-13 * feasible)
  feasible
}
