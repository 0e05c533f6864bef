# Prints renv.lock for the installed packages. From the top of the checkout:
#   Rscript r_scripts/bin/lock.R > renv.lock
source("r_scripts/load.R")
plasso <- load_plasso("r_scripts")
versions <- plasso$r_versions(plasso$locked_packages())
records <- Map(
  function(name, version) {
    list(Package = name, Version = version, Source = "Repository", Repository = "CRAN")
  },
  names(versions$packages), versions$packages
)
cran <- list(Name = "CRAN", URL = "https://cloud.r-project.org")
lock <- list(R = list(Version = versions$r, Repositories = list(cran)), Packages = records)
writeLines(jsonlite::toJSON(lock, auto_unbox = TRUE, pretty = TRUE))
