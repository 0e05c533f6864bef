# Calling glmnet. Its compiled code cannot be interrupted, so it must never be given a problem that
# it would not finish. Each of its loops stops after `maxit` passes, but for the search for a
# logistic intercept beside an offset: see logistic_shift().

# `coef` has a column for each of the leading `lambdas` that glmnet solved, and `inputs` is what
# glmnet was given.
glmnet_path <- function(problem, lambdas, spec) {
  usable <- which(is.finite(problem$penalty_weights))
  inputs <- glmnet_arguments(problem, usable, spec)
  free_memory(length(problem$x))
  fit <- if (!is.null(inputs)) run_glmnet(inputs, problem, lambdas, spec)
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
    if (spec$family == "gaussian" && any(abs(beta@x) >= 9e35)) {
      stop_input("A coefficient passed 9e35, which glmnet takes for infinity. Rescale X or y.")
    }
    if (!is.null(fit$slack)) coef <- optimal_part(problem, coef, lambdas, fit$slack, spec)
  }
  list(coef = coef, inputs = inputs)
}

has_compiled_solver <- function(spec) {
  law_of(spec) %in% c("gaussian", "poisson") || spec$link == "logit"
}

# NULL for a problem that glmnet would not finish.
glmnet_arguments <- function(problem, usable, spec) {
  shift <- 0
  if (spec$link == "logit" && !is.null(problem$offset)) shift <- logistic_shift(problem, spec)
  if (is.null(shift) || is_too_flat_for_glmnet(problem, spec)) {
    return(NULL)
  }
  x <- take_columns(problem, usable)$x
  # glmnet wants two columns. It ignores a constant one, and equal weights rescale to 1.
  is_single <- length(usable) == 1
  list(
    x = if (is_single) cbind(x, 0) else x,
    penalty_factor = if (is_single) c(1, 1) else problem$penalty_weights[usable],
    y = if (spec$link == "logit") cbind(1 - problem$y, problem$y) else problem$y,
    family = if (has_compiled_solver(spec)) law_of(spec) else stats_family(spec, quasi = TRUE),
    offset = if (!is.null(problem$offset)) problem$offset + shift, shift = shift
  )
}

# glmnet seeks the intercept beside an offset by undamped Newton steps from 0, with no limit on
# their number. Returns what to add to the offset so that they end: 0 where possible, which keeps
# the bits of a plain call; else the intercept itself; or NULL, if even that would not do.
logistic_shift <- function(problem, spec) {
  steps_end <- function(eta) {
    for (count in 1:30) {
      chances <- 1 / (1 + exp(-eta))
      step <- sum(problem$weights * (problem$y - chances)) /
        sum(problem$weights * chances * (1 - chances))
      eta <- eta + step
      # Past 36 a chance rounds to 1, and the deviance that scales glmnet's threshold is infinite.
      if (!isTRUE(abs(step) >= 1e-8)) {
        return(isTRUE(max(eta) < 36))
      }
    }
    FALSE
  }
  if (steps_end(problem$offset)) {
    return(0)
  }
  intercept <- null_predictor(problem, spec)[1] - problem$offset[1]
  if (steps_end(problem$offset + intercept)) intercept
}

# The logistic and Poisson threshold is `tol` times the null deviance. Where that is lost in
# rounding it may be negative, and then glmnet makes all of its `maxit` passes for nothing.
is_too_flat_for_glmnet <- function(problem, spec) {
  if (spec$family == "gaussian" || !has_compiled_solver(spec)) {
    return(FALSE)
  }
  eta <- null_predictor(problem, spec)
  terms <- sum(problem$weights * (abs(log_kernel(problem$y, eta, spec)) + problem$y))
  total_deviance(problem, eta, spec) < 1e-13 * terms
}

# glmnet's `lambda`, `a0` and `beta`, or NULL if it stops with an error. With an offset, or a link
# that it solves in R, it can be wrong without a word, and its warnings do not say at which lambda.
# Then `slack` says how closely the answer must meet the optimality conditions.
run_glmnet <- function(inputs, problem, lambdas, spec) {
  # At a tight tol glmnet creeps between columns that are nearly equal, and Newton's method is far
  # quicker. Only a path that is `on_the_way` to the result need not have glmnet's own bits.
  if (isTRUE(spec$on_the_way) && spec$tol < 1e-7 && spec$family != "gaussian") {
    spec$max_iter <- min(spec$max_iter, 5e4)
  }
  has_warned <- FALSE
  fit <- tryCatch(
    withCallingHandlers(
      call_glmnet(
        inputs$x, inputs$y, inputs$family,
        weights = problem$weights, offset = inputs$offset, lambda = lambdas,
        penalty.factor = inputs$penalty_factor, standardize = problem$standardize, spec = spec
      )[c("lambda", "a0", "beta")],
      warning = function(raised) {
        has_warned <<- TRUE
        invokeRestart("muffleWarning")
      }
    ),
    error = function(error) if (spec$family == "gaussian") stop(error)
  ) %||% return(NULL)
  if (!has_compiled_solver(spec)) {
    # A square path can come back as a triangular or diagonal matrix, whose slots differ.
    fit$beta <- methods::as(methods::as(fit$beta, "generalMatrix"), "CsparseMatrix")
    fit$slack <- optimality_slack(if (has_warned) spec$tol else max(spec$tol, 1e-7))
  } else if (spec$family != "gaussian" && !is.null(inputs$offset)) {
    fit$slack <- optimality_slack(max(spec$tol, 1e-7))
  }
  fit
}

# glmnet 5 deprecates the arguments `thresh` and `maxit`, in favour of `control`.
call_glmnet <- function(..., spec, glmnet = glmnet::glmnet) {
  if ("control" %in% names(formals(glmnet))) {
    glmnet(..., control = list(thresh = spec$tol, maxit = spec$max_iter))
  } else {
    glmnet(..., thresh = spec$tol, maxit = spec$max_iter)
  }
}
