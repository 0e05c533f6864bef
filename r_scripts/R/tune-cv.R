# The one cross-validation loop, whose details the paper leaves open. Each fold refits the full
# model and the penalty weights, and is scored against the observed y: the predictive means carry
# no noise, so scoring against them would always choose the smallest lambda.

# `fit_models` takes a fold's stage, and returns a list whose `paths` are matrices with a model in
# each column: a lasso's path, or any other. For each fold, the result has the rest of that list,
# the `packed` paths, the held-out rows' `units`, and what score_fold() says of them.
cross_validate <- function(data, future, splits, options, steps, fit_models) {
  warn_if_table_of_counts(data, options$family)
  units <- error_units(data, splits, options$normalize_weights)
  # Held-out probabilities stay this far from 0 and 1: cv.glmnet's 1e-5, unless a class is so rare
  # that this would give every model the same loss.
  rate <- weighted_means(data$y, data$weights)
  edge <- if (options$family$is_binary) min(1e-5, rate / 100, (1 - rate) / 100)
  run_fold <- function(split, fold) {
    held_out <- take_rows(data, split$test)
    stage <- steps$fold_stage(data, split, future, options, fold, held_out)
    fold_result <- fit_models(stage)
    paths <- fold_result$paths
    c(
      fold_result[names(fold_result) != "paths"], list(packed = lapply(paths, packed_path)),
      score_fold(with_held_out(stage, split$test, fold, edge), paths, steps)
    )
  }
  scored <- Map(function(split, fold) {
    free_memory(length(data$x))
    result <- if (any(data$weights[split$test] > 0)) within_fold(fold, run_fold(split, fold))
    if (!is.null(result)) result$units <- units[result$test]
    options$progress()
    result
  }, unname(splits), seq_along(splits))
  # A fold whose held-out rows all have weight 0 gave NULL.
  scored <- Filter(length, scored)
  if (length(scored) < 2) stop_input("Cross-validation needs two folds with positive weight.")
  scored
}

fold_stage <- function(data, split, ...) fit_stage(take_rows(data, split$train), ...)

# The stage, with the rows that it is scored on, and their numbers as `test`. A reference answers
# for every held-out row, but those of weight 0 are not scored.
with_held_out <- function(stage, test, fold, edge) {
  counted <- stage$held_out$weights > 0
  stage$held_out <- counted_rows(stage$held_out)
  if (!is.null(stage$full$held_out)) {
    stage$full$held_out <- lapply(stage$full$held_out[c("mean", "w")], `[`, counted)
  }
  c(stage, list(test = test[counted], fold = fold, edge = edge))
}
