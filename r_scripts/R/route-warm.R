# The route "warm": under the Gelman prior, a long table's folds start from the fit to all the data.

# In place of gelman_fit(): a solver that remembers that fit.
warm_solver <- function() {
  whole <- NULL
  function(rows, prior, family, in_fold) {
    fit <- if (in_fold) warm_fit(rows, prior, family, whole)
    if (is.null(fit)) fit <- gelman_fit(rows, prior, family, in_fold)
    if (!in_fold) {
      whole <<- c(fit[c("coef", "prior_sd", "dispersion", "root")], total = sum(rows$weights))
    }
    fit
  }
}

# A fold with many rows for each column has one fixed point, so the start does not matter. But a
# narrow t prior can give several: its tails curve the wrong way, by up to half of `bend`.
warm_fit <- function(rows, prior, family, whole) {
  if (length(whole$coef) != ncol(rows$x) + 1 || !is_long(rows, 20)) {
    return(NULL)
  }
  restart <- function(state, x, x_mean) {
    warm_start(state, x, x_mean, rows, family, whole, prior$control$tol)
  }
  fit <- gelman_iteration(rows, prior, family, "warm", FALSE, restart)
  if (is.null(fit)) {
    return(NULL)
  }
  bend <- fit$dispersion * (1 + 1 / prior$df) / (4 * fit$scale^2)
  if (all(diag(fit$gram) > bend) && isTRUE(fit$converged) && solves_score(fit, rows, family)) {
    take_note("routes", "warm")
    fit
  }
}

# From the fit to all the data, by cheap steps that borrow its Hessian. The steps left are then so
# short that the rows' information can stay as it is, until it drifts by a thousandth.
warm_start <- function(state, x, x_mean, rows, family, warm, tol) {
  hessian <- crossprod(root_about_means(warm$root, x_mean)) * sum(rows$weights) / warm$total
  precision <- warm$dispersion / warm$prior_sd^2
  theta <- borrowed_steps(x, rows, family, about_means(warm$coef, x_mean), hessian, precision, tol)
  state$eta <- drop(plus_offset(x %*% theta, rows))
  state[c("prior_sd", "dispersion")] <- warm[c("prior_sd", "dispersion")]
  c(state, most_drift = 1e-3)
}

# Steps that borrow the `hessian` of a similar problem. For many columns they cost far less than
# Newton's own. They stop once they no longer shrink quickly.
borrowed_steps <- function(x, rows, family, coef, hessian, precision, tol) {
  root <- cholesky_or_null(hessian + diag(precision, ncol(x)))
  if (is.null(root)) {
    return(coef)
  }
  kept <- coef
  before <- Inf
  repeat {
    newton <- newton_step(x, rows, family, coef, precision, drop(x %*% coef), root)
    if (!isTRUE(newton$gain < before / 4)) {
      return(kept)
    }
    kept <- coef
    before <- newton$gain
    coef <- coef + newton$step
    if (before < tol * root[1, 1]^2) {
      return(coef)
    }
  }
}
