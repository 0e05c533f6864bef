# Loads the package in `directory` with no install, and returns its environment. Source this file,
# call load_plasso() with its folder, and start from plasso_fit() in the result.
#
# The parent is the base environment, so nothing that the user defines can change a result.
load_plasso <- function(directory) {
  scripts <- new.env(parent = baseenv())
  for (file in list.files(file.path(directory, "R"), pattern = "[.]R$", full.names = TRUE)) {
    sys.source(file, envir = scripts, keep.source = FALSE)
  }
  scripts
}
