# Newton's method for a deviance, with or without a ridge.

# The largest change in the linear predictor. The inverse link's has the units of 1 / y.
step_length <- function(fitted, moved, family) {
  unit <- if (family$link == "inverse") max(abs(fitted)) else 1
  max(abs(moved)) / unit
}

# Minimises deviance + sum(precision * coef^2), which is convex, by Newton's method with halved
# steps, until one is shorter than `settled`. Returns `coef`, that `objective`, and a `root` of half
# its Hessian. Returns NULL if the objective only creeps down as the coefficients run away, which is
# separation.
damped_newton <- function(x, rows, family, coef, precision = 0, settled = 1e-7) {
  deviance <- deviance_function(rows, family)
  objective <- function(coef, fitted) deviance(plus_offset(fitted, rows)) + sum(precision * coef^2)
  fitted <- drop(x %*% coef)
  value <- objective(coef, fitted)
  if (!is.finite(value)) {
    return(NULL)
  }
  negligible_gain <- 1e-13 * value
  stalled_steps <- 0
  root <- NULL
  # Separation must be seen early: a few steps on, rounding in the score brings it to a halt.
  patience <- if (all(precision == 0, any(rows$y %in% family$edges))) 1 else 30
  for (iteration in 1:500) {
    newton <- newton_step(x, rows, family, coef, precision, fitted, root)
    moved <- drop(x %*% newton$step)
    length <- step_length(fitted, moved, family)
    if (!is.finite(length)) break
    stalled_steps <- if (newton$gain <= negligible_gain) stalled_steps + 1 else 0
    is_settled <- length < settled || (stalled_steps > 8 && length < 1e-4)
    most_stalled <- if (length > 1e-2) patience else 30
    if (!is_settled && stalled_steps > most_stalled) break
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

# `fitted` is x %*% coef. `gain` is the fall in the objective that the step would bring, were it
# quadratic.
newton_step <- function(x, rows, family, coef, precision, fitted, root = NULL) {
  eta <- plus_offset(fitted, rows)
  score <- crossprod(x, rows$weights * family$slope(rows$y, eta)) - precision * coef
  if (is.null(root)) {
    roots <- sqrt(rows$weights * family$curvature(rows$y, eta))
    root <- if (is.finite(max(roots))) hessian_root(x * roots, precision)
  }
  if (is.null(root) || !all(is.finite(root), diag(root) != 0)) {
    return(list(step = coef * NaN))
  }
  half <- backsolve(root, score, transpose = TRUE)
  list(step = drop(backsolve(root, half)), gain = sum(half^2), root = root)
}

# The `share` of a step, halved until `objective` of it is not above `value`; and that new `value`.
# A step whose `length` is short needs no test, and rounding in the objective could fail it.
halved <- function(objective, value, length = Inf) {
  for (halvings in 0:200) {
    share <- 2^-halvings
    after <- objective(share)
    if (length < 1e-3 || isTRUE(after <= value)) break
  }
  list(share = share, value = after)
}

# `step`, halved until it does not raise `objective` above `value`.
descending <- function(objective, coef, step, value) {
  step * halved(function(share) objective(coef + share * step), value)$share
}

# The weighted deviance of `rows`, with no clipping. It is Inf where the link gives no mean.
total_deviance <- function(rows, eta, family) deviance_function(rows, family)(eta)

deviance_function <- function(rows, family) {
  y <- rows$y
  # Rows that are fitted often keep this.
  saturated <- if (!is.null(family$saturated)) rows$saturated %||% family$saturated(y)
  function(eta) {
    terms <- if (is.null(saturated)) {
      family$unit_deviance(y, eta)
    } else {
      2 * (saturated - family$kernel(y, eta))
    }
    total <- sum(rows$weights * terms)
    if (is.finite(total)) max(total, 0) else Inf
  }
}
