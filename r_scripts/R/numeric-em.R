# The normal model of rows with missing values.

# The EM algorithm, from independent columns with these `variances`. They also stand in for a
# hundredth of a row, which keeps the covariance invertible. `spread` is the part of it that the
# filled rows lack. It stops when the fills move little beside those variances. If it
# `is_strict`, it takes each column's variance given the others: far less, for nearly equal columns.
normal_by_em <- function(rows, variances, is_strict, is_curve = FALSE) {
  total <- sum(rows$weights)
  p <- ncol(rows$x)
  rows <- condensed_rows(rows, rows$blank)
  with_gaps <- replace(rows$x, rows$blank, NA)
  batches <- pattern_batches(rows$blank)
  tolerance <- 1e-5 * sum(rows$weights * rows$blank)
  mean <- numeric(p)
  precision <- diag(1 / variances, p)
  if (is_strict && any(is_curve) && !all(is_curve)) {
    # Where the rows that have a value cannot tell a curve from its line, the start decides.
    lines <- normal_by_em(take_columns(rows, which(!is_curve)), variances[!is_curve], is_strict)
    mean[!is_curve] <- lines$mean
    precision[!is_curve, !is_curve] <- lines$precision
  }
  filled <- Inf
  for (step in 1:100) {
    conditional <- conditional_normal(with_gaps, mean, precision, batches)
    scales <- if (is_strict) 1 / diag(precision) else variances
    change <- sum(crossprod(rows$weights, (conditional$x - filled)^2) / scales)
    filled <- conditional$x
    spread <- summed_covariances(conditional$batches, rows$weights, p) / total
    if (step == 100 || change <= tolerance) break
    mean <- weighted_means(filled, rows$weights)
    squares <- cross_products(centred(filled, mean) * sqrt(rows$weights)) + total * spread
    precision <- chol2inv(chol((squares + diag(variances / 100, p)) / (total + 1 / 100)))
  }
  list(mean = mean, precision = precision, spread = spread)
}

# The algorithm sees the rows that share a pattern of `blank` only through their total weight, means
# and cross-products. So where they are many, a few made-up rows with the same ones replace them.
condensed_rows <- function(rows, blank) {
  ids <- pattern_ids(blank)
  counts <- tabulate(ids)
  common <- which(counts > 50)
  seen <- ncol(rows$x) - rowSums(blank[common, , drop = FALSE])
  common <- common[counts[common] > 2 * seen + 50]
  like <- which(!ids %in% common)
  x <- rows$x[like, , drop = FALSE]
  weights <- rows$weights[like]
  for (id in common) {
    made_up <- rows_with_moments(rows$x[ids == id, , drop = FALSE], rows$weights[ids == id])
    x <- rbind(x, made_up)
    weights <- c(weights, rep(sum(rows$weights[ids == id]) / nrow(made_up), nrow(made_up)))
    like <- c(like, rep(id, nrow(made_up)))
  }
  list(x = x, weights = weights, blank = blank[like, , drop = FALSE])
}

# The fewest rows of equal weight that have the means and covariance of x: a simplex's corners.
rows_with_moments <- function(x, weights) {
  means <- weighted_means(x, weights)
  root <- covariance_root(cross_products(centred(x, means) * sqrt(weights / sum(weights))))
  scale <- sqrt(nrow(root) + 1)
  sums <- colSums(root)
  centred(rbind(centred(root * scale, sums / (scale + 1)), -sums), -means)
}

# A square root R, with R'R the `covariance`. It has as many rows as that has rank.
covariance_root <- function(covariance) {
  sds <- sqrt(diag(covariance))
  correlation <- covariance / tcrossprod(replace(sds, sds == 0, 1))
  root <- suppressWarnings(chol.default(correlation, pivot = TRUE))
  rank <- attr(root, "rank")
  root[seq_len(rank), order(attr(root, "pivot")), drop = FALSE] * each_row(sds, rank)
}

# The p x p sum of all rows' conditional covariances, times their weights.
summed_covariances <- function(batches, weights, p) {
  sums <- numeric(p^2)
  for (batch in batches) {
    weighted <- c(batch$covariances * c(rowsum(weights[batch$rows], batch$pattern)))
    cells <- batch$first + p * (batch$second - 1)
    # Only different patterns can share a cell.
    if (nrow(batch$columns) > 1) {
      weighted <- rowsum(weighted, cells, reorder = FALSE)
      cells <- unique(cells)
    }
    sums[cells] <- sums[cells] + weighted
  }
  matrix(sums, p)
}
