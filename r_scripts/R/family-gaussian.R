gaussian_family <- function(link = "identity") {
  ones <- function(eta) rep(1, length(eta))
  make_family("gaussian", link, list(
    is_linear = TRUE, has_dispersion = TRUE, glmnet = "gaussian",
    as_stats = function(quasi) stats::gaussian(), linkfun = identity, linkinv = identity,
    kernel = function(y, eta) -(y - eta)^2 / 2,
    slope = function(y, eta) y - eta,
    curvature = function(y, eta) ones(eta), information = ones,
    unit_deviance = function(y, eta, edge) (y - eta)^2,
    log_density = function(y, eta, dispersion, trials) {
      -(y - eta)^2 / 2 / dispersion - log(2 * pi * dispersion) / 2
    },
    response = list(ends = c(-Inf, Inf)),
    best_dispersion = function(rows, eta) weighted_means((rows$y - eta)^2, rows$weights),
    quantile = function(share, mu, dispersion) stats::qnorm(share, mu, sqrt(dispersion)),
    residual_scale = function(mu, dispersion) 1
  ))
}
