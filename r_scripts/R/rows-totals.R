# Sums over held-out rows, for their metrics. A million rows should need few passes.

# The rows with their `total` weight, and a function for sums `by_cluster`. Clusters count from 1.
# A binary row's weight is parted into that of its `events` and its `others`.
with_totals <- function(rows, is_binary = FALSE) {
  rows$total <- sum(rows$weights)
  if (is_binary) {
    rows$events <- rows$weights * rows$y
    rows$others <- rows$weights - rows$events
  }
  rows$has_proportions <- is_binary && drop(crossprod(rows$y, rows$others)) > 0
  if (!is.null(rows$clusters)) {
    # rowsum() would find the clusters again for each metric.
    ids <- as.integer(rows$clusters)
    sizes <- tabulate(ids)
    rows$by_cluster <- identity
    if (max(sizes) > 1) {
      ranked <- order(ids)
      ends <- cumsum(sizes[sizes > 0])
      rows$by_cluster <- function(values) sums_up_to(values[ranked], ends)
    }
  }
  rows
}

# The sums of the runs of `values` that stop at `ends`.
sums_up_to <- function(values, ends) diff(c(0, cumsum(values)[ends]))

mean_of <- function(rows, values) weighted_means(values, rows$weights, rows$total)

# As standard_errors(), for one vector.
error_of_mean <- function(rows, values) {
  middle <- mean_of(rows, values)
  if (is.null(rows$by_cluster)) {
    return(sqrt(mean_of(rows, (values - middle)^2)) / sqrt(length(values) - 1))
  }
  sums <- rows$by_cluster((values - middle) * rows$weights)
  if (length(sums) > 1) sqrt(sum(sums^2) * length(sums) / (length(sums) - 1)) / rows$total else NaN
}

# Many binary rows in order, as the proportions of short runs; or else NULL. A run has a tiny share
# of the events, of the others, and of the range of the log-odds. Equal rows stay together.
in_runs <- function(rows, eta, log_odds) {
  n <- length(log_odds)
  if (n < 1e5 || !is.null(rows$split) || is.unsorted(eta) || is.unsorted(log_odds)) {
    return(NULL)
  }
  events <- cumsum(rows$events)
  others <- cumsum(rows$others)
  steps <- function(values) seq(values[1], values[n], length.out = 3000)
  places <- c(findInterval(steps(events), events), findInterval(steps(others), others))
  # A link cuts off extreme log-odds, but the AUC still ranks those rows by eta.
  ends <- sort(unique(c(findInterval(eta[places], eta), findInterval(steps(log_odds), log_odds))))
  events <- diff(c(0, events[ends]))
  weights <- events + diff(c(0, others[ends]))
  if (min(weights) > 1e-9 * rows$total) {
    means <- sums_up_to(rows$weights * log_odds, ends) / weights
    with_totals(list(y = events / weights, weights = weights, log_odds = means), is_binary = TRUE)
  }
}
