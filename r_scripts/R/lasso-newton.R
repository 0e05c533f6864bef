# The lasso's optimality conditions, and a solver for where glmnet does not meet them. glmnet takes
# whole steps of Fisher scoring, which overshoot for skewed means or widely spread offsets.

# The breach of the conditions that `tol` can leave, in sds of a column times those of the score.
optimality_slack <- function(tol) max(30 * sqrt(tol), 1e-6)

# The score of a selected column must equal its penalty, and that of any other be below it.
breaches <- function(score, coef, penalty) {
  ifelse(coef == 0, abs(score) - penalty, abs(score - sign(coef) * penalty))
}

# The sd of the rows' scores with no predictors. Where the means are flat, rounding is all there is.
score_scale <- function(problem) {
  eta <- null_predictor(problem, problem$family)
  size <- function(y) sqrt(weighted_means(problem$family$slope(y, eta)^2, problem$weights))
  size(problem$y) + 1e-8 * size(2 * problem$y)
}

# The leading columns of `coef` that meet the conditions, to within `slack`.
optimal_part <- function(problem, coef, lambdas, slack) {
  usable <- is.finite(problem$penalty_weights)
  sds <- column_sds(problem$x, problem$weights)
  penalty <- tcrossprod(unit_penalties(problem, sds), lambdas[seq_len(ncol(coef))])
  slopes <- breaches(-loss_gradient(problem, coef), coef[-1, , drop = FALSE], penalty) / sds
  scores <- problem$family$slope(problem$y, linear_predictor(coef, problem))
  intercept <- abs(weighted_means(scores, problem$weights))
  worst <- apply(rbind(intercept, slopes[usable, , drop = FALSE]), 2, max) / score_scale(problem)
  coef[, cumprod(!is.na(worst) & worst <= slack) == 1, drop = FALSE]
}

# `coef` with a column for each further lambda that Newton's method solves. A step counts as 1,000
# of glmnet's passes, and each lambda may use `max_iter`.
continued_by_newton <- function(problem, coef, lambdas) {
  usable <- which(is.finite(problem$penalty_weights))
  x_mean <- weighted_means(problem$x, problem$weights)[usable]
  sds <- column_sds(problem$x, problem$weights)
  unit_penalty <- c(0, (unit_penalties(problem, sds) / sds)[usable])
  sds <- sds[usable]
  z <- centred(take_columns(problem, usable)$x, x_mean) / each_row(sds, nrow(problem$x))
  rows <- make_rows(cbind(1, z), problem$y, problem$weights / sum(problem$weights), problem$offset)
  start <- if (ncol(coef) > 0) coef[, ncol(coef)] else unpenalised_coef(problem)
  standard <- about_means(start[c(1, usable + 1)], x_mean) * c(1, sds)
  scale <- score_scale(problem)
  for (lambda in lambdas[seq_along(lambdas) > ncol(coef)]) {
    standard <- newton_lasso(rows, standard, lambda * unit_penalty, scale, problem)
    if (is.null(standard)) break
    solved <- spread_coef(about_means(standard / c(1, sds), -x_mean), usable, ncol(problem$x))
    coef <- cbind(coef, solved, deparse.level = 0)
    take_note("solvers", "newton")
  }
  coef
}

# An active-set method. While the selected columns and their signs hold, the objective is smooth.
# Each step is Newton's for those columns, with the one that breaches the conditions most. It ends
# where a coefficient reaches 0, and is halved until the objective falls. NULL if it fails.
newton_lasso <- function(rows, coef, penalty, scale, problem) {
  family <- problem$family
  predictor <- function(coef) drop(plus_offset(rows$x %*% coef, rows))
  objective <- function(coef) {
    total_deviance(rows, predictor(coef), family) / 2 + sum(penalty * abs(coef))
  }
  breach <- Inf
  for (count in seq_len(problem$control$max_iter %/% 1000)) {
    eta <- predictor(coef)
    score <- drop(crossprod(rows$x, rows$weights * family$slope(rows$y, eta)))
    before <- max(breach)
    breach <- breaches(score, coef, penalty) / scale
    # Rounding may keep the last digits out of reach.
    tolerance <- if (isTRUE(max(breach) < before / 2)) 1e-9 else 1e-7
    if (!isTRUE(max(breach) > tolerance)) break
    signs <- sign(coef)
    worst <- which.max(breach)
    if (signs[worst] == 0) signs[worst] <- sign(score[worst])
    curvature <- rows$weights * family$curvature(rows$y, eta)
    direction <- function(active) {
      weighted <- rows$x[, active, drop = FALSE] * sqrt(curvature)
      # The ridge keeps collinear columns solvable: the step then runs on until one reaches 0.
      root <- hessian_root(weighted, 1e-13 * colSums(weighted^2) + 1e-300)
      replace(0 * coef, active, solve_by_root(root, (score - signs * penalty)[active]))
    }
    step <- direction(signs != 0 | penalty == 0)
    # A column that would enter with the wrong sign waits until the others are solved.
    if (any(coef == 0 & penalty > 0 & step * signs < 0)) step <- direction(coef != 0 | penalty == 0)
    shares <- ifelse(penalty > 0 & step * coef < 0, -coef / step, Inf)
    step <- step * min(1, shares)
    if (min(shares) <= 1) step[which.min(shares)] <- -coef[which.min(shares)]
    if (!all(is.finite(step))) break
    value <- objective(coef)
    # Close to the solution, rounding in the objective hides what a step gains.
    is_close <- max(breach) < 1e-5 && max(abs(rows$x %*% step)) < 1e-3
    if (!is_close) step <- descending(objective, coef, step, value)
    moved <- coef + step
    if (identical(moved, coef) || (is_close && count > 50)) break
    coef <- moved
  }
  if (isTRUE(max(breach) <= optimality_slack(problem$control$tol))) coef
}
