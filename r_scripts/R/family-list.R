# The family that a fit's `spec` names, with the overdispersion that it records.
family_of <- function(spec) {
  makers <- list(
    gaussian = gaussian_family, binomial = binomial_family, poisson = poisson_family,
    negbin = negbin_family, gamma = gamma_family
  )
  do.call(makers[[spec$family]], c(as.list(spec$link), spec[["overdispersion"]]))
}

family_named <- function(name) family_of(list(family = name))
