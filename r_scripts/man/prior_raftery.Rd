\name{prior_raftery}
\alias{prior_raftery}
\alias{prior_g}
\alias{prior_conjugate}
\alias{prior_flat}
\alias{prior_gelman}
\alias{prior_chen_ibrahim}
\alias{prior_hierarchical}
\alias{prior_shrinkage}
\alias{mcmc_options}
\title{Priors for the full model}
\description{
The first four are conjugate, and for the Gaussian family, where Raftery's is the default. The
others serve every family, and Gelman's is the default for the rest. \code{prior_hierarchical}
learns a variance for each term, and \code{prior_shrinkage} one amount of shrinkage for all. With \code{mcmc = mcmc_options()}, the Gelman and Chen-Ibrahim priors give
posterior means in place of plug-in ones.
}
\usage{
prior_raftery(kappa = 2.85, a = 0.72, d = 2.58)
prior_g(c = NULL, a = 0.72, d = 2.58, intercept_mean = NULL)
prior_conjugate(m, v, a, d)
prior_flat()
prior_gelman(scale = 2.5, intercept_scale = 10, df = 1, always_arm = FALSE)
prior_chen_ibrahim(gamma0 = NULL, alpha0 = NULL)
prior_hierarchical()
prior_shrinkage()
mcmc_options(draws = 10000, burnin = 1000)
}
\arguments{
\item{kappa}{The prior sd of a standardised slope, in units of the noise.}
\item{a, d}{The variance is inverse gamma, with shape \code{d / 2} and scale \code{a / 2}.}
\item{c, intercept_mean}{Zellner's factor, by default n; and by default the mean of y.}
\item{m, v}{The coefficients' mean, and their covariance over the noise's variance (or its
  diagonal), with the intercept first.}
\item{scale, intercept_scale, df}{The t priors, as \code{arm::bayesglm} takes them.}
\item{always_arm}{Run arm's own code even on wide data, where it is slow.}
\item{gamma0, alpha0}{The weight of a guess at each row's mean, by default 1 / n; and that guess,
  by default the maximum likelihood fit.}
\item{draws, burnin}{Four chains together keep \code{draws}, and each discards \code{burnin}.}
}
\value{A list, for \code{\link{plasso}}.}
\examples{
plasso(mpg ~ ., mtcars, prior = prior_hierarchical(), refit = TRUE)
}
