# Maximum likelihood. No solver's word is taken for convergence: an answer stands only if a
# further Newton step leaves it where it is.

# The maximum likelihood coefficients, or NULL where no finite and unique ones exist. With a
# `start` near the answer, glm.fit is not needed.
maximum_likelihood <- function(rows, spec, start = NULL) {
  if (ncol(rows$x) >= nrow(rows$x)) {
    return(NULL)
  }
  squares <- least_squares(rows)
  if (spec$family == "gaussian" || length(squares$aliased) > 0) {
    return(least_squares_coef(squares))
  }
  x <- cbind(1, centred(rows$x, squares$x_mean))
  coef <- if (is.null(start)) {
    settled_glm(x, rows, spec)
  } else {
    damped_newton(x, rows, spec, about_means(start, squares$x_mean))$coef
  }
  coef <- coef %||% damped_newton(x, rows, spec, null_start(rows, spec, ncol(x)))$coef
  if (!is.null(coef)) about_means(coef, -squares$x_mean)
}

# Why maximum_likelihood() gave NULL, in words.
why_no_maximum <- function(rows, spec) {
  if (ncol(rows$x) >= nrow(rows$x)) {
    "p >= n"
  } else if (length(least_squares(rows)$aliased) > 0) {
    "the columns are collinear"
  } else if (any(abs(outer(rows$y, mean_edges(spec) %||% numeric(), "-")) < 1e-6)) {
    "the data are separated"
  } else {
    "the likelihood is too flat for double precision"
  }
}

# Under separation glm.fit reports convergence, because the deviance stops falling. But the
# linear predictor keeps moving, by about 1 in each step, and that tells the two cases apart.
settled_glm <- function(x, rows, spec) {
  coef <- scoring_steps(x, rows, spec, NULL, 100)
  for (extra in 1:8) {
    if (is.null(coef)) break
    before <- coef
    coef <- scoring_steps(x, rows, spec, before, 1)
    if (!is.null(coef) && step_length(x %*% coef, x %*% (coef - before), spec) < 1e-4) {
      # glm.fit keeps means off the edges of their range, and can settle on that altered problem.
      step <- newton_step(x, rows, spec, coef, 0, drop(x %*% coef))$step
      return(if (isTRUE(step_length(x %*% coef, x %*% step, spec) < 1e-4)) coef)
    }
  }
  NULL
}

scoring_steps <- function(x, rows, spec, start, steps) {
  fit <- tryCatch(
    suppressWarnings(stats::glm.fit(
      x, rows$y, rows$weights, start,
      offset = rows$offset, family = stats_family(spec, quasi = TRUE),
      control = list(epsilon = 1e-10, maxit = steps)
    )),
    error = function(error) NULL
  )
  if (!is.null(fit) && all(is.finite(fit$coefficients))) unname(fit$coefficients)
}

# The largest change in the linear predictor. The inverse link's has the units of 1 / y.
step_length <- function(fitted, moved, spec) {
  max(abs(moved)) / if (spec$link == "inverse") max(abs(fitted)) else 1
}

# Coefficients with no slopes, at which every row has a mean, whatever its offset.
null_start <- function(rows, spec, size) {
  offset <- rows$offset %||% numeric(length(rows$y))
  centre <- if (spec$link == "inverse") min(offset) else weighted_means(offset, rows$weights)
  average <- apply_link(weighted_means(rows$y, rows$weights), spec)
  intercept <- average - centre
  # A few rows rule the likelihood of a widely spread offset, and its mean is then a useless start.
  if (!spec$link %in% c("identity", "inverse") && max(offset) - min(offset) > 8) {
    score <- function(intercept) {
      slopes <- kernel_slope(rows$y, pmax(pmin(intercept + offset, 600), -600), spec)
      asinh(weighted_means(slopes, rows$weights))
    }
    ends <- average - rev(range(offset)) + c(-40, 40)
    has_root <- isTRUE(score(ends[1]) > 0 && score(ends[2]) < 0)
    if (has_root) intercept <- stats::uniroot(score, ends)$root
  }
  c(intercept, numeric(size - 1))
}

# The linear predictor of the model with an intercept alone.
null_predictor <- function(rows, spec) {
  ones <- matrix(1, length(rows$y))
  start <- null_start(rows, spec, 1)
  exact <- is.null(rows$offset) || spec$family == "gaussian"
  intercept <- if (!exact) damped_newton(ones, rows, spec, start)$coef
  drop(plus_offset(ones * (intercept %||% start), rows))
}

