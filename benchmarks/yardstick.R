# cv.glmnet, or the plain script that a third argument names, in an Rscript of its own.
# It runs once for each line of input, and then prints a line.
arguments <- commandArgs(TRUE)
doubles <- function(name) {
  path <- file.path(arguments[1], name)
  readBin(path, "double", file.size(path) / 8)
}
y <- doubles("y")
x <- doubles("x")
dim(x) <- c(length(y), length(x) / length(y))

run <- function() {
  set.seed(0)
  glmnet::cv.glmnet(x, y, family = arguments[2], nfolds = 5)$lambda.min
}
if (length(arguments) == 3) {
  script <- parse(arguments[3])
  data <- data.frame(y, x)
  # Our fit reads no file and prints nothing, so neither is in the script's time.
  stand_ins <- list(read.csv = function(...) data, print = function(result) result$lambda)
  run <- function() suppressMessages(eval(script, stand_ins))
}

input <- file("stdin", "r")
while (length(readLines(input, 1)) > 0) {
  cat(run(), "\n")
  flush(stdout())
}
