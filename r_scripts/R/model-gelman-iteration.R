# bayesglm's iteration, for where arm::bayesglm itself diverges. docs/full-models.md defines it.
# The unknowns are theta: the linear predictor at the column means, and the slopes.

most_damped_steps <- 2000

# The t priors' scales: at the first step, and from then on.
gelman_scales <- function(rows, prior, spec) {
  scales <- widened_scales(prior, spec)[c(1, rep(2, ncol(rows$x)))]
  if (spec$family == "gaussian") scales <- scales * 2 * stats::sd(rows$y)
  spreads <- apply(rows$x, 2, function(column) {
    others <- column[column != column[1]]
    if (is_constant(others)) abs(others[1] - column[1]) else 2 * stats::sd(column)
  })
  first <- pmax(unname(scales) / c(1, spreads), 1e-12)
  list(first = first, later = if (spec$family == "gaussian") unname(scales) else first)
}

# Starts from the intercept alone, and shortens any step that would not raise the posterior
# density. It stops by a rule that has no units. Returns NULL if the numbers overflow.
gelman_iteration <- function(rows, prior, spec, damped) {
  x_mean <- colMeans(rows$x)
  x <- cbind(1, centred(rows$x, x_mean))
  scales <- gelman_scales(rows, prior, spec)
  state <- damped_start(x, rows, scales$first, spec)
  for (iteration in seq_len(most_damped_steps)) {
    before <- state
    state <- gelman_step(state, x, x_mean, rows, spec, damped)
    if (is.null(state)) {
      return(NULL)
    }
    state$prior_sd <- if (is.finite(prior$df)) {
      sqrt((state$coef^2 + state$variances + prior$df * scales$later^2) / (1 + prior$df))
    } else {
      scales$later
    }
    state$converged <- iteration > 1 && has_settled(state, before)
    if (state$converged) break
  }
  # From theta's precision to that of the intercept and the slopes.
  state$root <- state$root + tcrossprod(state$root[, 1], c(0, x_mean))
  c(state, list(solver = "damped", scale = scales$later))
}

damped_start <- function(x, rows, prior_sd, spec) {
  eta <- null_predictor(rows, spec)
  deviance <- total_deviance(rows, eta, spec)
  list(
    theta = c(less_offset(eta, rows)[1], numeric(ncol(x) - 1)), eta = eta, prior_sd = prior_sd,
    deviance = deviance, floor = 1e-6 * deviance,
    # Small, as bayesglm's is: a large dispersion lets the prior hold the fit far from the data.
    dispersion = if (has_dispersion(spec)) deviance / nrow(x) / 1e4 else 1
  )
}

has_settled <- function(state, before) {
  abs(state$deviance - before$deviance) <= 1e-10 * (state$floor + state$deviance) &&
    abs(state$dispersion - before$dispersion) <= 1e-10 * (state$floor + state$dispersion)
}

# One step of Fisher scoring under a normal prior with sds `prior_sd`, and the new dispersion.
gelman_step <- function(state, x, x_mean, rows, spec, damped) {
  information <- fisher_information(state$eta, spec)
  weights <- rows$weights * information
  working <- less_offset(state$eta, rows) + kernel_slope(rows$y, state$eta, spec) / information
  precision <- state$dispersion / state$prior_sd^2
  if (!all(is.finite(c(weights, working, precision, 1 / precision)))) {
    return(NULL)
  }
  solved <- tall_ridge(x, x_mean, weights, working, precision, has_dispersion(spec))
  theta <- solved$theta
  if (damped) theta <- state$theta + damped_step(state, theta, x, rows, precision, spec)
  fitted <- drop(x %*% theta)
  state$theta <- theta
  state$coef <- c(theta[1] - sum(x_mean * theta[-1]), theta[-1])
  state$eta <- plus_offset(fitted, rows)
  state$deviance <- total_deviance(rows, state$eta, spec)
  state$variances <- solved$variances * state$dispersion
  state$root <- solved$root
  if (has_dispersion(spec)) {
    state$mean_square <- mean(weights * (working - fitted)^2)
    state$leverage <- mean(weights * solved$forms)
    state$dispersion <- state$mean_square + mean(solved$forms) * state$dispersion
  }
  if (is.finite(state$deviance)) state
}

# Fisher scoring overshoots where the true curvature is above the expected one, as for skewed
# Gamma data. So the step is first cut to Newton's length along its direction.
damped_step <- function(state, aim, x, rows, precision, spec) {
  objective <- function(theta) {
    total_deviance(rows, drop(plus_offset(x %*% theta, rows)), spec) + sum(precision * theta^2)
  }
  step <- aim - state$theta
  moved <- drop(x %*% step)
  slope <- sum(rows$weights * kernel_slope(rows$y, state$eta, spec) * moved) -
    sum(precision * state$theta * step)
  curvature <- sum(rows$weights * kernel_curvature(rows$y, state$eta, spec) * moved^2) +
    sum(precision * step^2)
  if (isTRUE(slope > 0 && slope < curvature)) step <- step * slope / curvature
  descending(objective, state$theta, step, objective(state$theta) * (1 + 1e-13))
}

# Weighted ridge regression. With V = (X'WX + diag(precision))^-1 it also gives the `variances`
# of the intercept and slopes, which are diag(V), and if asked each row's x'Vx as `forms`.
tall_ridge <- function(x, x_mean, weights, working, precision, with_forms) {
  size <- ncol(x)
  stacked <- rbind(x * sqrt(weights), diag(sqrt(precision), size))
  solved <- stats::.lm.fit(stacked, c(working * sqrt(weights), numeric(size)), tol = 0)
  root <- solved$qr[seq_len(size), , drop = FALSE]
  root[lower.tri(root)] <- 0
  inverse <- backsolve(root, diag(size))
  list(
    theta = solved$coefficients, root = root,
    variances = c(sum(crossprod(c(1, -x_mean), inverse)^2), rowSums(inverse^2)[-1]),
    forms = if (with_forms) rowSums((x %*% inverse)^2)
  )
}
