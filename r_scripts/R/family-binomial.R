# y is 0 or 1, or a proportion whose weight is its trials.
binomial_family <- function(link = "logit") {
  link_parts <- binomial_links[[link]]
  inner <- stats::make.link(link)$linkfun
  eps <- .Machine$double.eps
  linkfun <- function(mu) inner(replace(pmin(mu, 1 - eps), which(mu == 0), eps))
  # The kernel where the mean is y.
  saturated <- function(y) y_log_y(y) + y_log_y(1 - y)
  make_family("binomial", link, c(link_parts, list(
    is_binary = TRUE, edges = 0:1, linkfun = linkfun, saturated = saturated,
    as_stats = function(quasi) {
      make <- if (quasi) stats::quasibinomial else stats::binomial
      make(link)
    },
    first_means = function(y, weights) (weights * y + 0.5) / (weights + 1),
    # Probabilities are kept `edge` away from 0 and 1.
    unit_deviance = function(y, eta, edge) {
      ends <- linkfun(c(edge, 1 - edge))
      is_inside <- isTRUE(min(eta) > ends[1] && max(eta) < ends[2])
      if (!is_inside) eta <- pmin(pmax(eta, ends[1]), ends[2])
      2 * (saturated(y) - link_parts$kernel(y, eta))
    },
    # A proportion's is for one of its `trials`: its share of the binomial density.
    log_density = function(y, eta, dispersion, trials) {
      if (!has_proportions(y)) {
        return(link_parts$kernel(y, eta))
      }
      is_proportion <- y > 0 & y < 1
      log_choose <- lgamma(trials + 1) - lgamma(trials * y + 1) - lgamma(trials * (1 - y) + 1)
      link_parts$kernel(y, eta) + is_proportion * log_choose / trials
    },
    response = list(ends = 0:1, requirement = "a binomial y is two labels, or from 0 to 1")
  )))
}

# Whether any y is neither 0 nor 1.
has_proportions <- function(y) drop(crossprod(y, 1 - y)) > 0

probit_slope <- function(y, eta) {
  density <- stats::dnorm(eta, log = TRUE)
  y * exp(density - stats::pnorm(eta, log.p = TRUE)) -
    (1 - y) * exp(density - stats::pnorm(-eta, log.p = TRUE))
}

cloglog_slope <- function(y, eta) {
  hazard <- exp(pmax(pmin(eta, 700), -700))
  y * hazard / expm1(hazard) - (1 - y) * hazard
}

binomial_links <- list(
  logit = list(
    glmnet = "binomial",
    kernel = function(y, eta) {
      size <- abs(eta)
      y * eta - (eta + size) / 2 - log1p(exp(-size))
    },
    slope = function(y, eta) y - 1 / (1 + exp(-eta)),
    curvature = function(y, eta) {
      odds <- exp(-abs(eta))
      odds / (1 + odds)^2
    }
  ),
  probit = list(
    kernel = function(y, eta) {
      y * stats::pnorm(eta, log.p = TRUE) + (1 - y) * stats::pnorm(-eta, log.p = TRUE)
    },
    slope = probit_slope,
    curvature = function(y, eta) {
      up <- probit_slope(1, eta)
      down <- probit_slope(0, eta)
      pmax(y * up * (up + eta) + (1 - y) * down * (down + eta), 0)
    }
  ),
  cloglog = list(
    kernel = function(y, eta) {
      hazard <- exp(pmin(eta, 700))
      y * ifelse(eta < -36, eta, log(-expm1(-hazard))) - (1 - y) * hazard
    },
    slope = cloglog_slope,
    curvature = function(y, eta) {
      hazard <- -cloglog_slope(0, eta)
      up <- cloglog_slope(1, eta)
      pmax(y * up * (hazard + up - 1) + (1 - y) * hazard, 0)
    }
  )
)
