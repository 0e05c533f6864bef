poisson_family <- function(link = "log") make_family("poisson", link, poisson_parts)

poisson_kernel <- function(y, eta) y * eta - exp(eta)

# f(y), where many counts share a few values.
of_counts <- function(f, y) {
  are_few <- length(y) > 1e4 && max(y) < length(y) && all(y == floor(y))
  if (are_few) f(0:max(y))[y + 1] else f(y)
}

log_factorial <- function(y) of_counts(function(y) lgamma(y + 1), y)

poisson_parts <- list(
  is_count = TRUE, edges = 0, glmnet = "poisson",
  as_stats = function(quasi) if (quasi) stats::quasipoisson() else stats::poisson(),
  first_means = function(y, weights) y + 0.1,
  kernel = poisson_kernel,
  slope = function(y, eta) y - exp(eta),
  curvature = function(y, eta) exp(eta),
  unit_deviance = function(y, eta, edge) 2 * (y_log_y(y) - y - poisson_kernel(y, eta)),
  log_density = function(y, eta, dispersion, trials) poisson_kernel(y, eta) - log_factorial(y),
  response = list(ends = c(0, Inf), requirement = "a count cannot be negative"),
  quantile = function(share, mu, dispersion) stats::qpois(share, mu),
  residual_scale = function(mu, dispersion) sqrt(mu + (dispersion %||% 0) * mu^2)
)
