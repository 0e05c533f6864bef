# Families and links. `spec` is any list with the strings `family` and `link`, and for the negative
# binomial its `overdispersion`.

law_of <- function(spec) {
  if (spec$family == "negbin" && spec$overdispersion == 0) "poisson" else spec$family
}

# The quasi families fit the same coefficients, and accept predictive means as a response.
stats_family <- function(spec, quasi = FALSE) {
  make <- switch(spec$family,
    gaussian = stats::gaussian,
    binomial = if (quasi) stats::quasibinomial else stats::binomial,
    gamma = stats::Gamma,
    if (quasi) stats::quasipoisson else stats::poisson
  )
  family <- do.call(make, list(link = spec$link))
  # It keeps the Poisson's name, by which bayesglm knows that there is no dispersion to estimate.
  # MASS's family would also give a wrong deviance for means below 1.
  if (law_of(spec) == "negbin") {
    family$variance <- function(mu) mu + spec$overdispersion * mu^2
    family$dev.resids <- function(y, mu, wt) wt * unit_deviance(y, log(mu), spec)
  }
  family
}

# One that multiplies the variance, which the negative binomial's does not.
has_dispersion <- function(spec) spec$family %in% c("gaussian", "gamma")

has_counts <- function(spec) spec$family %in% c("poisson", "negbin")

# The means that only an infinite linear predictor gives.
mean_edges <- function(spec) if (has_counts(spec)) 0 else if (spec$family == "binomial") 0:1

# A mean on the edge of its range is moved just inside, where the link is finite.
apply_link <- function(mu, spec) {
  if (spec$link == "identity") {
    return(mu)
  }
  if (spec$family == "binomial") mu <- pmin(mu, 1 - .Machine$double.eps)
  stats::make.link(spec$link)$linkfun(replace(mu, which(mu == 0), .Machine$double.eps))
}

# The inverse link gives no mean where the linear predictor is not positive: that is NaN here.
inverse_link <- function(eta, spec) {
  if (spec$link == "identity") {
    return(eta)
  }
  if (spec$link == "inverse") eta[eta <= 0] <- NaN
  eta[] <- stats::make.link(spec$link)$linkinv(eta)
  eta
}

# y * theta - b(theta), but for terms in y alone. It comes from the linear predictor, so that it
# stays accurate far in the tails.
log_kernel <- function(y, eta, spec) {
  switch(paste(law_of(spec), spec$link),
    "gaussian identity" = -(y - eta)^2 / 2,
    "binomial logit" = {
      size <- abs(eta)
      y * eta - (eta + size) / 2 - log1p(exp(-size))
    },
    "binomial probit" =
      y * stats::pnorm(eta, log.p = TRUE) + (1 - y) * stats::pnorm(-eta, log.p = TRUE),
    "binomial cloglog" = {
      hazard <- exp(pmin(eta, 700))
      y * ifelse(eta < -36, eta, log(-expm1(-hazard))) - (1 - y) * hazard
    },
    "poisson log" = y * eta - exp(eta),
    "negbin log" = {
      odds <- eta + log(spec$overdispersion)
      y * stats::plogis(odds, log.p = TRUE) +
        stats::plogis(-odds, log.p = TRUE) / spec$overdispersion
    },
    "gamma log" = -y * exp(-eta) - eta,
    "gamma inverse" = -y * eta + log(pmax(eta, 0))
  )
}

# The derivative of log_kernel() in the linear predictor.
kernel_slope <- function(y, eta, spec) {
  switch(paste(law_of(spec), spec$link),
    "gaussian identity" = y - eta,
    "binomial logit" = y - 1 / (1 + exp(-eta)),
    "binomial probit" = {
      density <- stats::dnorm(eta, log = TRUE)
      y * exp(density - stats::pnorm(eta, log.p = TRUE)) -
        (1 - y) * exp(density - stats::pnorm(-eta, log.p = TRUE))
    },
    "binomial cloglog" = {
      hazard <- exp(pmax(pmin(eta, 700), -700))
      y * hazard / expm1(hazard) - (1 - y) * hazard
    },
    "poisson log" = y - exp(eta),
    "negbin log" = {
      odds <- eta + log(spec$overdispersion)
      y * stats::plogis(-odds) - stats::plogis(odds) / spec$overdispersion
    },
    "gamma log" = y * exp(-eta) - 1,
    "gamma inverse" = 1 / eta - y
  )
}

