# The full model's fill: missing predictors come from a normal model of all the predictors, which
# never sees y. docs/curves-and-missing.md defines it. search-fill.R has a small model's own fill.

# The `rows`, and any other `sets` of rows, with their missing values filled; and that `fill`.
filled_sets <- function(sets, options, fill = NULL) {
  if (!options$impute || !any(vapply(sets, function(rows) anyNA(rows$x), TRUE))) {
    return(sets)
  }
  sets <- Filter(length, sets)
  if (is.null(fill)) {
    free_memory(length(sets$rows$x), full = TRUE)
    has_gaps <- Reduce(`|`, lapply(sets, function(rows) is.na(colSums(rows$x))))
    is_current <- has_current_rules(options$spec)
    fill <- learn_fill(counted_rows(sets$rows), options$column_table, has_gaps, is_current)
  }
  free_memory(length(sets$rows$x), full = TRUE)
  sets <- lapply(sets, filled_rows, fill)
  fill$rows <- counted_rows(sets$rows)
  c(sets, list(fill = fill))
}

# The model is of z, the Hierarchical prior's form of the `modelled` columns, so that no unit,
# origin or baseline moves it. `to_x` carries z back to those. Its `blocks` are independent, and
# only those in which a column `has_gaps` are learned. Each has `bounds` on its z.
# For `is_current`, see has_current_rules().
learn_fill <- function(rows, column_table, has_gaps, is_current = TRUE) {
  modelled <- modelled_columns(column_table, has_gaps)
  rows <- take_columns(rows, modelled)
  derived <- is_derived(column_table)[modelled]
  column_table <- by_variables(column_table[modelled, ])
  sets <- bound_sets(column_table$term, derived)
  rows$blank <- is.na(rows$x)
  observed <- drop(crossprod(rows$weights, !rows$blank))
  rows$x <- first_fill(rows, observed, column_table)
  basis <- term_basis(rows, varying_columns(rows$x), column_table)
  to_x <- inverse_whitening(basis, rows$x)
  rows$x <- basis$z
  basis$z <- NULL
  variances <- drop(crossprod(rows$weights, rows$x^2)) / observed
  rows$x[rows$blank] <- 0
  blocks <- fill_blocks(rows, basis$terms, observed, which(variances > 0))
  blocks <- lapply(Filter(function(block) any(has_gaps[modelled[block]]), blocks), function(block) {
    block_rows <- take_columns(rows, block)
    normal <- normal_by_em(block_rows, variances[block], is_current, derived[block])
    bounds <- if (is_current) learn_bounds(block_rows, sets[block], variances[block], normal)
    c(normal, list(columns = block, variances = variances[block], bounds = bounds))
  })
  list(
    modelled = modelled, basis = basis[c("root", "x_mean")], to_x = to_x, blocks = blocks,
    spreads = lapply(blocks, spread_in_x, to_x, modelled)
  )
}

# The `covariance` that the filled rows lack, in those `columns` of x that a block reaches.
spread_in_x <- function(block, to_x, modelled) {
  loadings <- times_prior_root(outer(seq_along(modelled), block$columns, "==") + 0, to_x)
  reached <- which(rowSums(loadings != 0) > 0)
  loadings <- loadings[reached, , drop = FALSE]
  list(columns = modelled[reached], covariance = loadings %*% tcrossprod(block$spread, loadings))
}

# Not those that mark gaps. Nor a category that is too wide for any block, if no product needs it.
modelled_columns <- function(column_table, has_gaps) {
  variables <- column_table$variables
  is_too_wide <- tabulate(variables[, 1])[variables[, 1]] > widest_block &
    !variables[, 1] %in% variables_in_products(variables)
  which(column_table$kind != "gap" & (has_gaps | !is_too_wide))
}

# A column's mean; but for a product, its regression on the terms it contains.
first_fill <- function(rows, observed, column_table) {
  is_missing <- rows$blank
  counts <- colSums(is_missing)
  cells <- which(is_missing)
  x <- replace(rows$x, cells, 0)
  means <- drop(crossprod(rows$weights, x)) / pmax(observed, 1e-300)
  x[cells] <- rep(means, counts)
  degrees <- column_table$degree
  products <- which(degrees > 1 & counts > 0 & counts < nrow(x))
  for (j in products[order(degrees[products])]) {
    contained <- contained_columns(column_table, j)
    others <- cbind(1, centred(x[, contained, drop = FALSE], means[contained]))
    roots <- sqrt(rows$weights) * !is_missing[, j]
    coef <- qr.coef(qr(others * roots), x[, j] * roots)
    x[is_missing[, j], j] <- (others %*% replace(coef, is.na(coef), 0))[is_missing[, j]]
  }
  x
}

# The inverse of the basis's root, in the same form.
inverse_whitening <- function(basis, x) {
  blocks <- lapply(basis$root$blocks, function(block) {
    # Most terms contain no other, and have a full triangle for their root.
    if (block$rank == length(block$from)) {
      block$root <- backsolve(block$root, diag(block$rank))
      return(block)
    }
    deviations <- centred(x[, block$columns, drop = FALSE], basis$x_mean[block$columns])
    coef <- qr.coef(qr(basis$z[, block$from, drop = FALSE]), deviations)
    block$root <- replace(coef, is.na(coef), 0)
    block
  })
  list(scale = ifelse(basis$root$scale > 0, 1 / basis$root$scale, 0), blocks = blocks)
}

# Any rows, filled from all their other predictors. `blank` marks the places.
filled_rows <- function(rows, fill) {
  rows$blank <- is.na(rows$x)
  gappy <- which(rowSums(rows$blank) > 0)
  # A long table goes in parts, which keeps the copies small.
  for (part in index_blocks(length(gappy), length(fill$modelled) / 5)) {
    x <- rows$x[gappy[part], fill$modelled, drop = FALSE]
    rows$x[gappy[part], fill$modelled] <- filled_values(x, fill)
    free_memory(length(rows$x))
  }
  rows
}

filled_values <- function(x, fill) {
  blank <- is.na(x)
  z <- rows_times_root(replace(centred(x, fill$basis$x_mean), blank, 0), fill$basis$root)
  z[blank] <- 0
  for (block in fill$blocks) {
    with_gaps <- replace(z[, block$columns, drop = FALSE], blank[, block$columns], NA)
    conditional <- conditional_normal(with_gaps, block$mean, block$precision)
    z[, block$columns] <- bounded_z(conditional, block)
  }
  means <- centred(rows_times_root(z, fill$to_x), -fill$basis$x_mean)
  replace(x, blank, means[blank])
}
