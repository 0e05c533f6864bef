# The priors, as options. The files prior-* fit them.

#' Priors for the full model
#'
#' The first four are conjugate, and for the Gaussian family, where Raftery's is the default. The
#' others serve every family, and Gelman's is the default for the rest. `prior_hierarchical` learns
#' a variance for each term, and `prior_shrinkage` one amount of shrinkage for all. With
#' `mcmc = mcmc_options()`, the Gelman and Chen-Ibrahim priors give posterior means in place of
#' plug-in ones.
#'
#' @param kappa The prior sd of a standardised slope, in units of the noise.
#' @param a,d The variance is inverse gamma, with shape `d / 2` and scale `a / 2`.
#' @returns A list, for [plasso()].
#' @examples
#' plasso(mpg ~ ., mtcars, prior = prior_hierarchical(), refit = TRUE)
#' @order 1
#' @export
prior_raftery <- function(kappa = 2.85, a = 0.72, d = 2.58) {
  list(name = "raftery", kappa = kappa, a = a, d = d)
}

#' @rdname prior_raftery
#' @param c,intercept_mean Zellner's factor, by default n; and by default the mean of y.
#' @export
prior_g <- function(c = NULL, a = 0.72, d = 2.58, intercept_mean = NULL) {
  list(name = "g", c = c, a = a, d = d, intercept_mean = intercept_mean)
}

#' @rdname prior_raftery
#' @param m,v The coefficients' mean, and their covariance over the noise's variance (or its
#'   diagonal), with the intercept first.
#' @export
prior_conjugate <- function(m, v, a, d) list(name = "conjugate", m = m, v = v, a = a, d = d)

#' @rdname prior_raftery
#' @export
prior_flat <- function() list(name = "flat")

#' @rdname prior_raftery
#' @param scale,intercept_scale,df The t priors, as `arm::bayesglm` takes them.
#' @param always_arm Run arm's own code even on wide data, where it is slow.
#' @export
prior_gelman <- function(scale = 2.5, intercept_scale = 10, df = 1, always_arm = FALSE) {
  prior <- list(name = "gelman", scale = scale, intercept_scale = intercept_scale, df = df)
  if (always_arm) c(prior, always_arm = TRUE) else prior
}

#' @rdname prior_raftery
#' @param gamma0,alpha0 The weight of a guess at each row's mean, by default 1 / n; and that guess,
#'   by default the maximum likelihood fit.
#' @export
prior_chen_ibrahim <- function(gamma0 = NULL, alpha0 = NULL) {
  list(name = "chen_ibrahim", gamma0 = gamma0, alpha0 = alpha0)
}

#' @rdname prior_raftery
#' @export
prior_hierarchical <- function() list(name = "hierarchical")

#' @rdname prior_raftery
#' @export
prior_shrinkage <- function() list(name = "shrinkage")

#' @rdname prior_raftery
#' @param draws,burnin Four chains together keep `draws`, and each discards `burnin`.
#' @export
mcmc_options <- function(draws = 10000, burnin = 1000) list(draws = draws, burnin = burnin)

is_conjugate <- function(prior) prior$name %in% c("raftery", "g", "conjugate", "flat")

# These learn from the data how much to shrink.
learned_priors <- c("shrinkage", "hierarchical")

default_prior <- function(family) if (family == "gaussian") prior_raftery() else prior_gelman()
