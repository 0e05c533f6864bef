# A normal vector with missing values: their law given the others, and the EM algorithm.

# With x taken about its `mean`, and P the `precision`, a row's missing part m has the covariance
# C = P_mm^-1 and the mean -C P_mo x_o. The result has the filled `x`. Its `cells` list every
# element of every C: the `row`, the `first` and `second` column, and the `covariance`.
conditional_normal <- function(x, mean, precision) {
  is_missing <- is.na(x)
  x <- replace(centred(x, mean), is_missing, 0)
  counts <- rowSums(is_missing)
  cells <- list(no_cells)
  # Rows that lack equally many values are solved together.
  for (m in setdiff(counts, 0)) {
    rows <- which(counts == m)
    columns <- t(matrix((which(t(is_missing[rows, , drop = FALSE])) - 1) %% ncol(x) + 1, m))
    first <- c(columns[, rep(seq_len(m), m)])
    second <- c(columns[, each_row(seq_len(m), m)])
    covariances <- inverted_rows(matrix(precision[cbind(first, second)], length(rows)))
    scores <- (x[rows, , drop = FALSE] %*% precision)[cbind(seq_along(rows), second)]
    x[cbind(rows, c(columns))] <- -rowSums(matrix(covariances * scores, ncol = m))
    cells <- c(cells, list(cbind(row = rows, first, second, covariance = c(covariances))))
  }
  list(x = centred(x, -mean), cells = do.call(rbind, cells))
}

no_cells <- matrix(0, 0, 4, dimnames = list(NULL, c("row", "first", "second", "covariance")))

# Each row of `a` is a positive definite matrix. The sweep operator inverts them all at once.
inverted_rows <- function(a) {
  m <- sqrt(ncol(a))
  places <- seq_len(m)
  for (k in places) {
    column <- (k - 1) * m + places
    row <- k + (places - 1) * m
    pivot <- a[, column[k]]
    ratios <- a[, column, drop = FALSE] / pivot
    a <- a - ratios[, rep(places, m), drop = FALSE] * a[, each_row(column, m), drop = FALSE]
    a[, row] <- ratios
    a[, column] <- ratios
    a[, column[k]] <- -1 / pivot
  }
  -a
}

# The sum of the `values` that have each of the numbers from 1 to `count`.
sums_by_number <- function(values, numbers, count) {
  replace(numeric(count), unique(numbers), rowsum(values, numbers, reorder = FALSE))
}

# The EM algorithm, from independent columns with these `variances`. They also stand in for a
# hundredth of a row, which keeps the covariance invertible. `spread` is the part of it that the
# filled `z` lacks.
normal_by_em <- function(z, weights, variances) {
  total <- sum(weights)
  p <- ncol(z)
  mean <- numeric(p)
  precision <- diag(1 / variances, p)
  filled <- Inf
  for (step in 1:100) {
    conditional <- conditional_normal(z, mean, precision)
    change <- sum(crossprod(weights, (conditional$x - filled)^2) / variances)
    filled <- conditional$x
    cells <- conditional$cells
    places <- cells[, "first"] + p * (cells[, "second"] - 1)
    sums <- sums_by_number(weights[cells[, "row"]] * cells[, "covariance"], places, p^2)
    spread <- matrix(sums / total, p)
    if (step == 100 || change <= 1e-5 * sum(weights * is.na(z))) break
    mean <- weighted_means(filled, weights)
    squares <- cross_products(centred(filled, mean) * sqrt(weights)) + total * spread
    precision <- chol2inv(chol((squares + diag(variances / 100, p)) / (total + 1 / 100)))
  }
  list(mean = mean, precision = precision, spread = spread, z = filled)
}
