# Folds: drawn, checked, and as splits of the rows.

shuffled_folds <- function(n, count) sample(rep(seq_len(count), length.out = n))

# As cv.glmnet draws them after set.seed(seed). Clusters are drawn whole, in order of appearance.
draw_folds <- function(n, count, seed, clusters = NULL, name = "folds") {
  ids <- if (is.null(clusters)) seq_len(n) else match(clusters, unique(clusters))
  if (!is.null(clusters) && count > max(ids)) {
    stop_input("There are only ", max(ids), " clusters for ", count, " ", name, ". Use fewer.")
  }
  with_seed(seed, shuffled_folds(max(ids), count))[ids]
}

# A count is drawn, and given folds must keep each cluster together.
checked_folds <- function(folds, data, seed, name) {
  clusters <- data$clusters
  if (!is.list(folds) && length(folds) == 1) {
    return(draw_folds(nrow(data$x), folds, seed, clusters, name))
  }
  if (is.null(clusters)) {
    return(folds)
  }
  for (split in fold_splits(folds)) {
    is_shared <- clusters[split$test] %in% clusters[split$train]
    held <- split$test[is_shared][1]
    if (!is.na(held)) {
      trained <- split$train[match(clusters[held], clusters[split$train])]
      stop_input(
        "The rows numbered ", held, " and ", trained, " (from 1) are in one cluster, but ", name,
        " trains on one to test on the other. Give a count of ", name, ", which keeps each ",
        "cluster together."
      )
    }
  }
  folds
}

# `folds` is one id for each row, or already a list of `train` and `test` row numbers.
fold_splits <- function(folds) {
  if (is.list(folds)) {
    return(folds)
  }
  lapply(sort(unique(folds)), function(id) {
    list(train = which(folds != id), test = which(folds == id))
  })
}

# What standard errors are taken over; NULL for rows whose weights are counts. A row is a cluster if
# its weight is only relative, or if it is held out more than once.
error_units <- function(data, splits, are_relative) {
  is_repeated <- anyDuplicated(unlist(lapply(splits, `[[`, "test"))) > 0
  data$clusters %||% if (isTRUE(are_relative) || is_repeated) seq_along(data$y)
}

# A fold holds out a row with all of its weight. In a table of counts that is a whole cell, and
# what is left of its x has the other responses only, so every predictor seems to do harm.
# Proportions are safe: each row has both responses.
warn_if_table_of_counts <- function(data, family) {
  weights <- data$weights
  are_counts <- mean(weights) > 3 && all(weights == round(weights)) && length(weights) <= 500
  are_proportions <- family$is_binary && has_proportions(data$y)
  if (are_counts && !are_proportions && mean(duplicated(data$x)) > 0.3) {
    warn_plasso(
      "counts", "These rows look like the cells of a frequency table. Cross-validation holds out ",
      "whole cells, and so tends to select too little. Give one row for each individual, or fix ",
      "lambda."
    )
  }
}
