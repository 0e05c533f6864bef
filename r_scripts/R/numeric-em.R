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
# and cross-products. So where they are many, 2p made-up rows with the same ones take their place.
condensed_rows <- function(rows, blank) {
  p <- ncol(rows$x)
  ids <- pattern_ids(blank)
  common <- which(tabulate(ids) > 2 * p + 50)
  like <- which(!ids %in% common)
  x <- rows$x[like, , drop = FALSE]
  weights <- rows$weights[like]
  for (id in common) {
    pattern <- rows$x[ids == id, , drop = FALSE]
    shares <- rows$weights[ids == id] / sum(rows$weights[ids == id])
    means <- weighted_means(pattern, shares)
    steps <- covariance_root(cross_products(centred(pattern, means) * sqrt(shares))) * sqrt(p)
    x <- rbind(x, centred(rbind(steps, -steps), -means))
    weights <- c(weights, rep(sum(rows$weights[ids == id]) / (2 * p), 2 * p))
    like <- c(like, rep(id, 2 * p))
  }
  list(x = x, weights = weights, blank = blank[like, , drop = FALSE])
}

# A square root R, with R'R the `covariance`, which may be singular.
covariance_root <- function(covariance) {
  sds <- sqrt(diag(covariance))
  correlation <- covariance / tcrossprod(replace(sds, sds == 0, 1))
  root <- suppressWarnings(chol.default(correlation, pivot = TRUE))
  root[seq_along(sds) > attr(root, "rank"), ] <- 0
  root[, order(attr(root, "pivot")), drop = FALSE] * each_row(sds, length(sds))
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
