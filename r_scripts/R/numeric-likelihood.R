# Maximum likelihood. No solver's word is taken for convergence: an answer stands only if a
# further Newton step leaves it where it is.

has_constant_response <- function(rows, family) {
  (family$is_linear || is.null(rows$offset)) && is_constant(less_offset(rows$y, rows))
}

# The maximum likelihood coefficients, or NULL where no finite and unique ones exist. With a
# `start` near the answer, glm.fit is not needed.
maximum_likelihood <- function(rows, family, start = NULL) {
  if (ncol(rows$x) >= nrow(rows$x)) {
    return(NULL)
  }
  squares <- least_squares(rows)
  if (family$is_linear || length(squares$aliased) > 0) {
    return(least_squares_coef(squares))
  }
  x <- cbind(1, centred(rows$x, squares$x_mean))
  coef <- if (is.null(start)) {
    settled_glm(x, rows, family)
  } else {
    damped_newton(x, rows, family, about_means(start, squares$x_mean))$coef
  }
  coef <- coef %||% damped_newton(x, rows, family, null_start(rows, family, ncol(x)))$coef
  if (!is.null(coef)) about_means(coef, -squares$x_mean)
}

# Why maximum_likelihood() gave NULL, in words.
why_no_maximum <- function(rows, family) {
  if (ncol(rows$x) >= nrow(rows$x)) {
    "p >= n"
  } else if (length(least_squares(rows)$aliased) > 0) {
    "the columns are collinear"
  } else if (any(abs(outer(rows$y, family$edges, "-")) < 1e-6)) {
    "the data are separated"
  } else {
    "the likelihood is too flat for double precision"
  }
}

# Under separation glm.fit reports convergence, because the deviance stops falling. But the
# linear predictor keeps moving, by about 1 in each step, and that tells the two cases apart.
settled_glm <- function(x, rows, family) {
  coef <- scoring_steps(x, rows, family, NULL, 100)
  for (extra in 1:8) {
    if (is.null(coef)) break
    before <- coef
    coef <- scoring_steps(x, rows, family, before, 1)
    if (!is.null(coef) && step_length(x %*% coef, x %*% (coef - before), family) < 1e-4) {
      # glm.fit keeps means off the edges of their range, and can settle on that altered problem.
      step <- newton_step(x, rows, family, coef, 0, drop(x %*% coef))$step
      return(if (isTRUE(step_length(x %*% coef, x %*% step, family) < 1e-4)) coef)
    }
  }
  NULL
}

scoring_steps <- function(x, rows, family, start, steps) {
  fit <- tryCatch(
    suppressWarnings(stats::glm.fit(
      x, rows$y, rows$weights, start,
      offset = rows$offset, family = family$as_stats(quasi = TRUE),
      control = list(epsilon = 1e-10, maxit = steps)
    )),
    error = function(error) NULL
  )
  if (!is.null(fit) && all(is.finite(fit$coefficients))) unname(fit$coefficients)
}

# Coefficients with no slopes, at which every row has a mean, whatever its offset.
null_start <- function(rows, family, size) {
  offset <- rows$offset %||% numeric(length(rows$y))
  centre <- if (family$link == "inverse") min(offset) else weighted_means(offset, rows$weights)
  average <- family$linkfun(weighted_means(rows$y, rows$weights))
  intercept <- average - centre
  # A few rows rule the likelihood of a widely spread offset, and its mean is then a useless start.
  if (!family$link %in% c("identity", "inverse") && max(offset) - min(offset) > 8) {
    score <- function(intercept) {
      slopes <- family$slope(rows$y, pmax(pmin(intercept + offset, 600), -600))
      asinh(weighted_means(slopes, rows$weights))
    }
    ends <- average - rev(range(offset)) + c(-40, 40)
    has_root <- isTRUE(score(ends[1]) > 0 && score(ends[2]) < 0)
    if (has_root) intercept <- stats::uniroot(score, ends)$root
  }
  c(intercept, numeric(size - 1))
}

# The linear predictor of the model with an intercept alone.
null_predictor <- function(rows, family) {
  ones <- matrix(1, length(rows$y))
  start <- null_start(rows, family, 1)
  exact <- is.null(rows$offset) || family$is_linear
  intercept <- if (!exact) damped_newton(ones, rows, family, start)$coef
  drop(plus_offset(ones * (intercept %||% start), rows))
}

# With the overdispersion of a Poisson fit that has no predictors, if the family has one.
with_null_overdispersion <- function(family, rows) {
  with_best_overdispersion(family, rows, exp(null_predictor(rows, poisson_family())))
}
