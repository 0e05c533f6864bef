# cv.glmnet, in an Rscript of its own. It runs once for each line of input, and then prints a line.
arguments <- commandArgs(TRUE)
doubles <- function(name) {
  path <- file.path(arguments[1], name)
  readBin(path, "double", file.size(path) / 8)
}
y <- doubles("y")
x <- doubles("x")
dim(x) <- c(length(y), length(x) / length(y))
input <- file("stdin", "r")
while (length(readLines(input, 1)) > 0) {
  set.seed(0)
  cat(glmnet::cv.glmnet(x, y, family = arguments[2], nfolds = 5)$lambda.min, "\n")
  flush(stdout())
}
