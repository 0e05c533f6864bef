# Calling glmnet. Its compiled code cannot be interrupted, so it must never be given a problem that
# it would not finish. Each of its loops stops after `maxit` passes, but for the search for a
# logistic intercept beside an offset: see logistic_shift().

# `coef` has a column for each of the leading `lambdas` that glmnet solved, and `inputs` is what
# glmnet was given.
glmnet_path <- function(problem, lambdas) {
  usable <- which(is.finite(problem$penalty_weights))
  inputs <- glmnet_arguments(problem, usable)
  free_memory(length(problem$x))
  fit <- if (!is.null(inputs)) run_glmnet(inputs, problem, lambdas)
  reached <- if (is.null(fit) || is.infinite(fit$lambda[1])) 0 else length(fit$lambda)
  size <- ncol(problem$x) + 1
  coef <- matrix(0, size, reached)
  if (reached > 0) {
    coef[1, ] <- fit$a0 + inputs$shift
    # beta is a compressed sparse matrix. Filling from its slots skips a dense copy.
    beta <- fit$beta
    starts <- rep.int((seq_len(reached) - 1) * size, beta@p[-1] - beta@p[-(reached + 1)])
    kept <- beta@i < length(usable)
    coef[starts[kept] + usable[beta@i[kept] + 1] + 1] <- beta@x[kept]
    if (problem$family$is_linear && any(abs(beta@x) >= 9e35)) {
      stop_input("A coefficient passed 9e35, which glmnet takes for infinity. Rescale X or y.")
    }
    if (!is.null(fit$slack)) coef <- optimal_part(problem, coef, lambdas, fit$slack)
  }
  list(coef = coef, inputs = inputs)
}

# NULL for a problem that glmnet would not finish.
glmnet_arguments <- function(problem, usable) {
  family <- problem$family
  shift <- 0
  if (family$link == "logit" && !is.null(problem$offset)) shift <- logistic_shift(problem)
  if (is.null(shift) || is_too_flat_for_glmnet(problem)) {
    return(NULL)
  }
  x <- take_columns(problem, usable)$x
  # glmnet wants two columns. It ignores a constant one, and equal weights rescale to 1.
  is_single <- length(usable) == 1
  list(
    x = if (is_single) cbind(x, 0) else x,
    penalty_factor = if (is_single) c(1, 1) else problem$penalty_weights[usable],
    y = if (family$link == "logit") cbind(1 - problem$y, problem$y) else problem$y,
    family = family$glmnet %||% family$as_stats(quasi = TRUE),
    offset = if (!is.null(problem$offset)) problem$offset + shift, shift = shift
  )
}

# glmnet seeks the intercept beside an offset by undamped Newton steps from 0, with no limit on
# their number. Returns what to add to the offset so that they end: 0 where possible, which keeps
# the bits of a plain call; else the intercept itself; or NULL, if even that would not do.
logistic_shift <- function(problem) {
  steps_end <- function(eta) {
    for (count in 1:30) {
      mu <- 1 / (1 + exp(-eta))
      step <- sum(problem$weights * (problem$y - mu)) /
        sum(problem$weights * mu * (1 - mu))
      eta <- eta + step
      # Past 36 a mean rounds to 1, and the deviance that scales glmnet's threshold is infinite.
      if (!isTRUE(abs(step) >= 1e-8)) {
        return(isTRUE(max(eta) < 36))
      }
    }
    FALSE
  }
  if (steps_end(problem$offset)) {
    return(0)
  }
  intercept <- null_predictor(problem, problem$family)[1] - problem$offset[1]
  if (steps_end(problem$offset + intercept)) intercept
}

# The logistic and Poisson threshold is `tol` times the null deviance. Where that is lost in
# rounding it may be negative, and then glmnet makes all of its `maxit` passes for nothing.
is_too_flat_for_glmnet <- function(problem) {
  if (problem$family$is_linear || is.null(problem$family$glmnet)) {
    return(FALSE)
  }
  eta <- null_predictor(problem, problem$family)
  terms <- sum(problem$weights * (abs(problem$family$kernel(problem$y, eta)) + problem$y))
  total_deviance(problem, eta, problem$family) < 1e-13 * terms
}

# glmnet's `lambda`, `a0` and `beta`, or NULL if it stops with an error. With an offset, or a link
# that it solves in R, it can be wrong without a word, and its warnings do not say at which lambda.
# Then `slack` says how closely the answer must meet the optimality conditions.
run_glmnet <- function(inputs, problem, lambdas) {
  control <- problem$control
  has_warned <- FALSE
  fit <- tryCatch(
    withCallingHandlers(
      call_glmnet(
        inputs$x, inputs$y, inputs$family,
        weights = problem$weights, offset = inputs$offset, lambda = lambdas,
        penalty.factor = inputs$penalty_factor, standardize = problem$standardize,
        tol = control$tol, passes = min(control$max_iter, control$most_passes)
      )[c("lambda", "a0", "beta")],
      warning = function(raised) {
        has_warned <<- TRUE
        invokeRestart("muffleWarning")
      }
    ),
    error = function(error) if (problem$family$is_linear) stop(error)
  )
  if (is.null(fit)) {
    return(NULL)
  }
  if (is.null(problem$family$glmnet)) {
    # A square path can come back as a triangular or diagonal matrix, whose slots differ.
    fit$beta <- methods::as(methods::as(fit$beta, "generalMatrix"), "CsparseMatrix")
    fit$slack <- optimality_slack(if (has_warned) control$tol else max(control$tol, 1e-7))
  } else if (!problem$family$is_linear && !is.null(inputs$offset)) {
    fit$slack <- optimality_slack(max(control$tol, 1e-7))
  }
  fit
}

# At a tight tol glmnet creeps between columns that are nearly equal, and Newton's method is far
# quicker. So it takes over early on a path that is only on the way to the result.
with_fewer_passes <- function(problem) {
  if (problem$control$tol < 1e-7 && !problem$family$is_linear) problem$control$most_passes <- 5e4
  problem
}

# glmnet 5 deprecates the arguments `thresh` and `maxit`, in favour of `control`.
call_glmnet <- function(..., tol, passes, glmnet = glmnet::glmnet) {
  if ("control" %in% names(formals(glmnet))) {
    glmnet(..., control = list(thresh = tol, maxit = passes))
  } else {
    glmnet(..., thresh = tol, maxit = passes)
  }
}
