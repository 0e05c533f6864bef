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

# The packages in use and all that they need at run time, less those that are part of R itself.
locked_packages <- function() {
  installed <- utils::installed.packages()
  installed <- installed[!duplicated(installed[, "Package"]), , drop = FALSE]
  needed <- tools::package_dependencies(used_packages, installed, c("Depends", "Imports"), TRUE)
  # LinkingTo matters only to whoever compiles a package, and binary installs leave it out.
  base <- rownames(installed)[installed[, "Priority"] %in% "base"]
  sort(setdiff(c(used_packages, unlist(needed)), base), method = "radix")
}
