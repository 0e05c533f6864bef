# What the benchmarks compare against. None of it uses r_scripts.

# The predictive lasso as an R user would write it: solve, glmnet and predict in each fold.
plain_script <- function(x, y) {
  predictive_means <- function(x, y) {
    design <- cbind(1, x)
    precision <- diag(1 / c(var(y), 2.85^2 / apply(x, 2, var)))
    m <- c(coef(lm(y ~ x))[1], rep(0, ncol(x)))
    drop(design %*% solve(crossprod(design) + precision, precision %*% m + crossprod(design, y)))
  }
  means <- predictive_means(x, y)
  n <- nrow(x)
  largest <- max(abs(crossprod(scale(x), means))) / sqrt(n * (n - 1))
  lambdas <- largest * 1e-4^(0:99 / 99)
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
