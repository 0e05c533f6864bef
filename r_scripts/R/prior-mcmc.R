# MCMC for the GLM priors. The dispersion stays at its plug-in estimate, as the paper takes it
# to be known.

# Adds `draws` (one row for each, chain after chain) and `diagnostics` to a posterior mode.
sample_posterior <- function(model, prior, family, fold) {
  target <- posterior_target(model, family)
  kept <- ceiling(prior$mcmc$draws / mcmc_chains)
  run <- function(sampler, proposal) {
    chains <- sampler(target, proposal, kept, prior$mcmc$burnin)
    about_means <- t(target$coefficients(chains$positions))
    draws <- about_means
    draws[, 1] <- draws[, 1] - drop(draws[, -1, drop = FALSE] %*% target$x_mean)
    diagnostics <- c(chains[c("sampler", "acceptance")], chain_diagnostics(draws))
    list(draws = draws, about_means = about_means, diagnostics = diagnostics)
  }
  sampled <- with_seed((prior$seed + 7919 * fold) %% .Machine$integer.max, {
    proposal <- tune_proposal(target)
    # Independent proposals are evaluated in bulk, which makes them far cheaper than gradients,
    # but they need a posterior that a t distribution can cover.
    quick <- if (proposal$efficiency >= 0.15) run(independence_chains, proposal)
    mixed <- !is.null(quick) && min(quick$diagnostics$ess) >= 0.12 * prior$mcmc$draws
    if (mixed) quick else run(hamiltonian_chains, proposal)
  })
  columns <- model$target$columns
  if (family$is_linear) {
    spread <- stats::cov(sampled$about_means) / model$dispersion
    root <- tryCatch(chol(chol2inv(chol(spread))), error = function(error) {
      stop_convergence("MCMC made too few distinct draws to estimate w(x). Ask for more draws.")
    })
    model$covariance <- covariance_from_root(root, target$x_mean, columns)
  }
  model$diagnostics <- c(sampled$diagnostics, list(columns = columns))
  # Rounding up to equal chains made up to three draws too many.
  draws <- sampled$draws[seq_len(prior$mcmc$draws), , drop = FALSE]
  model$draws <- matrix(0, nrow(draws), length(model$coef))
  model$draws[, c(1, columns + 1)] <- draws
  model
}

# y-bar = E[ g^-1(x'beta) ], the mean over the draws, with its Monte Carlo standard error from
# the means of 40 consecutive batches. No rows x draws matrix is ever held whole.
posterior_means <- function(draws, rows, family) {
  n <- nrow(rows$x)
  batches <- split(seq_len(nrow(draws)), ceiling(40 * seq_len(nrow(draws)) / nrow(draws)))
  x <- cbind(1, rows$x)
  batch_means <- matrix(nrow = n, vapply(batches, function(batch) {
    sums <- numeric(n)
    for (block in index_blocks(length(batch), n)) {
      eta <- plus_offset(tcrossprod(x, draws[batch[block], , drop = FALSE]), rows)
      sums <- sums + rowSums(family$linkinv(eta))
    }
    sums / length(batch)
  }, numeric(n)))
  means <- drop(batch_means %*% lengths(batches)) / nrow(draws)
  variance <- rowSums((batch_means - means)^2) / (length(batches) * (length(batches) - 1))
  if (family$is_binary) {
    # Rounding must not carry a probability past 1.
    means <- pmin(means, 1)
    # A mean near 0 or 1 can hang on draws too rare for the batches to have seen. So the error
    # is never less than the effect of one draw at 1/2.
    variance <- variance + (0.5 / nrow(draws))^2
  }
  list(mean = means, mcse = sqrt(variance))
}
