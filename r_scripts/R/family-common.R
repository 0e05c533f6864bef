# A family is a list of all that differs between families, as stats::family is. Each has a file.
#   kernel(y, eta)     y theta - b(theta), but for terms in y alone. It comes from the linear
#                      predictor, so that it stays accurate far in the tails
#   slope, curvature   its derivative in eta, and minus its second, which is never negative
#   unit_deviance(y, eta, edge), log_density(y, eta, dispersion, trials)
#   response           y and its mean lie between its `ends`, and may equal one unless it `is_open`.
#                      An error quotes its `requirement`
#   quantile(share, mu, dispersion), residual_scale(mu, dispersion)   for prediction intervals
#   as_stats(quasi)    for glm.fit, bayesglm and glmnet. A quasi family accepts means as a response
# Those below have defaults. `parts` holds the family's own.
make_family <- function(name, link, parts) {
  links <- stats::make.link(link)
  plain <- parts$as_stats(FALSE)
  family <- list(
    name = name, link = link, variance = plain$variance, mean_slope = plain$mu.eta,
    # Whether it is least squares; has two classes; has counts; or has a factor phi in its variance.
    is_linear = FALSE, is_binary = FALSE, is_count = FALSE, has_dispersion = FALSE,
    # The means that only an infinite linear predictor gives.
    edges = numeric(),
    # glmnet's name for it, if it has compiled code; and bayesglm's first means.
    glmnet = NULL, first_means = function(y, weights) y,
    # The maximum likelihood dispersion, for each column of `eta`.
    best_dispersion = function(rows, eta) NULL,
    # A mean on the edge of its range is moved just inside, where the link is finite.
    linkfun = function(mu) links$linkfun(replace(mu, which(mu == 0), .Machine$double.eps)),
    linkinv = function(eta) replace(eta, TRUE, links$linkinv(eta)),
    # The curvature's expected value, which glm and bayesglm weight their rows by.
    information = function(eta) plain$mu.eta(eta)^2 / plain$variance(plain$linkinv(eta)),
    # How the slope moves with y.
    slope_per_unit = function(eta) plain$mu.eta(eta) / plain$variance(plain$linkinv(eta))
  )
  replace(family, names(parts), parts)
}

# 0 log 0 is 0.
y_log_y <- function(y) y * log(replace(y, y == 0, 1))
