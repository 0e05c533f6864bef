# MCMC for the GLM priors. The dispersion stays at its plug-in estimate, as the paper takes it
# to be known.

mcmc_chains <- 4

mcmc_options <- function(draws = 10000, burnin = 1000) list(draws = draws, burnin = burnin)

# Adds `draws` (one row for each, chain after chain) and `diagnostics` to a posterior mode.
sample_posterior <- function(model, spec, fold) {
  target <- posterior_target(model, spec)
  kept <- ceiling(spec$mcmc$draws / mcmc_chains)
  run <- function(sampler, proposal) {
    chains <- sampler(target, proposal, kept, spec$mcmc$burnin)
    about_means <- draws <- t(target$coefficients(chains$positions))
    draws[, 1] <- draws[, 1] - drop(draws[, -1, drop = FALSE] %*% target$x_mean)
    diagnostics <- c(chains[c("sampler", "acceptance")], chain_diagnostics(draws))
    list(draws = draws, about_means = about_means, diagnostics = diagnostics)
  }
  sampled <- with_seed((spec$seed + 7919 * fold) %% .Machine$integer.max, {
    proposal <- tune_proposal(target)
    # Independent proposals are evaluated in bulk, which makes them far cheaper than gradients,
    # but they need a posterior that a t distribution can cover.
    quick <- if (proposal$efficiency >= 0.15) run(independence_chains, proposal)
    mixed <- !is.null(quick) && min(quick$diagnostics$ess) >= 0.12 * spec$mcmc$draws
    if (mixed) quick else run(hamiltonian_chains, proposal)
  })
  columns <- model$target$columns
  if (spec$family == "gaussian") {
    spread <- stats::cov(sampled$about_means) / model$dispersion
    root <- tryCatch(chol(chol2inv(chol(spread))), error = function(error) {
      stop_convergence("MCMC made too few distinct draws to estimate w(x). Ask for more draws.")
    })
    model$covariance <- covariance_from_root(root, target$x_mean, columns)
  }
  model$diagnostics <- c(sampled$diagnostics, list(columns = columns))
  # Rounding up to equal chains made up to three draws too many.
  draws <- sampled$draws[seq_len(spec$mcmc$draws), , drop = FALSE]
  model$draws <- matrix(0, nrow(draws), length(model$coef))
  model$draws[, c(1, columns + 1)] <- draws
  model
}

# The log posterior and its gradient, for each column of a matrix of positions u.
# The coefficients are the linear predictor at the column means, where bayesglm puts the
# intercept's prior, and the slopes. Under a t prior they are scale * sinh(u): that turns the
# Cauchy tails that separation leaves in the posterior into exponential ones.
posterior_target <- function(model, spec) {
  rows <- model$target$rows
  scale <- model$target$scale
  df <- model$target$df
  x_mean <- colMeans(rows$x)
  x <- cbind(1, centred(rows$x, x_mean))
  weights <- rows$weights / model$dispersion
  coefficients <- if (is.null(scale)) identity else function(u) scale * sinh(u)
  eta <- function(u) plus_offset(x %*% coefficients(u), rows)

  mode <- about_means(model$coef[c(1, model$target$columns + 1)], x_mean)
  start <- if (is.null(scale)) mode else asinh(mode / scale)
  root <- root_about_means(model$root, x_mean) / sqrt(model$dispersion)
  if (!is.null(scale)) root <- root * each_row(scale * cosh(start), nrow(root))

  list(
    coefficients = coefficients, x_mean = x_mean, start = start,
    spread = backsolve(root, diag(length(start))),
    log_density = function(u) {
      density <- unlist(lapply(index_blocks(ncol(u), nrow(x)), function(block) {
        crossprod(weights, log_kernel(rows$y, eta(u[, block, drop = FALSE]), spec))
      }))
      if (!is.null(scale)) density <- density + colSums(log_t_prior(u, df))
      replace(density, !is.finite(density), -Inf)
    },
    gradient = function(u) {
      slope <- crossprod(x, weights * kernel_slope(rows$y, eta(u), spec))
      if (is.null(scale)) slope else slope * scale * cosh(u) + t_prior_slope(u, df)
    }
  )
}

# The log density of u when sinh(u) is t with `df` degrees of freedom, and its derivative.
log_t_prior <- function(u, df) {
  log(cosh(u)) - if (is.finite(df)) (df + 1) / 2 * log1p(sinh(u)^2 / df) else sinh(u)^2 / 2
}

t_prior_slope <- function(u, df) {
  tanh(u) - sinh(u) * cosh(u) * if (is.finite(df)) (df + 1) / (df + sinh(u)^2) else 1
}

# y-bar = E[ g^-1(x'beta) ], the mean over the draws, with its Monte Carlo standard error from
# the means of 40 consecutive batches. No rows x draws matrix is ever held whole.
posterior_means <- function(draws, rows, spec) {
  n <- nrow(rows$x)
  batches <- split(seq_len(nrow(draws)), ceiling(40 * seq_len(nrow(draws)) / nrow(draws)))
  x <- cbind(1, rows$x)
  batch_means <- matrix(nrow = n, vapply(batches, function(batch) {
    sums <- numeric(n)
    for (block in index_blocks(length(batch), n)) {
      eta <- plus_offset(tcrossprod(x, draws[batch[block], , drop = FALSE]), rows)
      sums <- sums + rowSums(inverse_link(eta, spec))
    }
    sums / length(batch)
  }, numeric(n)))
  means <- drop(batch_means %*% lengths(batches)) / nrow(draws)
  variance <- rowSums((batch_means - means)^2) / (length(batches) * (length(batches) - 1))
  if (spec$family == "binomial") {
    # Rounding must not carry a probability past 1.
    means <- pmin(means, 1)
    # A mean near 0 or 1 can hang on draws too rare for the batches to have seen. So the error
    # is never less than the effect of one draw at 1/2.
    variance <- variance + (0.5 / nrow(draws))^2
  }
  list(mean = means, mcse = sqrt(variance))
}
