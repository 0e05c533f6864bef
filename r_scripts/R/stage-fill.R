# The full model's fill: missing predictors come from a normal model of all the predictors, which
# never sees y. docs/curves-and-missing.md defines it. search-fill.R has a small model's own fill.

# The model is of z, the Hierarchical prior's columns, so that no unit, origin or baseline moves it.
# Its `blocks` are independent. `z` has the filled rows, and `to_x` carries z back to x.
learn_fill <- function(rows, column_table) {
  column_table <- by_variables(column_table)
  is_missing <- is.na(rows$x)
  rows$x <- first_fill(rows, column_table)
  basis <- term_basis(rows, varying_columns(rows$x), column_table)
  z <- replace(basis$z, is_missing, NA)
  observed <- drop(crossprod(rows$weights, !is_missing))
  variances <- drop(crossprod(rows$weights, basis$z^2)) / observed
  fill <- list(
    basis = basis[c("root", "x_mean")], to_x = inverse_whitening(basis, rows$x),
    shares = rows$weights / sum(rows$weights), z = basis$z, block_of = numeric(ncol(z)),
    blocks = list()
  )
  for (columns in fill_blocks(z, basis$terms, rows$weights, observed, which(variances > 0))) {
    block <- normal_by_em(z[, columns, drop = FALSE], rows$weights, variances[columns])
    fill$z[, columns] <- block$z
    block$z <- NULL
    block$columns <- columns
    fill$blocks <- c(fill$blocks, list(block))
    fill$block_of[columns] <- length(fill$blocks)
  }
  fill
}

# For the fill, a term is all the columns that need the same variables, as they are missing
# together. It contains the terms that need only some of those.
by_variables <- function(column_table) {
  variables <- column_table$variables
  describe_columns(
    nrow(variables),
    terms = do.call(paste, data.frame(variables)), variables = variables,
    degrees = rowSums(variables > 0)
  )
}

# A column's mean; but for a product, its regression on the terms it contains.
first_fill <- function(rows, column_table) {
  x <- rows$x
  is_missing <- is.na(x)
  x[is_missing] <- 0
  means <- crossprod(rows$weights, x) / pmax(crossprod(rows$weights, !is_missing), 1e-300)
  x[is_missing] <- means[col(x)[is_missing]]
  degrees <- column_table$degree
  products <- which(degrees > 1 & colSums(is_missing) > 0 & colSums(!is_missing) > 0)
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
    deviations <- centred(x[, block$columns, drop = FALSE], basis$x_mean[block$columns])
    coef <- qr.coef(qr(basis$z[, block$from, drop = FALSE]), deviations)
    block$root <- replace(coef, is.na(coef), 0)
    block
  })
  list(scale = ifelse(basis$root$scale > 0, 1 / basis$root$scale, 0), blocks = blocks)
}

# Any rows, filled from all their other predictors. `blank` marks the places.
filled_rows <- function(rows, fill) {
  if (is.null(rows) || is.null(fill)) {
    return(rows)
  }
  blank <- is.na(rows$x)
  x <- replace(centred(rows$x, fill$basis$x_mean), blank, 0)
  z <- replace(t(times_prior_root(t(x), fill$basis$root)), blank, 0)
  for (block in fill$blocks[unique(fill$block_of[colSums(blank) > 0])]) {
    with_gaps <- replace(z[, block$columns, drop = FALSE], blank[, block$columns], NA)
    z[, block$columns] <- conditional_normal(with_gaps, block$mean, block$precision)$x
  }
  rows$x[blank] <- t(times_prior_root(t(z), fill$to_x) + fill$basis$x_mean)[blank]
  rows$blank <- blank
  rows
}

# The stage of the model that has just these `columns`, which fills them from one another.
stage_of_model <- function(stage, columns) {
  if (is.null(stage$fill)) {
    return(stage)
  }
  fill <- model_fill(stage$fill, columns)
  for (name in intersect(c("training", "design", "problem", "held_out"), names(stage))) {
    stage[[name]] <- with_model_fill(stage[[name]], fill)
  }
  stage
}
