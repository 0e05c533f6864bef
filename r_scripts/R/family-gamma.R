# The dispersion is 1 / shape.
gamma_family <- function(link = "log") {
  link_parts <- gamma_links[[link]]
  unit_deviance <- function(y, eta, edge) -2 * (link_parts$kernel(y, eta) + log(y) + 1)
  make_family("gamma", link, c(link_parts, list(
    has_dispersion = TRUE, as_stats = function(quasi) stats::Gamma(link),
    unit_deviance = unit_deviance,
    log_density = function(y, eta, dispersion, trials) {
      kernel <- link_parts$kernel(y, eta)
      (kernel + log(y / dispersion)) / dispersion - log(y) - lgamma(1 / dispersion)
    },
    response = list(
      ends = c(0, Inf), requirement = "a Gamma response must be positive", is_open = TRUE
    ),
    best_dispersion = function(rows, eta) {
      gamma_dispersion(weighted_means(unit_deviance(rows$y, eta), rows$weights))
    },
    quantile = function(share, mu, dispersion) {
      stats::qgamma(share, 1 / dispersion, scale = mu * dispersion)
    },
    residual_scale = function(mu, dispersion) mu
  )))
}

gamma_links <- list(
  log = list(
    kernel = function(y, eta) -y * exp(-eta) - eta,
    slope = function(y, eta) y * exp(-eta) - 1,
    curvature = function(y, eta) y * exp(-eta)
  ),
  inverse = list(
    kernel = function(y, eta) -y * eta + log(pmax(eta, 0)),
    slope = function(y, eta) 1 / eta - y,
    curvature = function(y, eta) 1 / eta^2,
    # There is no mean where the linear predictor is not positive.
    linkinv = function(eta) 1 / replace(eta, eta <= 0, NaN)
  )
)

# 1 / shape, where log(shape) - digamma(shape) = mean deviance / 2.
gamma_dispersion <- function(deviance) {
  half <- pmax(deviance / 2, 1e-12)
  shape <- (3 - half + sqrt((half - 3)^2 + 24 * half)) / (12 * half)
  for (step in 1:6) {
    # Past 1e5 the start is closer than the difference below can resolve.
    change <- (log(shape) - digamma(shape) - half) / (1 / shape - trigamma(shape))
    shape <- shape - ifelse(shape < 1e5, change, 0)
  }
  1 / shape
}
