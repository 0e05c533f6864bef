# Towards its end, a GLM's path is so near the unpenalised fit that the deviance is quadratic. It is
# then a Gaussian lasso on a few rows. This is for long tables, where that end takes most of
# glmnet's time, and only for paths that are on the way to a result.

# The coefficients at the last of the `lambdas`; or NULL. They are as many as meet glmnet's own
# rule: no step in one coefficient gains more than `tol` times the null deviance. The problem may
# have coefficients that are `near` the end; and either a root of its own Hessian there, or a
# similar problem's Hessian for a unit of weight.
quadratic_tail <- function(problem, lambdas, spec) {
  # The first third of a path is never near enough.
  lambdas <- lambdas[-seq_len(length(lambdas) %/% 3)]
  usable <- which(is.finite(problem$penalty_weights))
  x_mean <- weighted_means(problem$x, problem$weights)[usable]
  x <- cbind(1, centred(take_columns(problem, usable)$x, x_mean))
  near <- problem[["near"]][c(1, usable + 1)]
  start <- if (is.null(near)) null_start(problem, spec, ncol(x)) else about_means(near, x_mean)
  total <- sum(problem$weights)
  hessian <- problem$unit_hessian[c(1, usable + 1), c(1, usable + 1)]
  start <- borrowed_steps(x, problem, spec, start, if (!is.null(hessian)) hessian * total)
  root <- problem$own_root
  root <- if (NCOL(root) == ncol(x)) root_about_means(root, x_mean)
  end <- damped_newton(x, problem, spec, start, 0, max(3 * sqrt(spec$tol), 1e-7), root) %||%
    return(NULL)
  root <- end$root
  slopes_root <- root[-1, -1, drop = FALSE]
  sds <- sqrt(drop(crossprod(problem$weights, x^2))[-1] / total)
  penalties <- unit_penalties(problem, replace(problem$penalty_weights, usable, sds))[usable]
  short <- rows_of_root(cbind(slopes_root, slopes_root %*% end$coef[-1]), numeric(ncol(x)), total)
  gaussian <- replace(spec, c("family", "link"), c("gaussian", "identity"))
  slopes <- lasso_path(
    c(short, list(penalty_weights = penalties, standardize = FALSE)),
    lambdas / glmnet_rescaling(penalties), gaussian
  )[-1, , drop = FALSE]
  if (ncol(slopes) < length(lambdas)) {
    return(NULL)
  }
  coef <- rbind(end$coef[1] - root[1, -1] %*% (slopes - end$coef[-1]) / root[1, 1], slopes)
  null_deviance <- total_deviance(problem, null_predictor(problem, spec), spec)
  hessian <- crossprod(root)
  is_close <- function(k) {
    eta <- drop(plus_offset(x %*% coef[, k], problem))
    score <- crossprod(x, problem$weights * kernel_slope(problem$y, eta, spec))
    errors <- score + hessian %*% (coef[, k] - end$coef)
    isTRUE(max(errors^2 / diag(hessian)) <= spec$tol * null_deviance)
  }
  far <- 0
  close <- length(lambdas) + 1
  while (close - far > 1) {
    middle <- (far + close) %/% 2
    if (is_close(middle)) close <- middle else far <- middle
  }
  if (close <= length(lambdas)) {
    note_solver(spec, "quadratic")
    apply(coef[, close:length(lambdas), drop = FALSE], 2, function(one) {
      spread_coef(about_means(one, -x_mean), usable, ncol(problem$x))
    })
  }
}
