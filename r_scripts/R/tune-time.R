# Splits that train on the past and test on the future. A fit gets them as it gets any list of
# splits, so it records no time.

# `folds` is a count, or splits that are checked. Only the order of `time` matters.
time_splits <- function(folds, time, weights = NULL, clusters = NULL, name = "folds") {
  if (is.list(folds) || length(folds) > 1) {
    return(checked_time_order(fold_splits(folds), time, name))
  }
  is_counted <- (weights %||% 1) > 0
  ends <- c(training_ends(time[is_counted], folds, name), Inf)
  lapply(seq_len(folds), function(k) {
    train <- which(time <= ends[k])
    test <- which(time > ends[k] & time <= ends[k + 1])
    if (!is.null(clusters)) test <- test[!clusters[test] %in% clusters[train]]
    if (length(test) == 0) {
      stop_input(
        "With time and clusters, only rows of new clusters are tested, and one of the ", name,
        " has none. To test the same clusters at later times, leave out clusters."
      )
    }
    list(train = train, test = test)
  })
}

# The last time that each split trains on. The earlier half of the rows only trains, since a model
# of fewer would say little about the one of all. The rest make `count` blocks of about equal size.
training_ends <- function(time, count, name) {
  times <- sort(unique(time))
  if (length(times) <= count) {
    advice <- if (length(times) > 2) paste0("Use fewer ", name, ", or give") else "Give"
    stop_input(
      count, " ", name, " need ", count + 1, " different times, and the rows that they divide ",
      "have ", length(times), ". ", advice, " finer times. Or fit on the past with no time, and ",
      "evaluate that model on the future."
    )
  }
  before <- seq_len(count) - 1
  rows_so_far <- cumsum(tabulate(match(time, times)))
  ends <- findInterval(length(time) * (count + before) / (2 * count), rows_so_far)
  # Each block needs a time of its own.
  times[pmin(cummax(pmax(ends - before, 1)), length(times) - count) + before]
}

checked_time_order <- function(splits, time, name) {
  for (split in splits) {
    if (max(time[split$train]) >= min(time[split$test])) {
      stop_input(
        "With time, ", name, " must train only on rows that are earlier than those they test. ",
        "Give a count of ", name, ", or leave out time."
      )
    }
  }
  splits
}
