# Whether a table counts as long. Below this size, the plain code is as quick.
is_long <- function(rows, least_ratio) {
  length(rows$x) > 5e4 && nrow(rows$x) > least_ratio * ncol(rows$x) + 20
}
