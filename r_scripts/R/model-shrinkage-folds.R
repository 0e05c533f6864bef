# The folds within a fold, which weigh Shrinkage's lasso.

# Dealing the rows to five folds in the order of y spreads a rare class, and needs no random
# numbers. Clusters are dealt whole, in the order of their mean y.
inner_folds <- function(rows) {
  if (is.null(rows$clusters)) {
    return(rank(rows$y, ties.method = "first") %% 5)
  }
  ids <- match(rows$clusters, unique(rows$clusters))
  if (max(ids) < 2) stop_input("The shrinkage prior needs two clusters or more to train on.")
  sums <- rowsum(rows$weights * cbind(rows$y, 1), ids)
  # Rounding must not break a tie.
  unname(rank(signif(sums[, 1] / sums[, 2], 12), ties.method = "first") %% 5)[ids]
}

# What short_with_inner_folds() works from. It leaves the next fold's moments in `ahead`.
shrinkage_moments <- function(data, centre, splits) {
  list(centre = centre, factors = moment_factors(data, centre), splits = splits, ahead = new.env())
}

# The short rows for `train`, whose `inner` folds each have their `training` rows and their held-out
# `deviance`. NULL where they would lose digits.
short_with_inner_folds <- function(data, train, fold) {
  centre <- data$moments$centre
  inner <- moments_for_fold(data, train, fold) %||% return(NULL)
  parts <- inner$parts
  short <- short_rows(Reduce(`+`, parts), centre) %||% return(NULL)
  short$inner <- lapply(seq_along(parts), function(k) {
    list(
      training = short_rows(Reduce(`+`, parts[-k]), centre) %||%
        take_rows(data, train[inner$labels[train] != k]),
      deviance = function(coef) squared_errors(coef, parts[[k]], centre)
    )
  })
  short
}

# One pass over the rows serves this fold and the next.
moments_for_fold <- function(data, train, fold) {
  ahead <- data$moments$ahead
  if (isTRUE(ahead$fold == fold)) {
    return(ahead$inner)
  }
  splits <- data$moments$splits
  following <- if (fold < length(splits)) counted_train(data, splits[[fold + 1]])
  both <- inner_moments(data, lapply(list(train, following), inner_labels, data))
  ahead$fold <- fold + 1
  ahead$inner <- both[[2]]
  both[[1]]
}

# Each row's inner fold, from 1, or 0 if it is not in `train`. Repeated rows and a lone cluster
# are left to the plain route, so then all are 0.
inner_labels <- function(train, data) {
  labels <- integer(length(data$y))
  rows <- lapply(data[c("y", "weights", "clusters")], `[`, train)
  is_lone <- !is.null(rows$clusters) && is_constant(rows$clusters)
  if (length(train) > 0 && !anyDuplicated(train) && !is_lone) {
    folds <- inner_folds(rows)
    labels[train] <- match(folds, unique(folds))
  }
  labels
}

# For each of two sets of `labels`, the moments of its `parts`; or NULL if it has none. They are
# sums over the cells in which both labels are constant.
inner_moments <- function(data, labels) {
  parts <- lapply(labels, function(own) as.list(numeric(max(own))))
  for (cell in split(seq_along(data$y), labels[[1]] * (max(labels[[2]]) + 1L) + labels[[2]])) {
    own <- c(labels[[1]][cell[1]], labels[[2]][cell[1]])
    if (any(own > 0)) moments <- tcrossprod(data$moments$factors[, cell, drop = FALSE])
    for (k in which(own > 0)) parts[[k]][[own[k]]] <- parts[[k]][[own[k]]] + moments
  }
  Map(function(own, sums) if (max(own) > 0) list(labels = own, parts = sums), labels, parts)
}
