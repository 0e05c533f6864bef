# What the benchmarks compare against. None of it uses r_scripts.

# The predictive lasso as a careful R user would write it, given the grid: solve, glmnet and
# predict in each fold.
plain_script <- function(x, y, lambdas) {
  predictive_means <- function(x, y) {
    design <- cbind(1, x)
    precision <- diag(1 / c(var(y), 2.85^2 / apply(x, 2, var)))
    m <- c(lm.fit(design, y)$coefficients[1], rep(0, ncol(x)))
    drop(design %*% solve(crossprod(design) + precision, precision %*% m + crossprod(design, y)))
  }
  means <- predictive_means(x, y)
  n <- nrow(x)
  set.seed(0)
  folds <- sample(rep(1:5, length.out = n))
  errors <- matrix(0, n, 100)
  for (fold in 1:5) {
    test <- folds == fold
    fit <- glmnet::glmnet(x[!test, ], predictive_means(x[!test, ], y[!test]), lambda = lambdas)
    errors[test, ] <- (y[test] - predict(fit, x[test, ]))^2
  }
  fit <- glmnet::glmnet(x, means, lambda = lambdas)
  as.vector(coef(fit, s = lambdas[which.min(colMeans(errors))]))
}

# For an Rscript of its own: runs plain_script() once for each line of input, and prints the result.
serve_script <- function(folder) {
  doubles <- function(name) readBin(file.path(folder, name), "double", 1e7)
  y <- doubles("y")
  x <- matrix(doubles("x"), length(y))
  lambdas <- doubles("lambdas")
  input <- file("stdin", "r")
  while (length(readLines(input, 1)) > 0) {
    cat(sprintf("%.12g", plain_script(x, y, lambdas)), "\n")
    flush(stdout())
  }
}

# The rows of the six fits, cut before the clock starts.
six_parts <- function(x, y, folds) {
  lapply(0:5, function(fold) list(x = x[folds != fold, ], y = y[folds != fold]))
}

bare_glmnet <- function(parts, lambdas) {
  for (part in parts) glmnet::glmnet(part$x, part$y, lambda = lambdas)
}

bare_bayesglm_and_glmnet <- function(parts, lambdas) {
  for (part in parts) {
    p <- fitted(suppressWarnings(arm::bayesglm(part$y ~ part$x, family = binomial)))
    glmnet::glmnet(part$x, cbind(1 - p, p), "binomial", lambda = lambdas)
  }
}

# MCMCpack's random-walk sampler, under bayesglm's prior.
mcmclogit_draws <- function(x, y, seed) {
  means <- c(1, colMeans(x))
  scales <- 2.5 / (2 * apply(x, 2, sd))
  log_prior <- function(beta) {
    dcauchy(sum(means * beta), 0, 10, log = TRUE) + sum(dcauchy(beta[-1], 0, scales, log = TRUE))
  }
  utils::capture.output(
    draws <- MCMCpack::MCMClogit(y ~ x, user.prior.density = log_prior, seed = seed)
  )
  as.matrix(draws)
}

smallest_ess <- function(draws) min(coda::effectiveSize(draws))
