# The moments of a Gaussian table, and the short rows that have the same ones.

# For each column of `coef`, the weighted sum over the rows that have these `moments`.
squared_errors <- function(coef, moments, centre) {
  errors <- rbind(coef[-1, , drop = FALSE], -1)
  errors <- rbind(errors, coef[1, ] + crossprod(centre, errors))
  pmax(colSums(errors * moments %*% errors), 0)
}

# NULL if a column, or y, is nearly constant or nearly a function of the others; or if the `moments`
# are what little a subtraction left of `squares`.
short_rows <- function(moments, centre, squares = diag(moments)) {
  last <- ncol(moments)
  total <- moments[last, last]
  shift <- moments[-last, last] / total
  gram <- moments[-last, -last] - total * tcrossprod(shift)
  means <- centre + shift
  is_accurate <- all(diag(gram) > pmax(0.05 * squares[-last], 1e-10 * total * means^2))
  root <- if (isTRUE(is_accurate)) accurate_cholesky(gram)
  if (is.null(root)) {
    return(NULL)
  }
  of_x <- seq_len(last - 2)
  rows <- rows_of_root(root, means, total)
  c(rows, list(gram = gram[of_x, of_x, drop = FALSE], root = root[of_x, of_x, drop = FALSE]))
}

# Rows of (x, y) with these `means`, and the centred cross-products root'root. Below the root come
# rows of zeros, so many that no rule for scarce rows applies. A reflection then centres them.
rows_of_root <- function(root, means, total) {
  count <- nrow(root) + 8
  mirror <- replace(rep(-1, count), count, sqrt(count) - 1) / (count - sqrt(count))
  spread <- rbind(root, matrix(0, 8, ncol(root))) + tcrossprod(mirror, colSums(root))
  values <- spread * sqrt(count / total) + each_row(means, count)
  last <- ncol(values)
  make_rows(values[, -last, drop = FALSE], values[, last], rep(total / count, count))
}

# The mean of w(x) over the rows that `short` stands for. Their triangular root gives it
# in a third of the time that the short rows would.
average_variance_factor <- function(covariance, short) {
  spread <- slope_form(covariance, t(short$root)[covariance$columns, , drop = FALSE])
  variance_factor(covariance, t(colMeans(short$x))) + sum(spread) / sum(short$weights)
}

# The weighted cross-products of (x, y, 1) about `centre`, in the rows `which`.
moments_of <- function(which, data, centre) {
  moments <- 0
  blocks <- index_blocks(length(which), min(ncol(data$x), many_columns))
  for (k in seq_along(blocks)) {
    if (k %% 10 == 0) free_memory(length(data$x))
    rows <- take_rows(data, which[blocks[[k]]])
    factors <- t(cbind(rows$x, less_offset(rows$y, rows), 1)) - c(centre, 0)
    if (any(rows$weights != 1)) factors <- factors * each_row(sqrt(rows$weights), nrow(factors))
    moments <- moments + tcrossprod(factors)
  }
  moments
}

# Those of the `whole` table. A few folds' `parts` add up to that, which saves a pass over the rows.
table_moments <- function(data, splits) {
  y <- less_offset(data$y, data)
  centre <- c(weighted_means(data$x, data$weights), weighted_means(y, data$weights))
  tests <- lapply(splits, `[[`, "test")
  is_partition <- length(tests) %in% 2:20 && all(tabulate(unlist(tests), length(y)) == 1)
  row_sets <- if (is_partition) tests else list(seq_along(y))
  parts <- lapply(row_sets, moments_of, data, centre)
  list(centre = centre, whole = Reduce(`+`, parts), parts = if (is_partition) parts)
}

# The short form of a fold's training rows, or NULL where it would lose digits. Fold 0 has them all.
short_training <- function(data, moments, split, fold) {
  train <- split$train[data$weights[split$train] > 0]
  if (length(train) < ncol(data$x) + 20) {
    return(NULL)
  }
  training_moments <- if (fold == 0) {
    moments$whole
  } else if (all(tabulate(c(split$train, split$test), nrow(data$x)) == 1)) {
    moments$whole - (moments$parts[[fold]] %||% moments_of(split$test, data, moments$centre))
  } else {
    moments_of(train, data, moments$centre)
  }
  short_rows(training_moments, moments$centre, diag(moments$whole))
}
