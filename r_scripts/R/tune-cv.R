# The one cross-validation loop. Each fold refits the full model and the penalty weights, and
# is scored against the observed y: the predictive means carry no noise, so scoring against
# them would always choose the smallest lambda.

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
  for (split in if (!is.null(clusters)) fold_splits(folds)) {
    if (!is.na(held <- split$test[clusters[split$test] %in% clusters[split$train]][1])) {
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

# `fit_models` takes a fold's stage, and returns a list whose `paths` are matrices with a model in
# each column: a lasso's path, or any other. For each fold, the result has the rest of that list,
# the `packed` paths, the held-out rows' `units`, and what score_fold() says of them.
cross_validate <- function(data, future, splits, spec, fit_models) {
  warn_if_table_of_counts(data, spec)
  units <- error_units(data, splits, spec$normalize_weights)
  if (spec$family == "binomial") {
    # cv.glmnet's 1e-5, unless a class is so rare that it would flatten the whole curve.
    rate <- weighted_means(data$y, data$weights)
    spec$edge <- min(1e-5, rate / 100, (1 - rate) / 100)
  }
  scored <- lapply(seq_along(splits), function(fold) {
    free_memory(length(data$x))
    split <- splits[[fold]]
    result <- if (any(data$weights[split$test] > 0)) {
      within_fold(fold, run_fold(data, future, split, fold, spec, fit_models))
    }
    if (!is.null(result)) result$units <- units[result$test]
    spec$progress()
    result
  })
  scored <- Filter(length, scored)
  if (length(scored) < 2) stop_input("Cross-validation needs two folds with positive weight.")
  scored
}

run_fold <- function(data, future, split, fold, spec, fit_models) {
  test <- split$test
  held_out <- take_rows(data, test)
  stage <- fit_stage(training_rows(data, split, fold, spec), future, spec, fold, held_out)
  # A reference answers for every held-out row, but those of weight 0 are not scored.
  if (!all(counted <- held_out$weights > 0)) {
    test <- test[counted]
    held_out <- take_rows(held_out, counted)
    if (has_full_model(spec)) {
      stage$full$held_out <- lapply(stage$full$held_out[c("mean", "w")], `[`, counted)
    }
  }
  models <- fit_models(stage)
  # A few folds that partition a long table have their held-out rows' moments. Where the training
  # rows' were accurate enough to give short rows, so are these.
  has_short_rows <- !is.null(stage$rows$gram)
  moments <- if (has_short_rows) data$moments$parts[[fold]]
  c(
    models[names(models) != "paths"], list(packed = lapply(models$paths, packed_path)),
    score_fold(stage, models$paths, data, test, held_out, moments)
  )
}

# wplasso weights each row by its own w(x), so only its full model can do with short rows.
training_rows <- function(data, split, fold, spec) {
  short <- if (!is.null(data$moments)) short_training(data, split, fold)
  if (!is.null(short) && spec$method != "wplasso") {
    return(short)
  }
  c(take_rows(data, split$train), list(short = short))
}
