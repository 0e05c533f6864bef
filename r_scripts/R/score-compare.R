# Held-out PPS of several methods on the same splits. `settings` is a named list with, for each
# method, the arguments of plasso_fit() that are not rows, and perhaps a `size`. Every row is held
# out once, and each fit chooses its lambda from its own training rows.
plasso_compare <- function(x, y, settings, splits = 5, seed = 0, weights = NULL, offset = NULL,
                           progress = function() NULL) {
  data <- make_rows(x, y, weights, offset)
  splits <- fold_splits(if (length(splits) == 1) draw_folds(nrow(x), splits, seed) else splits)
  scored <- gathering_warnings(lapply(settings, function(setting) {
    parts <- lapply(splits, function(split) {
      on.exit(progress())
      score_split(data, split, setting)
    })
    lapply(c(scores = "scores", weights = "weights", size = "size"), function(name) {
      unlist(lapply(parts, `[[`, name))
    })
  }))
  weights <- scored[[1]]$weights
  scores <- vapply(scored, `[[`, weights, "scores")
  pps <- weighted_means(scores, weights)
  # Rows are paired across methods, so a difference is far more precise than either score.
  differences <- scores - scores[, which.min(pps)]
  standard_error <- function(terms) column_sds(terms, weights) / sqrt(length(weights) - 1)
  list(
    pps = pps, se = standard_error(scores),
    size = vapply(scored, function(one) mean(one$size), 0),
    behind_best = pps - min(pps), behind_best_se = standard_error(differences)
  )
}

score_split <- function(data, split, setting) {
  train <- take_rows(data, split$train)
  test <- take_rows(data, split$test)
  if (!is.null(setting$prior$alpha0)) setting$prior$alpha0 <- setting$prior$alpha0[split$train]
  rows <- train[c("x", "y", "weights", "offset")]
  fit <- do.call(plasso_fit, c(rows, setting[names(setting) != "size"]))
  size <- setting[["size"]]
  if (!is.null(size)) fit <- at_most(fit, row_arguments(c(rows, setting)), size)
  c(
    plasso_pps(fit, test$x, test$y, test$weights, test$offset),
    size = fit$selection$size %||% sum(fit$coef[-1] != 0)
  )
}

# A split's path may lack the size, and then the largest below it will have to do.
at_most <- function(fit, rows, size) {
  moved <- function(size) do.call(plasso_at, c(list(fit), rows, size = size))
  sizes <- path_sizes(fit$path)
  tryCatch(moved(size), plasso_input = function(error) {
    if (size < min(sizes) || size %in% sizes) stop(error)
    moved(max(sizes[sizes < size]))
  })
}
