# Replays a case in R alone.
#   Rscript replay.R CASE          says whether every stage has the expected bits (status 0 or 1)
#   Rscript replay.R CASE ANSWER   writes the stages to the file ANSWER, for `plasso-r verify`
arguments <- commandArgs(trailingOnly = TRUE)
if (!length(arguments) %in% 1:2) {
  message("usage: Rscript replay.R CASE [ANSWER]")
  quit(status = 2)
}
# Rscript spells a space in its file's name as ~+~.
this_file <- gsub("~+~", " ", grep("^--file=", commandArgs(), value = TRUE)[1], fixed = TRUE)
scripts <- dirname(dirname(normalizePath(sub("^--file=", "", this_file))))
source(file.path(scripts, "load.R"))
plasso <- load_plasso(scripts)

case <- plasso$read_case(arguments[1])
stages <- plasso$replay_case(case)
if (length(arguments) == 2) {
  plasso$write_answer(stages, arguments[2])
} else {
  same <- vapply(names(case$expected), function(name) {
    identical(as.double(stages[[name]]), as.double(case$expected[[name]]), num.eq = FALSE)
  }, TRUE)
  cat(sprintf("%-16s %s\n", names(same), ifelse(same, "identical", "DIFFERS")), sep = "")
  quit(status = as.integer(!all(same)))
}
