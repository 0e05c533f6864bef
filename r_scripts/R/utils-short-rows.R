# A Gaussian fit sees its rows only through their total weight, means and cross-products. So p + 9
# made-up rows that have the same ones give the same full model, lasso, refits and search.

# Below this size, the plain routes are as quick. `as_published` always takes those.
is_long <- function(rows, spec, least_ratio) {
  length(rows$x) > 5e4 && nrow(rows$x) > least_ratio * ncol(rows$x) + 20 &&
    !isTRUE(spec$as_published)
}

note_solver <- function(spec, name) if (!is.null(spec$solvers)) spec$solvers[[name]] <- TRUE

# Adds the `short` rows of all the data, and the `moments` that give those of a fold. A reference,
# and the priors that look at single rows, cannot use them.
with_short_rows <- function(data, splits, spec) {
  learns <- spec$prior$name == "shrinkage"
  can <- spec$family == "gaussian" && (spec$prior$name %in% learned_priors || is_conjugate(spec$prior))
  if (!can || !is.null(spec$reference) || !is_long(data, spec, 1.3)) {
    return(data)
  }
  y <- less_offset(data$y, data)
  centre <- c(weighted_means(data$x, data$weights), weighted_means(y, data$weights))
  data$moments <- if (learns) {
    shrinkage_moments(data, centre, splits)
  } else {
    # The moments of a few folds add up to the whole's, which saves a pass over the rows.
    tests <- lapply(splits, `[[`, "test")
    is_partition <- length(tests) %in% 2:20 && all(tabulate(unlist(tests), length(y)) == 1)
    parts <- lapply(if (is_partition) tests else list(seq_along(y)), moments_of, data, centre)
    list(centre = centre, whole = Reduce(`+`, parts), parts = if (is_partition) parts)
  }
  data$short <- short_training(data, list(train = seq_along(y)), 0)
  if (is.null(data$short)) data$moments <- NULL else note_solver(spec, "gram")
  data
}

# A column for each row, whose outer products sum to the moments of (x, y, 1) about `centre`.
moment_factors <- function(rows, centre) {
  factors <- t(cbind(rows$x, less_offset(rows$y, rows), 1)) - c(centre, 0)
  if (all(rows$weights == 1)) factors else factors * each_row(sqrt(rows$weights), nrow(factors))
}

moments_of <- function(which, rows, centre) {
  moments <- 0
  blocks <- index_blocks(length(which), min(ncol(rows$x), many_columns))
  for (k in seq_along(blocks)) {
    if (k %% 10 == 0) free_memory(length(rows$x))
    moments <- moments + tcrossprod(moment_factors(take_rows(rows, which[blocks[[k]]]), centre))
  }
  moments
}

counted_train <- function(data, split) split$train[data$weights[split$train] > 0]

# The short form of a fold's training rows, or NULL where it would lose digits. Fold 0 has them all.
short_training <- function(data, split, fold) {
  moments <- data$moments
  train <- counted_train(data, split)
  if (length(train) < ncol(data$x) + 20) {
    return(NULL)
  }
  if (!is.null(moments$factors)) {
    return(short_with_inner_folds(data, train, fold))
  }
  own <- if (fold == 0) {
    moments$whole
  } else if (all(tabulate(c(split$train, split$test), nrow(data$x)) == 1)) {
    moments$whole - (moments$parts[[fold]] %||% moments_of(split$test, data, moments$centre))
  } else {
    moments_of(train, data, moments$centre)
  }
  short_rows(own, moments$centre, diag(moments$whole))
}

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
  root <- (if (isTRUE(is_accurate)) accurate_cholesky(gram)) %||% return(NULL)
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
