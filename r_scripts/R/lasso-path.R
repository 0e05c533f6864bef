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

# Coefficients, intercept first, with one column for each of the decreasing `lambdas` that
# glmnet reached. It has fewer columns than `lambdas` where glmnet did not converge.
lasso_path <- function(problem, lambdas, spec) {
  p <- ncol(problem$x)
  if (!any(is_penalised(problem$penalty_weights)) || has_constant_response(problem, spec)) {
    return(matrix(unpenalised_coef(problem, spec), p + 1, length(lambdas)))
  }
  usable <- which(is.finite(problem$penalty_weights))
  fit <- run_glmnet(take_columns(problem, usable), problem$penalty_weights[usable], lambdas, spec)
  reached <- if (is.null(fit) || is.infinite(fit$lambda[1])) 0 else length(fit$lambda)
  coef <- matrix(0, p + 1, reached)
  if (reached > 0) {
    coef[1, ] <- fit$a0
    # beta is a compressed sparse matrix. Filling from its slots skips a dense copy.
    beta <- fit$beta
    starts <- rep.int((seq_len(reached) - 1) * (p + 1), beta@p[-1] - beta@p[-(reached + 1)])
    kept <- beta@i < length(usable)
    coef[starts[kept] + usable[beta@i[kept] + 1] + 1] <- beta@x[kept]
    if (any(abs(beta@x) >= 9e35)) {
      stop_input("A coefficient passed 9e35, which glmnet takes for infinity. Rescale X or y.")
    }
  }
  if (isTRUE(fit$doubtful)) coef <- optimal_part(problem, coef, lambdas, spec)
  coef
}

# glmnet's answer, and the `inputs` that it was given.
run_glmnet <- function(problem, weights, lambdas, spec) {
  x <- problem$x
  if (ncol(x) == 1) {
    # glmnet wants two columns. It ignores a constant one, and equal weights rescale to 1.
    x <- cbind(x, 0)
    weights <- c(1, 1)
  }
  compiled <- spec$family == "gaussian" || spec$family == "poisson" || spec$link == "logit"
  y <- if (spec$link == "logit") cbind(1 - problem$y, problem$y) else problem$y
  solve_path <- function(family) {
    fit <- call_glmnet(
      x, y, family,
      weights = problem$weights, offset = problem$offset, lambda = lambdas,
      penalty.factor = weights, standardize = problem$standardize, spec = spec
    )
    inputs <- list(x = x, y = y, family = family, penalty_factor = weights)
    c(fit[c("lambda", "a0", "beta")], list(inputs = inputs))
  }
  if (compiled) {
    return(muffling("error code|empty model", solve_path(spec$family)))
  }
  fit <- newton_path(solve_path(stats_family(spec, quasi = TRUE)))
  if (inherits(fit, "error") && spec$link == "log") {
    fit <- newton_path(solve_path(cautious_gamma(y)), doubtful = TRUE)
  }
  if (inherits(fit, "error")) {
    stop_convergence(
      "glmnet diverged with the ", spec$link, " link (", conditionMessage(fit), "). Try ",
      if (spec$link == "log") "larger lambdas." else "the family's default link."
    )
  }
  fit
}

# Fisher scoring overshoots for skewed y, where the true curvature y / mu is far above the
# expected one. This family has the same score and deviance, and steps by the larger of the two.
cautious_gamma <- function(y) {
  family <- stats::Gamma("log")
  family$mu.eta <- function(eta) pmax(exp(eta), y)
  family$variance <- function(mu) mu * pmax(mu, y)
  family
}

# glmnet 5 deprecates the arguments `thresh` and `maxit`, in favour of `control`.
call_glmnet <- function(..., spec, glmnet = glmnet::glmnet) {
  if ("control" %in% names(formals(glmnet))) {
    glmnet(..., control = list(thresh = spec$tol, maxit = spec$max_iter))
  } else {
    glmnet(..., thresh = spec$tol, maxit = spec$max_iter)
  }
}

# For other links glmnet runs Newton's method in R. That warns of trouble without saying at
# which lambda, and raises errors of its own when it diverges. Such an error is returned.
newton_path <- function(solving, doubtful = FALSE) {
  fit <- tryCatch(
    withCallingHandlers(solving, warning = function(raised) {
      doubtful <<- TRUE
      invokeRestart("muffleWarning")
    }),
    error = identity
  )
  if (inherits(fit, "error")) {
    return(fit)
  }
  # A square path can come back as a triangular or diagonal matrix, whose slots differ.
  fit$beta <- methods::as(methods::as(fit$beta, "generalMatrix"), "CsparseMatrix")
  c(fit, doubtful = doubtful)
}

# The leading columns of `coef` that meet the optimality conditions, to what `tol` can promise.
optimal_part <- function(problem, coef, lambdas, spec) {
  usable <- is.finite(problem$penalty_weights)
  sds <- column_sds(problem$x, problem$weights)
  unit_penalty <- bound_weights(problem, sds) * glmnet_rescaling(problem$penalty_weights)
  penalty <- tcrossprod(unit_penalty, lambdas[seq_len(ncol(coef))])
  gradient <- loss_gradient(problem, coef, spec)
  signs <- sign(coef[-1, , drop = FALSE])
  violation <- ifelse(signs == 0, abs(gradient) - penalty, abs(gradient + signs * penalty))
  start <- linear_predictor(unpenalised_coef(problem, spec), problem)
  scale <- sds * column_sds(kernel_slope(problem$y, start, spec), problem$weights)
  worst <- apply((violation / scale)[usable, , drop = FALSE], 2, max)
  coef[, cumprod(!is.na(worst) & worst <= max(30 * sqrt(spec$tol), 1e-6)) == 1, drop = FALSE]
}

stop_unreached <- function(lambda) {
  stop_convergence(
    "glmnet did not converge at lambda = ", format(lambda), ", which the fit needs. ",
    "Raise max_iter or tol, or use a larger lambda."
  )
}

check_reached <- function(path, lambdas, lambda) {
  if (match(lambda, lambdas) > ncol(path)) stop_unreached(lambda)
  if (ncol(path) < length(lambdas)) {
    warn_plasso(
      "convergence_path", "glmnet converged at only the largest ", ncol(path), " of ",
      length(lambdas), " lambdas, so the path is short. The chosen lambda is among them."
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
