# The scripts call one another, so lintr must see their definitions to tell a typo from a call.
for (file in list.files("r_scripts/R", pattern = "[.]R$", full.names = TRUE)) source(file)

linters <- lintr::linters_with_defaults(
  line_length_linter = lintr::line_length_linter(100),
  cyclocomp_linter = lintr::cyclocomp_linter(25)
)
folders <- c("r_scripts", "tests", "benchmarks", "examples", ".ci")
files <- list.files(folders, pattern = "[.]R$", recursive = TRUE, full.names = TRUE)
lint_file <- function(file) {
  # The plain scripts keep the paper's capitals, such as X and V.
  if (startsWith(file, "r_scripts/plain/")) linters$object_name_linter <- NULL
  lintr::lint(file, linters = linters)
}
lints <- unlist(lapply(files, lint_file), recursive = FALSE)
for (lint in lints) print(lint)
cat("lintr:", length(lints), "findings in", length(files), "files\n")
quit(status = as.integer(length(lints) > 0))
