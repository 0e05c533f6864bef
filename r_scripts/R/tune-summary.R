# From the held-out rows' losses, as cross_validate() gives them, to what a user reads.

# The mean over all held-out rows of each fold's vector `name`.
held_out_mean <- function(scored, name) {
  pooled(scored, lapply(scored, function(fold) drop(crossprod(fold$weights, fold[[name]]))))
}

pooled <- function(scored, sums) {
  Reduce(`+`, sums) / Reduce(`+`, lapply(scored, function(fold) sum(fold$weights)))
}

# The `losses` that the functions below take. For each fold, they have the `sums` of the models to
# compare, and the function `by_row`. `positions` says where these are on each fold's path `name`,
# whose last model stands in for any beyond it.
compared_losses <- function(scored, name, positions) {
  Map(function(fold, models) {
    path_losses <- fold$losses[[name]]
    models <- pmin(models, length(path_losses$sums))
    list(sums = path_losses$sums[models], by_row = function() path_losses$rows(models))
  }, scored, positions)
}

# cv.glmnet's cvm and cvsd. The `units` are the folds; or the rows, with fewer than three in a fold.
cv_curve <- function(scored, losses, by_row) {
  weights <- lapply(scored, `[[`, "weights")
  if (by_row) {
    losses <- lapply(losses, function(fold_losses) fold_losses$by_row())
  } else {
    weights <- lapply(weights, sum)
    losses <- Map(function(fold_losses, total) fold_losses$sums / total, losses, weights)
  }
  losses <- do.call(rbind, losses)
  weights <- unlist(weights)
  mean <- weighted_means(losses, weights)
  se <- sqrt(weighted_means(centred(losses, mean)^2, weights) / (length(weights) - 1))
  list(mean = mean, units = length(weights), se = se)
}

# That of the weighted mean of a vector, or of each column of `terms`: over rows, or over clusters.
standard_errors <- function(terms, weights, clusters = NULL) {
  if (is.null(clusters)) {
    return(column_sds(terms, weights) / sqrt(length(weights) - 1))
  }
  terms <- as.matrix(terms)
  sums <- rowsum(centred(terms, weighted_means(terms, weights)) * weights, clusters)
  count <- nrow(sums)
  if (count > 1) sqrt(colSums(sums^2) * count / (count - 1)) / sum(weights) else NaN * sums[1, ]
}

# `excess` is each `mean` loss above the full model's. A full model can overfit, so `behind_best` is
# the loss above the better of it and the best of these. Standard errors come from paired rows.
loss_gaps <- function(scored, losses, mean) {
  joined <- function(name) unlist(lapply(scored, `[[`, name))
  full <- held_out_mean(scored, "full_losses")
  best <- which.min(mean)
  beats_full <- isTRUE(mean[best] < full)
  has_units <- !is.null(scored[[1]]$units)
  # With no clusters, each fold's differences are summed at once, which spares memory.
  differences <- Map(function(fold, fold_losses) {
    free_memory(length(scored) * length(fold$weights) * length(mean))
    by_row <- fold_losses$by_row()
    less <- function(baseline) {
      if (has_units) by_row - baseline else crossprod(fold$weights, (by_row - baseline)^2)
    }
    list(full = less(fold$full_losses), best = if (beats_full) less(by_row[, best]))
  }, scored, losses)
  weights <- joined("weights")
  paired_se <- function(gap, baseline) {
    parts <- lapply(differences, `[[`, baseline)
    if (has_units) {
      return(standard_errors(do.call(rbind, parts), weights, joined("units")))
    }
    sqrt(pmax(c(Reduce(`+`, parts)) / sum(weights) - gap^2, 0) / (length(weights) - 1))
  }
  gaps <- list(excess = mean - full, excess_se = paired_se(mean - full, "full"))
  gaps$behind_best <- mean - min(full, mean[best])
  gaps$behind_best_se <- if (beats_full) paired_se(gaps$behind_best, "best") else gaps$excess_se
  gaps
}

# Each model's `mean` loss, and its gaps.
loss_table <- function(scored, losses) {
  mean <- pooled(scored, lapply(losses, `[[`, "sums"))
  c(list(mean = mean), loss_gaps(scored, losses, mean))
}

# The smallest size within one standard error of the best. A model that is all but the full one can
# be behind by more than its tiny standard error, so failing that, 1e-4 of the loss will do.
suggested_size <- function(by_size, loss) {
  unit <- if (loss == "pps") 1 else by_size$mean
  within <- function(margin) by_size$size[which(by_size$behind_best <= margin)]
  # Where a model is the full one, rounding is all that there is of both its gap and its error.
  close <- c(within(by_size$behind_best_se + 1e-9 * unit), within(1e-4 * unit))
  if (length(close) > 0) close[1]
}

# From cross_validate()'s result: each fold's `test` rows, and its paths of these `names`.
fold_models <- function(scored, names) {
  lapply(scored, function(fold) {
    kept <- c(fold["test"], fold$packed[names])
    kept$costs <- fold$tables$by_cost$cost
    kept
  })
}
