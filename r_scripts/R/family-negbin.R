# A count's variance is mu + mu^2 / theta, and `overdispersion` is 1 / theta. At 0 every stage does
# just what it does for the Poisson. A sparse model's own overdispersion is its `dispersion`.
negbin_family <- function(link = "log", overdispersion = 0) {
  parts <- c(poisson_parts, if (overdispersion > 0) overdispersed_parts(overdispersion), list(
    overdispersion = overdispersion,
    with_overdispersion = function(value) negbin_family(link, value),
    log_density = function(y, eta, dispersion, trials) negbin_log_density(y, eta, dispersion),
    best_dispersion = function(rows, eta) {
      apply(pmax(exp(eta), .Machine$double.eps), 2, overdispersion_at, rows = rows)
    },
    quantile = function(share, mu, dispersion) stats::qnbinom(share, 1 / dispersion, mu = mu)
  ))
  make_family("negbin", link, parts[!duplicated(names(parts), fromLast = TRUE)])
}

negbin_kernel <- function(y, eta, overdispersion) {
  odds <- eta + log(overdispersion)
  y * stats::plogis(odds, log.p = TRUE) + stats::plogis(-odds, log.p = TRUE) / overdispersion
}

# The last bits of dnbinom and lbeta depend on R's version. Those of lgamma do not.
negbin_log_density <- function(y, eta, overdispersion) {
  theta <- 1 / overdispersion
  log_choose <- function(y) {
    small <- pmin(theta, y + 1)
    lgamma_rise(pmax(theta, y + 1), small) - lgamma(small) - log(theta + y)
  }
  constant <- if (length(theta) == 1) of_counts(log_choose, y) else log_choose(y)
  density <- negbin_kernel(y, eta, overdispersion) + constant
  if (!any(overdispersion == 0, na.rm = TRUE)) {
    return(density)
  }
  is_poisson <- which(rep_len(overdispersion == 0, length(density)))
  replace(density, is_poisson, poisson_parts$log_density(y, eta)[is_poisson])
}

# lgamma(a + b) - lgamma(a). For a large a, Stirling's series keeps the digits that would cancel.
lgamma_rise <- function(a, b) {
  rest <- function(x) (1 / 12 - (1 / 360 - 1 / (1260 * x^2)) / x^2) / x
  by_series <- (a - 0.5) * log1p(b / a) + b * (log(a + b) - 1) + rest(a + b) - rest(a)
  ifelse(a < 50, lgamma(a + b) - lgamma(a), by_series)
}

overdispersed_parts <- function(overdispersion) {
  shift <- log(overdispersion)
  kernel <- function(y, eta) negbin_kernel(y, eta, overdispersion)
  unit_deviance <- function(y, eta, edge) 2 * (kernel(y, log(pmax(y, 1e-300))) - kernel(y, eta))
  list(
    glmnet = NULL, kernel = kernel, unit_deviance = unit_deviance,
    slope = function(y, eta) {
      y * stats::plogis(-(eta + shift)) - stats::plogis(eta + shift) / overdispersion
    },
    curvature = function(y, eta) (y + 1 / overdispersion) * stats::dlogis(eta + shift),
    # It keeps the Poisson's name, by which bayesglm knows that there is no dispersion to estimate.
    # MASS's family would also give a wrong deviance for means below 1.
    as_stats = function(quasi) {
      family <- poisson_parts$as_stats(quasi)
      family$variance <- function(mu) mu + overdispersion * mu^2
      family$dev.resids <- function(y, mu, wt) wt * unit_deviance(y, log(mu))
      family
    }
  )
}

# The maximum likelihood estimate, given each row's mean. If fitting the means `used` a share of the
# rows' degrees of freedom, the likelihood is adjusted for that, as Cox and Reid adjust it.
overdispersion_at <- function(rows, mu, used = 0) {
  y <- rows$y
  # The score in theta, arranged so that no large terms cancel when theta is large.
  score <- function(log_theta) {
    theta <- exp(log_theta)
    gap <- pmax((y - mu) / (theta + mu), -1 + 1e-16)
    digammas <- if (theta < 1e3) {
      digamma(y + theta) - digamma(theta) - log1p(y / theta)
    } else {
      y / (2 * theta * (theta + y)) + (1 / theta^2 - 1 / (theta + y)^2) / 12
    }
    adjustment <- if (used > 0) used * weighted_means(mu / (theta + mu), rows$weights) / 2 else 0
    theta * weighted_means(digammas + log1p(gap) - gap, rows$weights) - adjustment
  }
  ends <- log(c(1e-8, 1e6 * max(y, 1)))
  if (!isTRUE(score(ends[2]) < 0)) {
    return(0)
  }
  if (score(ends[1]) <= 0) 1e8 else exp(-stats::uniroot(score, ends, tol = 1e-11)$root)
}

# Any other family comes back as it is.
with_best_overdispersion <- function(family, rows, mu, used = 0) {
  if (is.null(family$with_overdispersion)) {
    return(family)
  }
  family$with_overdispersion(overdispersion_at(rows, mu, used))
}
