# The values of lambda that the path is fitted at.

# `asked` may have the user's `grid` or `fractions`, and a `lambda` or a bound `tau`. Returns the
# decreasing `lambdas`, and among them any fixed `lambda`. A grid of fractions also has those
# `fractions`, and the `exact` path that they refer to.
path_grid <- function(problem, scales, asked, by_fraction) {
  unit_penalty <- scales$bound_weights * scales$rescaling
  whole <- lambda_grid(problem, unit_penalty)
  grid <- if (by_fraction) {
    fraction_grid(exact_path(problem, unit_penalty), asked$fractions %||% (0:99 / 99))
  } else {
    list(lambdas = sort.int(unique(asked$grid %||% whole), decreasing = TRUE))
  }
  lambda <- asked$lambda
  if (!is.null(asked$tau)) {
    weights <- scales$bound_weights
    lambda <- lambda_for_bound(problem, grid$lambdas, asked$tau, weights, whole[1])
  }
  if (!is.null(lambda) && !lambda %in% grid$lambdas) {
    before <- sum(grid$lambdas > lambda)
    grid$lambdas <- append(grid$lambdas, lambda, before)
    if (!is.null(grid$exact)) {
      grid$fractions <- append(grid$fractions, fractions_of(grid$exact, lambda), before)
    }
  }
  c(grid, list(lambda = lambda))
}

# If nothing can enter, all fractions are the one model.
fraction_grid <- function(exact, fractions) {
  fractions <- sort.int(fractions)
  lambdas <- lambdas_of(exact, fractions)
  distinct <- !duplicated(lambdas)
  list(lambdas = lambdas[distinct], fractions = fractions[distinct], exact = exact)
}

first_of_grid <- function(grid, count) {
  grid$lambdas <- grid$lambdas[seq_len(count)]
  grid$fractions <- grid$fractions[seq_len(count)]
  grid
}

# glmnet's grid, but all 100 values: left alone it stops at 99.9% of the deviance explained,
# which noise-free means reach early. `unit_penalty` is each column's penalty at lambda = 1.
lambda_grid <- function(problem, unit_penalty) {
  if (needs_no_solver(problem)) {
    return(0)
  }
  empty <- unpenalised_coef(problem)
  # The margin keeps rounding from letting a predictor into the first model.
  largest <- largest_lambda(problem, empty, unit_penalty) * (1 + 1e-12)
  ratio <- if (nrow(problem$x) < sum(is.finite(unit_penalty))) 1e-2 else 1e-4
  unique(largest * ratio^(0:99 / 99))
}

# The smallest lambda whose solution has sum(w_j |beta_j|) <= tau; 0 if the bound is slack.
lambda_for_bound <- function(problem, grid, tau, weights, largest) {
  if (tau == 0) {
    return(largest)
  }
  excess <- function(lambda) weighted_norm(solve_at(problem, grid, lambda), weights) - tau
  norms <- weighted_norm(lasso_path(problem, grid), weights)
  lower <- grid[which(norms > tau)[1]]
  if (is.na(lower)) {
    # Step down, since lambda = 0 may have no finite solution where the bound still binds.
    below <- c(grid[max(1, length(norms))] * 10^-(1:6), 0)
    lower <- Find(function(lambda) excess(lambda) > 0, below)
    if (is.null(lower)) {
      return(0)
    }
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
