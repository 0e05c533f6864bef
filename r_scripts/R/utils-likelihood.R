# The maximum likelihood coefficients, or NULL where no finite and unique ones exist.
maximum_likelihood <- function(rows, spec) {
  if (ncol(rows$x) >= nrow(rows$x)) {
    return(NULL)
  }
  squares <- least_squares(rows)
  if (spec$family == "gaussian" || length(squares$aliased) > 0) {
    return(least_squares_coef(squares))
  }
  x <- cbind(1, centred(rows$x, squares$x_mean))
  coef <- scoring_steps(x, rows, spec, NULL, 1e-10, 100)
  # Starting from y itself can overshoot where starting from the mean does not.
  from_mean <- apply_link(weighted_means(rows$y, rows$weights), spec)
  coef <- settled(x, rows, spec, coef) %||% settled(
    x, rows, spec, scoring_steps(x, rows, spec, c(from_mean, numeric(ncol(rows$x))), 1e-10, 100)
  )
  if (!is.null(coef)) c(coef[1] - sum(squares$x_mean * coef[-1]), coef[-1])
}

# Under separation glm.fit reports convergence, because the deviance stops falling. But the
# linear predictor keeps moving, by about 1 in each step, and that tells the two cases apart.
settled <- function(x, rows, spec, coef) {
  for (extra in 1:8) {
    if (is.null(coef)) break
    before <- coef
    coef <- scoring_steps(x, rows, spec, before, 1e-10, 1)
    if (is.null(coef)) break
    scale <- if (spec$link == "inverse") max(abs(x %*% coef)) else 1
    if (max(abs(x %*% (coef - before))) < 1e-4 * scale) {
      return(coef)
    }
  }
  NULL
}

scoring_steps <- function(x, rows, spec, start, epsilon, steps) {
  fit <- tryCatch(
    suppressWarnings(stats::glm.fit(
      x, rows$y, rows$weights, start,
      offset = rows$offset, family = stats_family(spec, quasi = TRUE),
      control = list(epsilon = epsilon, maxit = steps)
    )),
    error = function(error) NULL
  )
  if (!is.null(fit) && all(is.finite(fit$coefficients))) unname(fit$coefficients)
}
