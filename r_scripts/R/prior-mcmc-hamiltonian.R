# Hamiltonian Monte Carlo, for posteriors that independent proposals cannot cover. The chains
# advance together, as the columns of one matrix. The step size and the metric adapt during
# burn-in only.
hamiltonian_chains <- function(target, proposal, kept, burnin) {
  size <- length(target$start)
  spread <- proposal$spread
  state <- hamiltonian_start(target, spread)
  step_size <- 0.5 / size^0.25
  history <- array(0, c(size, burnin + kept, mcmc_chains))
  window_ends <- floor(burnin * c(0.1, 0.25, 0.5, 0.85))
  since <- 0
  accepted <- 0
  for (step in seq_len(burnin + kept)) {
    state <- hamiltonian_step(target, state, spread, step_size)
    history[, step, ] <- state$position
    if (step > burnin) {
      accepted <- accepted + state$acceptance / kept
      next
    }
    step_size <- step_size * exp((state$acceptance - 0.85) / sqrt(step - since + 4))
    if (step %in% window_ends && step - since >= 5) {
      window <- matrix(history[, (since + 1):step, ], size)
      deviations <- (window - rowMeans(window)) / sqrt(ncol(window))
      spread <- blend_spread(spread, deviations, ncol(window) / (ncol(window) + 3 * size))
      since <- step
    }
  }
  positions <- matrix(history[, burnin + seq_len(kept), ], size)
  list(sampler = "hamiltonian", positions = positions, acceptance = accepted)
}

# Scattered starts, so that R-hat can tell when the chains have not met.
hamiltonian_start <- function(target, spread) {
  size <- length(target$start)
  position <- target$start + spread %*% matrix(stats::rnorm(size * mcmc_chains), size) / 2
  mode_density <- target$log_density(as.matrix(target$start))
  for (attempt in 1:30) {
    density <- target$log_density(position)
    is_remote <- density < mode_density - 5 * size
    if (!any(is_remote)) break
    position[, is_remote] <- (position[, is_remote] + target$start) / 2
  }
  list(
    position = position, density = target$log_density(position),
    gradient = target$gradient(position)
  )
}

hamiltonian_step <- function(target, state, spread, step_size) {
  # Random lengths avoid resonance, and some short steps get a chain out of a narrow corner.
  step_size <- step_size * stats::runif(1, 0.4, 1.2)
  leapfrog_steps <- min(40, ceiling(stats::runif(1, 1, 3) / step_size))
  momentum <- matrix(stats::rnorm(length(state$position)), nrow(state$position))
  energy <- colSums(momentum^2) / 2 - state$density
  position <- state$position
  gradient <- state$gradient
  for (leap in seq_len(leapfrog_steps)) {
    momentum <- momentum + step_size * (if (leap == 1) 0.5 else 1) * crossprod(spread, gradient)
    position <- position + step_size * spread %*% momentum
    # A chain that has diverged is rejected below. Until then it must stay a number.
    gradient <- suppressWarnings(target$gradient(position))
    gradient[!is.finite(gradient)] <- 0
  }
  momentum <- momentum + step_size / 2 * crossprod(spread, gradient)
  density <- suppressWarnings(target$log_density(position))
  acceptance <- pmin(1, exp(energy - colSums(momentum^2) / 2 + density))
  acceptance[is.na(acceptance)] <- 0
  moved <- stats::runif(length(acceptance)) < acceptance
  state$position[, moved] <- position[, moved]
  state$gradient[, moved] <- gradient[, moved]
  state$density[moved] <- density[moved]
  state$acceptance <- mean(acceptance)
  state
}
