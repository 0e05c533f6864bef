# Prints tab-separated facts about this R, for Python to read before it embeds R.
#   Rscript probe.R R_SCRIPTS [--load] [PACKAGE ...]
# It runs with the user's profile, which is how a profile (or renv) chooses the libraries.
arguments <- base::commandArgs(trailingOnly = TRUE)
base::local(envir = base::new.env(parent = base::baseenv()), {
  arguments <- globalenv()$arguments
  source(file.path(arguments[1], "R", "io-installation.R"), local = TRUE)
  report <- function(...) cat("\nplasso-r\t", paste(..., sep = "\t"), "\n", sep = "")
  versions <- r_versions(setdiff(arguments[-1], "--load"))
  for (fact in c("r", "platform", "blas", "lapack")) report(fact, versions[[fact]])
  report("home", R.home())
  for (folder in .libPaths()) report("library", folder)
  for (name in names(Filter(Negate(is.null), versions$packages))) {
    report("package", name, versions$packages[[name]])
    if ("--load" %in% arguments && name %in% used_packages) {
      tryCatch(loadNamespace(name), error = function(error) {
        report("broken", name, gsub("[[:space:]]+", " ", conditionMessage(error)))
      })
    }
  }
})
