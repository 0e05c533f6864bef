# bayesglm's iteration, for where arm::bayesglm itself is slow or diverges. docs/full-models.md
# defines it. The unknowns are theta: the linear predictor at the column means, and the slopes.

most_damped_steps <- 2000

# The t priors' scales: at the first step, and from then on.
gelman_scales <- function(rows, prior, family) {
  x <- rows$x
  n <- nrow(x)
  scales <- rep(unname(widened_scales(prior, family)), c(intercept = 1, slope = ncol(x)))
  if (family$is_linear) scales <- scales * 2 * stats::sd(rows$y)
  spreads <- 2 * column_sds(x, rep(1, n)) * sqrt(n / (n - 1))
  # Three different values in the first rows rule out most columns.
  for (j in which(x[1, ] == x[2, ] | x[1, ] == x[min(3, n), ] | x[2, ] == x[min(3, n), ])) {
    ends <- range(x[, j])
    if (all(x[, j] == ends[1] | x[, j] == ends[2])) spreads[j] <- diff(ends)
  }
  first <- pmax(scales / c(1, spreads), 1e-12)
  list(first = first, later = if (family$is_linear) scales else first)
}

# The `solver` "damped" starts from the intercept alone, shortens any step that would not raise the
# posterior density, and stops by a rule that has no units. Any other has bayesglm's own stopping
# rule, and its start, which `restart` may change. NULL if the numbers overflow.
gelman_iteration <- function(rows, prior, family, solver, with_covariance, restart = NULL) {
  x_mean <- colMeans(rows$x)
  x <- cbind(1, centred(rows$x, x_mean))
  scales <- gelman_scales(rows, prior, family)
  damped <- solver == "damped"
  leaps <- !damped && !family$has_dispersion
  state <- if (damped) damped_start(x, rows, family) else bayesglm_start(rows, family)
  state$prior_sd <- scales$first
  if (!is.null(restart)) state <- restart(state, x, x_mean)
  state$is_wide <- is_wide_for_bayesglm(rows, prior)
  # The variances are most of a wide step's work, so there only every third step moves the prior.
  every <- if (leaps && solver == "wide") 3 else 1
  most_steps <- if (damped) most_damped_steps else 100 * every
  for (iteration in seq_len(most_steps)) {
    before <- state
    state$moves_prior <- (iteration - 1) %% every == 0
    state <- gelman_step(state, x, x_mean, rows, family, damped)
    if (is.null(state)) {
      return(NULL)
    }
    if (state$moves_prior) state$prior_sd <- next_prior_sd(state, scales$later, prior$df, leaps)
    state$converged <- isTRUE(before$moves_prior) && has_settled(state, before)
    if (state$converged) break
  }
  if (!is.null(state$root)) {
    # From theta's precision to that of the intercept and the slopes.
    state$root <- root_about_means(state$root, -x_mean)
  } else if (with_covariance) {
    rows$x <- x[, -1, drop = FALSE]
    rows$weights <- rows$weights * family$information(state$eta)
    terms <- diagonal_terms(list(m = numeric(ncol(x)), v = 1 / state$precision))
    state$covariance <- wide_posterior(rows, terms)$covariance
    state$covariance$centre <- state$covariance$centre + x_mean
  }
  c(state, list(solver = solver, scale = scales$later))
}

# bayesglm's step is tau^2 = (beta^2 + V + df U^2) / (1 + df). Where the data say little, V is
# nearly tau^2 itself, and each step only halves the error. To `leap` is to solve for tau^2 at the
# present V / tau^2, which has the same fixed point.
next_prior_sd <- function(state, scales, df, leap) {
  if (!is.finite(df)) {
    return(scales)
  }
  squares <- state$coef^2 + df * scales^2
  if (!leap) {
    return(sqrt((squares + state$variances) / (1 + df)))
  }
  # The intercept's V is that of the raw one, which can be far above its tau^2.
  intercept <- (squares[1] + state$variances[1]) / (1 + df)
  shares <- pmin(state$variances / state$prior_sd^2, 1)
  sqrt(replace(squares / (1 + df - shares), 1, intercept))
}

bayesglm_start <- function(rows, family) {
  means <- family$first_means(rows$y, rows$weights)
  list(
    eta = family$linkfun(means), floor = 0.1, tolerance = 1e-8,
    dispersion = if (family$has_dispersion) stats::var(rows$y) / 1e4 else 1
  )
}

damped_start <- function(x, rows, family) {
  eta <- null_predictor(rows, family)
  deviance <- total_deviance(rows, eta, family)
  list(
    theta = c(less_offset(eta, rows)[1], numeric(ncol(x) - 1)), eta = eta,
    deviance = deviance, floor = 1e-6 * deviance, tolerance = 1e-10,
    # Small, as bayesglm's is: a large dispersion lets the prior hold the fit far from the data.
    dispersion = if (family$has_dispersion) deviance / nrow(x) / 1e4 else 1
  )
}

has_settled <- function(state, before) {
  now <- c(state$deviance, state$dispersion)
  all(abs(now - c(before$deviance, before$dispersion)) <= state$tolerance * (state$floor + now))
}