# Minus the second derivative of log_kernel(). It is never negative: every link here is concave.
kernel_curvature <- function(y, eta, spec) {
  switch(paste(law_of(spec), spec$link),
    "gaussian identity" = rep(1, length(eta)),
    "binomial logit" = {
      odds <- exp(-abs(eta))
      odds / (1 + odds)^2
    },
    "binomial probit" = {
      up <- kernel_slope(1, eta, spec)
      down <- kernel_slope(0, eta, spec)
      pmax(y * up * (up + eta) + (1 - y) * down * (down + eta), 0)
    },
    "binomial cloglog" = {
      hazard <- -kernel_slope(0, eta, spec)
      up <- kernel_slope(1, eta, spec)
      pmax(y * up * (hazard + up - 1) + (1 - y) * hazard, 0)
    },
    "poisson log" = exp(eta),
    "negbin log" = (y + 1 / spec$overdispersion) * stats::dlogis(eta + log(spec$overdispersion)),
    "gamma log" = y * exp(-eta),
    "gamma inverse" = 1 / eta^2
  )
}

# The curvature's expected value, which glm and bayesglm weight their rows by.
fisher_information <- function(eta, spec) {
  if (spec$family == "gaussian") {
    return(rep(1, length(eta)))
  }
  family <- stats_family(spec)
  family$mu.eta(eta)^2 / family$variance(family$linkinv(eta))
}

y_log_y <- function(y) y * log(y + (y == 0))

# A binomial's log_kernel() where the mean is y. Rows that are fitted often keep it as `saturated`.
saturated_kernel <- function(y) y_log_y(y) + y_log_y(1 - y)

# The weighted deviance of `rows`, with no clipping. It is Inf where the link gives no mean.
total_deviance <- function(rows, eta, spec) deviance_function(rows, spec)(eta)

deviance_function <- function(rows, spec) {
  y <- rows$y
  saturated <- if (spec$family == "binomial") rows$saturated %||% saturated_kernel(y)
  function(eta) {
    terms <- if (is.null(saturated)) {
      unit_deviance(y, eta, spec)
    } else {
      2 * (saturated - log_kernel(y, eta, spec))
    }
    total <- sum(rows$weights * terms)
    if (is.finite(total)) max(total, 0) else Inf
  }
}

# Each observation's deviance. Probabilities are kept `spec$edge` away from 0 and 1.
unit_deviance <- function(y, eta, spec) {
  switch(law_of(spec),
    gaussian = (y - eta)^2,
    binomial = {
      ends <- apply_link(c(spec$edge, 1 - spec$edge), spec)
      is_inside <- isTRUE(min(eta) > ends[1] && max(eta) < ends[2])
      if (!is_inside) eta <- pmin(pmax(eta, ends[1]), ends[2])
      2 * (saturated_kernel(y) - log_kernel(y, eta, spec))
    },
    poisson = 2 * (y_log_y(y) - y - log_kernel(y, eta, spec)),
    negbin = 2 * (log_kernel(y, log(pmax(y, 1e-300)), spec) - log_kernel(y, eta, spec)),
    gamma = -2 * (log_kernel(y, eta, spec) + log(y) + 1)
  )
}

# log p(y | x, beta, phi). A binomial proportion's is for one of its `trials`: its share of
# the binomial density.
log_density <- function(y, eta, spec, dispersion, trials) {
  kernel <- log_kernel(y, eta, spec)
  switch(spec$family,
    gaussian = kernel / dispersion - log(2 * pi * dispersion) / 2,
    binomial = {
      ways <- lgamma(trials + 1) - lgamma(trials * y + 1) - lgamma(trials * (1 - y) + 1)
      kernel + (y > 0 & y < 1) * ways / trials
    },
    poisson = kernel - lgamma(y + 1),
    negbin = replace(eta, TRUE, stats::dnbinom(y, 1 / dispersion, mu = exp(eta), log = TRUE)),
    gamma = (kernel + log(y / dispersion)) / dispersion - log(y) - lgamma(1 / dispersion)
  )
}

# Whether each value can be a mean of the family. 0 and 1 can be a reference's probabilities.
is_possible_mean <- function(mu, spec) {
  is.finite(mu) & switch(spec$family,
    gaussian = TRUE,
    binomial = mu >= 0 & mu <= 1,
    gamma = mu > 0,
    mu >= 0
  )
}