# Minimises deviance + sum(precision * coef^2), which is convex, by Newton's method with halved
# steps, until one is shorter than `settled`. Returns `coef`, that `objective`, and a `root` of half
# its Hessian. Returns NULL if the objective only creeps down as the coefficients run away, which is
# separation. The first step may be given its `root`.
damped_newton <- function(x, rows, spec, coef, precision = 0, settled = 1e-7, root = NULL) {
  deviance <- deviance_function(rows, spec)
  objective <- function(coef, fitted) deviance(plus_offset(fitted, rows)) + sum(precision * coef^2)
  fitted <- drop(x %*% coef)
  value <- first <- objective(coef, fitted)
  creeping <- 0
  # Separation must be seen early: a few steps on, rounding in the score brings it to a halt.
  patience <- if (all(precision == 0, any(rows$y %in% mean_edges(spec)))) 1 else 30
  for (iteration in seq_len(if (is.finite(value)) 500 else 0)) {
    newton <- newton_step(x, rows, spec, coef, precision, fitted, root)
    moved <- drop(x %*% newton$step)
    length <- step_length(fitted, moved, spec)
    if (!is.finite(length)) break
    creeping <- (creeping + 1) * (newton$gain <= 1e-13 * first)
    is_settled <- length < max(settled, 1e-4 * (creeping > 8))
    if (!is_settled && creeping > ifelse(length > 1e-2, patience, 30)) break
    taken <- halved(function(share) {
      objective(coef + share * newton$step, fitted + share * moved)
    }, value, length)
    coef <- coef + taken$share * newton$step
    value <- taken$value
    if (is_settled) {
      return(list(coef = coef, objective = value, root = newton$root))
    }
    fitted <- if (length < 1) fitted + taken$share * moved else drop(x %*% coef)
    # After a short step the Hessian is as it was, to three digits.
    root <- if (length < 1e-3 && is.null(root)) newton$root
  }
  NULL
}

# A better start for damped_newton(), by steps that borrow the `hessian` of a similar problem. For
# many columns they cost far less than Newton's own. They stop once they no longer shrink quickly.
borrowed_steps <- function(x, rows, spec, coef, hessian, precision = 0) {
  root <- (if (!is.null(hessian)) cholesky_or_null(hessian + diag(precision, ncol(x)))) %||%
    return(coef)
  kept <- coef
  before <- Inf
  repeat {
    newton <- newton_step(x, rows, spec, coef, precision, drop(x %*% coef), root)
    if (!isTRUE(newton$gain < before / 4)) {
      return(kept)
    }
    kept <- coef
    before <- newton$gain
    coef <- coef + newton$step
    if (before < spec$tol * root[1, 1]^2) {
      return(coef)
    }
  }
}

# `fitted` is x %*% coef. `gain` is the fall in the objective that the step would bring, were it
# quadratic.
newton_step <- function(x, rows, spec, coef, precision, fitted, root = NULL) {
  eta <- plus_offset(fitted, rows)
  score <- drop(crossprod(x, rows$weights * kernel_slope(rows$y, eta, spec))) - precision * coef
  if (is.null(root)) {
    roots <- sqrt(rows$weights * kernel_curvature(rows$y, eta, spec))
    root <- if (is.finite(max(roots))) hessian_root(x * roots, precision)
  }
  if (is.null(root) || !all(is.finite(root), diag(root) != 0)) {
    return(list(step = coef * NaN))
  }
  half <- backsolve(root, score, transpose = TRUE)
  list(step = backsolve(root, half), gain = sum(half^2), root = root)
}

# An upper triangle R with R'R = x'x + diag(precision): by Cholesky, or by QR where that is safer.
hessian_root <- function(x, precision) {
  accurate_cholesky(cross_products(x) + diag(precision, ncol(x))) %||%
    qr.R(qr(rbind(x, diag(sqrt(precision), ncol(x))), tol = 0))
}

# With many columns, the reference BLAS gives the same sums faster this way.
cross_products <- function(x) if (ncol(x) > 30) tcrossprod(t(x)) else crossprod(x)

# The `share` of a step, halved until `objective` of it is not above `value`; and that new `value`.
# A step whose `length` is short needs no test, and rounding in the objective could fail it.
halved <- function(objective, value, length = Inf) {
  for (share in 2^-(0:200)) {
    after <- objective(share)
    if (length < 1e-3 || isTRUE(after <= value)) break
  }
  list(share = share, value = after)
}

# `step`, halved until it does not raise `objective` above `value`.
descending <- function(objective, coef, step, value) {
  step * halved(function(share) objective(coef + share * step), value)$share
}
