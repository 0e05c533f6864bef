# Split R-hat and effective sample size of each column of `draws`, on normal scores of the
# ranks, so that both exist when a posterior has no variance.
chain_diagnostics <- function(draws) {
  kept <- nrow(draws) / mcmc_chains
  half <- kept %/% 2
  halves <- c(seq_len(half), kept - half + seq_len(half))
  by_column <- apply(draws, 2, function(values) {
    scores <- stats::qnorm((rank(values) - 3 / 8) / (length(values) + 1 / 4))
    split_chain_summary(matrix(matrix(scores, kept)[halves, ], half))
  })
  list(r_hat = vapply(by_column, `[[`, 0, "r_hat"), ess = vapply(by_column, `[[`, 0, "ess"))
}

# `chains` has one column for each half chain. The sum of autocorrelations stops at the first
# pair that is not positive (Geyer's initial monotone sequence).
split_chain_summary <- function(chains) {
  n <- nrow(chains)
  means <- colMeans(chains)
  padded <- rbind(centred(chains, means), matrix(0, stats::nextn(2 * n) - n, ncol(chains)))
  power <- rowMeans(Mod(stats::mvfft(padded))^2)
  autocovariance <- Re(stats::fft(power, inverse = TRUE))[seq_len(n)] / (nrow(padded) * n)
  within <- autocovariance[1] * n / (n - 1)
  if (within <= 1e-12) {
    return(list(r_hat = Inf, ess = 1))
  }
  pooled <- autocovariance[1] + stats::var(means)
  correlation <- 1 - (autocovariance[1] - autocovariance) / pooled
  pairs <- colSums(matrix(correlation[seq_len(n - n %% 2)], 2))
  time <- 2 * sum(cummin(pairs[cumprod(pairs > 0) == 1])) - 1
  list(r_hat = sqrt(pooled / within), ess = length(chains) / max(time, 1 / log10(length(chains))))
}

warn_if_unmixed <- function(model, predicted, family) {
  r_hat <- max(model$diagnostics$r_hat)
  ess <- min(model$diagnostics$ess)
  noise <- sqrt(model$dispersion * pmax(family$variance(predicted$mean), 1e-3))
  relative_error <- max(predicted$mcse / noise)
  if (!isTRUE(r_hat <= 1.01 && ess >= 400 && relative_error <= 0.05)) {
    warn_plasso("convergence_mcmc", sprintf(
      paste(
        "MCMC has not mixed well: the largest R-hat is %.3f (want at most 1.01), the smallest",
        "effective sample size is %.0f (want at least 400), and the largest Monte Carlo error",
        "of a mean is %.3f of the response's sd (want at most 0.05). Ask for more draws, or",
        "use plug-in means."
      ),
      r_hat, ess, relative_error
    ))
  }
}

mcmc_chains <- 4
