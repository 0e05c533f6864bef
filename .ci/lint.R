# The scripts call one another, so lintr must see their definitions to tell a typo from a call.
for (file in list.files("r_scripts/R", pattern = "[.]R$", full.names = TRUE)) source(file)

linters <- lintr::linters_with_defaults(
  line_length_linter = lintr::line_length_linter(100),
  cyclocomp_linter = lintr::cyclocomp_linter(25)
)
folders <- c("r_scripts", "tests", "benchmarks", "examples", ".ci")
files <- list.files(folders, pattern = "[.]R$", recursive = TRUE, full.names = TRUE)
lints <- unlist(lapply(files, lintr::lint, linters = linters), recursive = FALSE)
for (lint in lints) print(lint)
cat("lintr:", length(lints), "findings in", length(files), "files\n")
quit(status = as.integer(length(lints) > 0))
