# Random data for the paper's experiments.

# Evaluates `expr` in the L'Ecuyer stream number `stream` of `seed`. Streams do not overlap, so
# a replication's numbers do not depend on which worker runs it, or after what.
in_stream <- function(seed, stream, expr) {
  with_seed(seed, kind = "L'Ecuyer-CMRG", {
    state <- globalenv()$.Random.seed
    for (skipped in seq_len(stream)) state <- parallel::nextRNGStream(state)
    assign(".Random.seed", state, envir = globalenv())
    expr
  })
}

# y = intercept + x'beta + sigma * epsilon. Predictors have scale matrix correlation^|i - j|, and
# are multivariate normal or, for finite `df`, multivariate t.
simulate_linear <- function(seed, replication, n, beta, sigma, intercept = 2, correlation = 0.5,
                            df = Inf) {
  draw_rows <- function() {
    x <- matrix(stats::rnorm(n * length(beta)), n)
    for (j in seq_along(beta)[-1]) {
      x[, j] <- correlation * x[, j - 1] + sqrt(1 - correlation^2) * x[, j]
    }
    if (is.finite(df)) x <- x / sqrt(stats::rchisq(n, df) / df)
    list(x = x, y = intercept + drop(x %*% beta) + sigma * stats::rnorm(n))
  }
  with_default_arithmetic(in_stream(seed, replication, {
    list(train = draw_rows(), test = draw_rows(), folds = shuffled_folds(n, 5))
  }))
}

# The training half of n rows, its folds, and a seed for MCMC.
random_half <- function(seed, replication, n) {
  in_stream(seed, replication, {
    size <- ceiling(n / 2)
    list(
      train = sort(sample.int(n, size)), folds = shuffled_folds(size, 5),
      seed = sample.int(.Machine$integer.max, 1)
    )
  })
}
