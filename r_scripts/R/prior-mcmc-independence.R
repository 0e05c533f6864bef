# Metropolis-Hastings with independent multivariate t proposals. A proposal has a `centre`, a
# `spread` (any factor of its scale matrix), and `df`.

# Draws, as columns, each with its log importance weight. A quarter of them are spread 2.5 times
# as widely, because a chain sticks wherever the proposal is too thin for the posterior.
propose <- function(target, proposal, count) {
  size <- length(proposal$centre)
  df <- proposal$df
  stretch <- sqrt(df / stats::rchisq(count, df)) * ifelse(stats::runif(count) < 0.25, 2.5, 1)
  standard <- matrix(stats::rnorm(size * count), size) * each_row(stretch, size)
  positions <- proposal$centre + proposal$spread %*% standard
  squares <- colSums(standard^2)
  log_t <- function(width) -(df + size) / 2 * log1p(squares / width^2 / df) - size * log(width)
  log_proposal <- log_t(2.5) + log(0.25 + 0.75 * exp(pmin(log_t(1) - log_t(2.5), 700)))
  list(positions = positions, log_weights = target$log_density(positions) - log_proposal)
}

# Starts at the mode, then moves to the importance-weighted moments of pilot draws. Returns the
# proposal with the best `efficiency`: its effective sample size for each draw.
tune_proposal <- function(target, pilot = 1000) {
  size <- length(target$start)
  # Enough degrees of freedom for the radius to fit, and few enough to cover exponential tails.
  proposal <- list(centre = target$start, spread = target$spread, df = max(5, size))
  best <- c(proposal, efficiency = 0)
  for (round in 1:4) {
    drawn <- propose(target, proposal, pilot)
    weights <- exp(drawn$log_weights - max(drawn$log_weights))
    effective <- sum(weights)^2 / sum(weights^2)
    if (!is.finite(effective)) break
    # The first proposal can look good only because it never visits the tails.
    if (round == 2) best$efficiency <- 0.7 * best$efficiency
    if (effective / pilot > best$efficiency) best <- c(proposal, efficiency = effective / pilot)
    if (round > 1 && best$efficiency > 0.5) break
    trust <- effective / (effective + 2 * size)
    centre <- weighted_means(t(drawn$positions), weights)
    deviations <- (drawn$positions - centre) * each_row(sqrt(weights / sum(weights)), size)
    proposal$spread <- blend_spread(proposal$spread, deviations, trust)
    proposal$centre <- trust * centre + (1 - trust) * proposal$centre
  }
  best
}

# A factor of trust * deviations deviations' + (1 - trust) * spread spread'. Working in the old
# factor's coordinates keeps the matrix well conditioned, whatever the columns' units.
blend_spread <- function(spread, deviations, trust) {
  standard <- solve(spread, deviations, tol = 0)
  spread %*% t(chol(trust * tcrossprod(standard) + (1 - trust) * diag(nrow(spread))))
}

independence_chains <- function(target, proposal, kept, burnin) {
  steps <- burnin + kept
  chains <- lapply(seq_len(mcmc_chains), function(chain) {
    drawn <- propose(target, proposal, steps)
    log_weights <- drawn$log_weights
    thresholds <- log_weights - log(stats::runif(steps))
    state <- integer(steps)
    current <- which.max(log_weights > -Inf)
    for (step in seq_len(steps)) {
      if (thresholds[step] > log_weights[current]) current <- step
      state[step] <- current
    }
    state <- state[burnin + seq_len(kept)]
    list(positions = drawn$positions[, state, drop = FALSE], moved = mean(diff(state) != 0))
  })
  list(
    sampler = "independence", positions = do.call(cbind, lapply(chains, `[[`, "positions")),
    acceptance = mean(vapply(chains, `[[`, 0, "moved"))
  )
}
