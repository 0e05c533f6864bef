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
# the `packed` paths, the held-out rows' numbers (`test`), `weights` and `units`, and their
# losses: `losses` under each path, and `full_losses`.
cross_validate <- function(data, future, folds, spec, fit_models) {
  splits <- fold_splits(folds)
  warn_if_table_of_counts(data, spec)
  units <- error_units(data, splits, spec$normalize_weights)
  if (spec$family == "binomial") {
    # cv.glmnet's 1e-5, unless a class is so rare that it would flatten the whole curve.
    rate <- weighted_means(data$y, data$weights)
    spec$edge <- min(1e-5, rate / 100, (1 - rate) / 100)
  }
  scored <- lapply(seq_along(splits), function(fold) {
    free_memory(length(data$x))
    held_out <- take_rows(data, splits[[fold]]$test)
    result <- if (any(held_out$weights > 0)) {
      within_fold(fold, {
        training <- training_rows(data, splits[[fold]], fold, spec)
        stage <- fit_stage(training, future, spec, fold, held_out)
        test <- splits[[fold]]$test[held_out$weights > 0]
        c(score_fold(stage, fit_models(stage), held_out, stage$spec), list(
          test = test, units = units[test]
        ))
      })
    }
    spec$progress()
    result
  })
  scored <- Filter(length, scored)
  if (length(scored) < 2) stop_input("Cross-validation needs two folds with positive weight.")
  scored
}

# wplasso weights each row by its own w(x), so only its full model can do with short rows.
training_rows <- function(data, split, fold, spec) {
  short <- if (!is.null(data$moments)) short_training(data, split, fold)
  if (!is.null(short) && spec$method != "wplasso") {
    return(short)
  }
  c(take_rows(data, split$train), list(short = short))
}

# The first path's last model stands in for a full model that is missing, and gives `end_deviance`.
score_fold <- function(stage, models, held_out, spec) {
  counted <- held_out$weights > 0
  first <- models$paths[[1]]
  end <- first[, ncol(first), drop = FALSE]
  c(models[names(models) != "paths"], list(
    weights = held_out$weights[counted], packed = lapply(models$paths, packed_path),
    losses = lapply(models$paths, function(path) {
      losses <- path_losses(stage, path, held_out, spec)
      if (all(counted)) losses else losses[counted, , drop = FALSE]
    }),
    full_losses = full_model_losses(stage, end, held_out, spec)[counted],
    end_deviance = unit_deviance(held_out$y, linear_predictor(end, held_out), spec)[counted]
  ))
}

# Each held-out row's loss under each column of `eta`.
row_losses <- function(eta, held_out, dispersion, w, spec) {
  losses <- if (spec$loss == "pps") {
    if (!is.null(dispersion)) dispersion <- each_row(dispersion, NROW(eta)) * (w %||% 1)
    -log_density(held_out$y, eta, spec, dispersion, held_out$weights)
  } else {
    unit_deviance(held_out$y, eta, spec)
  }
  if (spec$loss != "pps" && !is.null(w)) losses <- losses / w
  if (anyNA(losses)) losses[is.na(losses)] <- Inf
  losses
}

# A long table goes by blocks of rows that fit the cache.
path_losses <- function(stage, path, held_out, spec, eta = NULL) {
  dispersion <- if (spec$loss == "pps") stage_dispersion(stage, path, spec)
  w <- if (spec$loss_uses_w) stage$full$held_out$w
  blocks <- index_blocks(nrow(held_out$x), ncol(path))
  if (length(blocks) == 1 || !is.null(eta)) {
    return(row_losses(eta %||% linear_predictor(path, held_out), held_out, dispersion, w, spec))
  }
  losses <- matrix(0, nrow(held_out$x), ncol(path))
  for (block in blocks) {
    rows <- take_rows(held_out, block)
    losses[block, ] <- row_losses(linear_predictor(path, rows), rows, dispersion, w[block], spec)
  }
  losses
}

# A full model with no variances of its own takes the dispersion of the model `end`.
full_model_losses <- function(stage, end, held_out, spec) {
  predicted <- stage$full$held_out
  if (is.null(predicted)) {
    return(path_losses(stage, end, held_out, spec))
  }
  eta <- apply_link(predicted$mean, spec)
  if (spec$loss == "pps" && !is.null(predicted$w)) {
    return(row_losses(eta, held_out, stage$full$model$s2, predicted$w, spec))
  }
  path_losses(stage, end, held_out, spec, eta)
}
