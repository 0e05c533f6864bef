# What is installed: for provenance, `plasso-r doctor` and renv.lock.

used_packages <- c("glmnet", "arm", "jsonlite", "kernlab")

# The raw version, as in "1.5-3", or NULL. Reads the package's metadata without loading it.
package_version_text <- function(name) {
  folder <- find.package(name, quiet = TRUE)
  if (length(folder) > 0) read.dcf(file.path(folder[1], "DESCRIPTION"), "Version")[[1]]
}

r_versions <- function(packages = c("glmnet", "arm", "Matrix")) {
  list(
    r = paste(R.version$major, R.version$minor, sep = "."),
    platform = R.version$platform,
    blas = extSoftVersion()[["BLAS"]],
    lapack = La_library(),
    packages = sapply(packages, package_version_text, simplify = FALSE)
  )
}

# Results that depend on a library and on none of our code, so that they tell which one differs.
library_samples <- function() {
  u <- seq_len(20000) / 1001
  x <- matrix(u^2 - floor(u^2), 500)
  with_default_arithmetic(list(
    blas = c(crossprod(x), x %*% x[1:40, ], crossprod(x, x[, 1]), backsolve(x[1:40, ], u[1:40])),
    lapack = unlist(list(eigen(crossprod(x), TRUE), chol(crossprod(x)), solve(crossprod(x)))),
    libm = c(exp(u), exp(-u), log(u), log1p(u), expm1(-u), u^0.3, sinh(u), asinh(u), tanh(u))
  ))
}

# The packages in use and all that they need at run time, less those that are part of R itself.
locked_packages <- function() {
  installed <- utils::installed.packages()
  installed <- installed[!duplicated(installed[, "Package"]), , drop = FALSE]
  needed <- tools::package_dependencies(used_packages, installed, c("Depends", "Imports"), TRUE)
  # LinkingTo matters only to whoever compiles a package, and binary installs leave it out.
  base <- rownames(installed)[installed[, "Priority"] %in% "base"]
  sort(setdiff(c(used_packages, unlist(needed)), base), method = "radix")
}
