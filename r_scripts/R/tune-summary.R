# From the held-out rows' losses, as cross_validate() gives them, to what a user reads.

# The mean over all held-out rows of each fold's vector `name`.
held_out_mean <- function(scored, name) {
  pooled(scored, lapply(scored, function(fold) drop(crossprod(fold$weights, fold[[name]]))))
}

pooled <- function(scored, sums) {
  Reduce(`+`, sums) / Reduce(`+`, lapply(scored, function(fold) sum(fold$weights)))
}

# The `losses` that the functions below take: for each fold, the `sums` and `rows` of just the models
# to compare. `models` gives their positions on a fold's path `name`.
compared_losses <- function(scored, name, models) {
  lapply(scored, function(fold) {
    own <- fold$losses[[name]]
    positions <- models(fold, length(own$sums))
    list(sums = own$sums[positions], rows = function() own$rows(positions))
  })
}

# cv.glmnet's cvm and cvsd. The `units` are the folds; or the rows, with fewer than three in a fold.
loss_curve <- function(scored, losses, by_row) {
  weights <- lapply(scored, `[[`, "weights")
  if (!by_row) weights <- lapply(weights, sum)
  losses <- Map(function(own, total) if (by_row) own$rows() else own$sums / total, losses, weights)
  losses <- do.call(rbind, losses)
  weights <- unlist(weights)
  mean <- weighted_means(losses, weights)
  se <- sqrt(weighted_means(centred(losses, mean)^2, weights) / (length(weights) - 1))
  list(mean = mean, units = length(weights), se = se)
}

# That of the weighted mean of each column of `terms`: over rows, or over clusters.
standard_errors <- function(terms, weights, clusters = NULL) {
  if (is.null(clusters)) {
    return(column_sds(terms, weights) / sqrt(length(weights) - 1))
  }
  sums <- rowsum(centred(terms, weighted_means(terms, weights)) * weights, clusters)
  count <- nrow(sums)
  if (count > 1) sqrt(colSums(sums^2) * count / (count - 1)) / sum(weights) else NaN * sums[1, ]
}

# `excess` is each `mean` loss above the full model's. A full model can overfit, so `behind_best` is
# the loss above the better of it and the best of these. Standard errors come from paired rows.
loss_gaps <- function(scored, losses, mean = pooled(scored, lapply(losses, `[[`, "sums"))) {
  joined <- function(name) unlist(lapply(scored, `[[`, name))
  full <- held_out_mean(scored, "full_losses")
  best <- which.min(mean)
  gaps <- list(excess = mean - full, behind_best = mean - min(full, mean[best]))
  has_units <- !is.null(scored[[1]]$units)
  # With no clusters, each fold's differences are summed at once, which spares memory.
  parts <- Map(function(fold, own) {
    free_memory(length(scored) * length(fold$weights) * length(mean))
    own <- own$rows()
    baselines <- c(list(fold$full_losses), if (isTRUE(mean[best] < full)) list(own[, best]))
    lapply(baselines, function(other) {
      if (has_units) own - other else drop(crossprod(fold$weights, (own - other)^2))
    })
  }, scored, losses)
  weights <- joined("weights")
  errors <- lapply(seq_along(parts[[1]]), function(k) {
    by_fold <- lapply(parts, `[[`, k)
    if (has_units) {
      return(standard_errors(do.call(rbind, by_fold), weights, joined("units")))
    }
    sqrt(pmax(Reduce(`+`, by_fold) / sum(weights) - gaps[[k]]^2, 0) / (length(weights) - 1))
  })
  list(
    mean = mean, excess = gaps$excess, excess_se = errors[[1]], behind_best = gaps$behind_best,
    behind_best_se = errors[[length(errors)]]
  )
}

# The smallest size within one standard error of the best. A model that is all but the full one can
# be behind by more than its tiny standard error, so failing that, 1e-4 of the loss will do.
suggested_size <- function(by_size, spec) {
  negligible <- 1e-4 * if (spec$loss == "pps") 1 else by_size$mean
  within <- function(margin) by_size$size[which(by_size$behind_best <= margin)]
  close <- c(within(by_size$behind_best_se), within(negligible))
  if (length(close) > 0) close[1]
}
