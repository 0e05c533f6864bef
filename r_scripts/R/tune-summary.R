# From the held-out rows' losses, as cross_validate() gives them, to what a user reads. `losses` has
# a matrix for each fold, with a row for each held-out row and a column for each model.

# The mean over all held-out rows of `values`, which has a vector or a matrix for each fold.
held_out_mean <- function(scored, values) {
  sums <- Map(function(fold, part) drop(crossprod(fold$weights, part)), scored, values)
  Reduce(`+`, sums) / Reduce(`+`, lapply(scored, function(fold) sum(fold$weights)))
}

# The losses under the path `name`, for the models that every fold has.
common_losses <- function(scored, name) {
  losses <- lapply(scored, function(fold) fold$losses[[name]])
  count <- min(vapply(losses, ncol, 0L))
  lapply(losses, function(one) if (ncol(one) > count) one[, seq_len(count), drop = FALSE] else one)
}

# cv.glmnet's cvm and cvsd. The `units` are the folds; or the rows, with fewer than three in a fold.
loss_curve <- function(scored, losses, by_row) {
  weights <- lapply(scored, `[[`, "weights")
  if (!by_row) {
    losses <- Map(weighted_means, losses, weights)
    weights <- lapply(weights, sum)
  }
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
loss_gaps <- function(scored, losses, mean) {
  joined <- function(name) unlist(lapply(scored, `[[`, name))
  paired_se <- function(gap, baseline) {
    if (!is.null(scored[[1]]$units)) {
      differences <- do.call(rbind, Map(`-`, losses, baseline))
      return(standard_errors(differences, joined("weights"), joined("units")))
    }
    # In small pieces, since the losses of a long table take as much memory as the table.
    free_memory(sum(lengths(losses)))
    squares <- Map(function(fold, own, other) {
      unlist(lapply(index_blocks(ncol(own), nrow(own)), function(some) {
        crossprod(fold$weights, (own[, some] - other)^2)
      }))
    }, scored, losses, baseline)
    weights <- joined("weights")
    sqrt(pmax(Reduce(`+`, squares) / sum(weights) - gap^2, 0) / (length(weights) - 1))
  }
  full_losses <- lapply(scored, `[[`, "full_losses")
  full <- held_out_mean(scored, full_losses)
  best <- which.min(mean)
  gaps <- list(excess = mean - full, excess_se = paired_se(mean - full, full_losses))
  gaps$behind_best <- mean - min(full, mean[best])
  gaps$behind_best_se <- if (isTRUE(mean[best] < full)) {
    paired_se(gaps$behind_best, lapply(losses, function(one) one[, best]))
  } else {
    gaps$excess_se
  }
  gaps
}

# The smallest size within one standard error of the best. A model that is all but the full one can
# be behind by more than its tiny standard error, so failing that, 1e-4 of the loss will do.
suggested_size <- function(by_size, spec) {
  negligible <- 1e-4 * if (spec$loss == "pps") 1 else by_size$mean
  within <- function(margin) by_size$size[which(by_size$behind_best <= margin)]
  close <- c(within(by_size$behind_best_se), within(negligible))
  if (length(close) > 0) close[1]
}