# One step of Fisher scoring under a normal prior with sds `prior_sd`, and the new dispersion.
# The rows keep their information for as long as it drifts by less than any `most_drift`.
gelman_step <- function(state, x, x_mean, rows, family, damped) {
  information <- family$information(state$eta)
  drift <- if (!is.null(state$gram)) max(abs(information / state$information - 1))
  if (isTRUE(drift < state$most_drift)) information <- state$information else state$gram <- NULL
  weights <- rows$weights * information
  working <- less_offset(state$eta, rows) + family$slope(rows$y, state$eta) / information
  precision <- state$dispersion / state$prior_sd^2
  if (!all(is.finite(c(weights, working, precision, 1 / precision)))) {
    return(NULL)
  }
  solved <- if (state$is_wide) {
    wide_ridge(x, x_mean, weights, working, precision, family$has_dispersion, state)
  } else {
    tall_ridge(x, x_mean, weights, working, precision, family$has_dispersion, state$gram)
  }
  if (is.null(solved)) {
    return(NULL)
  }
  theta <- solved$theta
  if (damped) theta <- state$theta + damped_step(state, theta, x, rows, precision, family)
  fitted <- drop(x %*% theta)
  state$theta <- theta
  state$coef <- about_means(theta, -x_mean)
  state$eta <- plus_offset(fitted, rows)
  state$deviance <- total_deviance(rows, state$eta, family)
  state$variances <- solved$variances * state$dispersion
  state$dual <- solved$dual
  state$gram <- solved$gram
  state$root <- solved$root
  state$information <- information
  state$precision <- precision
  if (family$has_dispersion) {
    state$mean_square <- mean(weights * (working - fitted)^2)
    state$leverage <- mean(weights * solved$forms)
    state$dispersion <- state$mean_square + mean(solved$forms) * state$dispersion
  }
  if (is.finite(state$deviance)) state
}

# Fisher scoring overshoots where the true curvature is above the expected one, as for skewed
# Gamma data. So the step is first cut to Newton's length along its direction.
damped_step <- function(state, proposal, x, rows, precision, family) {
  objective <- function(theta) {
    total_deviance(rows, drop(plus_offset(x %*% theta, rows)), family) + sum(precision * theta^2)
  }
  step <- proposal - state$theta
  moved <- drop(x %*% step)
  slope <- sum(rows$weights * family$slope(rows$y, state$eta) * moved) -
    sum(precision * state$theta * step)
  curvature <- sum(rows$weights * family$curvature(rows$y, state$eta) * moved^2) +
    sum(precision * step^2)
  if (isTRUE(slope > 0 && slope < curvature)) step <- step * slope / curvature
  descending(objective, state$theta, step, objective(state$theta) * (1 + 1e-13))
}

# Weighted ridge regression. With V = (X'WX + diag(precision))^-1 it also gives the `variances`
# of the intercept and slopes, which are diag(V), and if asked each row's x'Vx as `forms`.
# `gram` is X'WX, if that is known.
tall_ridge <- function(x, x_mean, weights, working, precision, with_forms, gram) {
  size <- ncol(x)
  gram <- gram %||% cross_products(x * sqrt(weights))
  root <- accurate_cholesky(gram + diag(precision, size))
  if (is.null(root)) {
    stacked <- rbind(x * sqrt(weights), diag(sqrt(precision), size))
    solved <- stats::.lm.fit(stacked, c(working * sqrt(weights), numeric(size)), tol = 0)
    root <- solved$qr[seq_len(size), , drop = FALSE]
    root[lower.tri(root)] <- 0
    theta <- solved$coefficients
  } else {
    theta <- drop(solve_by_root(root, crossprod(x, weights * working)))
  }
  inverse <- backsolve(root, diag(size))
  list(
    theta = theta, root = root, gram = gram,
    variances = c(sum(crossprod(c(1, -x_mean), inverse)^2), rowSums(inverse^2)[-1]),
    forms = if (with_forms) rowSums((x %*% inverse)^2)
  )
}

# The same through the n x n matrix K = X D X' + W^-1, with D = 1 / precision:
#   theta = D X' K^-1 z,   V = D - D X' K^-1 X D.
# `dual` holds X D X', which the `state` keeps for as long as D stays.
wide_ridge <- function(x, x_mean, weights, working, precision, with_forms, state) {
  sds <- 1 / sqrt(precision)
  dual <- state$dual
  if (!identical(precision, state$precision)) {
    scaled <- x * each_row(sds, nrow(x))
    dual <- list(scaled = scaled, products = tcrossprod(scaled))
  }
  root <- cholesky_or_null(dual$products + diag(1 / weights))
  if (is.null(root)) {
    return(NULL)
  }
  theta <- sds * drop(crossprod(dual$scaled, solve_by_root(root, working)))
  if (!state$moves_prior) {
    return(list(theta = theta, dual = dual))
  }
  whitened <- forwardsolve(t(root), dual$scaled)
  intercept <- c(1, -x_mean) * sds
  variances <- (1 - colSums(whitened^2)) / precision
  variances[1] <- sum(intercept^2) - sum((whitened %*% intercept)^2)
  list(
    theta = theta, dual = dual, variances = pmax(variances, 0),
    forms = if (with_forms) (1 - diag(chol2inv(root)) / weights) / weights
  )
}

# bayesglm's time grows as p^3. MCMC needs a p x p matrix anyway.
is_wide_for_bayesglm <- function(rows, prior) {
  ncol(rows$x) > max(nrow(rows$x), 100) && is.null(prior$mcmc)
}

# bayesglm widens its default scales for the probit link. So scales mean the same here.
widened_scales <- function(prior, family) {
  widening <- if (family$link == "probit") 1.6 else 1
  c(intercept = unname(prior$intercept_scale), slope = unname(prior$scale)) * widening
}
