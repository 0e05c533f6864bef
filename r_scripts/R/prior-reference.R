# The user's own model. `options$reference` is a function (x_train, y_train, x_new), or its answers
# as a list: first for all the data, then for each fold. An answer is the means, or a list of
# `mean` and `variance`, at the design points followed by the held-out rows.
reference_model <- function(training, points, options, fold) {
  answer <- if (is.function(options$reference)) {
    options$reference(training$x, training$y, do.call(rbind, lapply(points, `[[`, "x")))
  } else {
    options$reference[[fold + 1]]
  }
  if (!is.list(answer)) answer <- list(mean = answer)
  sizes <- vapply(points, function(rows) nrow(rows$x), 0L)
  count <- length(answer$mean)
  if (count != sum(sizes)) stop_input("reference gave ", count, " means for ", sum(sizes), " rows.")
  check_reference(answer, options$family$name, seq_len(count), "At x_new, reference's")
  if (options$method == "wplasso" && is.null(answer$variance)) {
    stop_input("wplasso needs predictive variances, and the reference gave only means.")
  }
  # Only the product s^2 w(x) is given. w(x) is scaled to average 1 at the design points.
  at_design <- answer$variance[seq_len(sizes[1])]
  s2 <- if (!is.null(at_design)) weighted_means(at_design, points$design$weights)
  predictions <- Map(function(size, end) {
    rows <- seq_len(size) + end - size
    list(mean = as.vector(answer$mean)[rows], w = if (!is.null(s2)) answer$variance[rows] / s2)
  }, sizes, cumsum(sizes))
  c(list(model = list(s2 = s2)), predictions)
}
