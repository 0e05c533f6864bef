# A small model's own fill. The full model fills a missing value from all the other predictors. A
# small model has only its own variables to fill from, so it is fitted and scored with those. Or
# else a variable that is seldom measured would get the credit for all that it was filled from.

# The `mean` and `covariance` of these columns of x alone, under the full model's `fill`.
model_fill <- function(fill, columns) {
  chosen <- outer(seq_along(fill$block_of), columns, "==") + 0
  to_x <- times_prior_root(chosen, fill$to_x, transpose = FALSE)
  used <- which(rowSums(to_x != 0) > 0 & fill$block_of > 0)
  to_x <- to_x[used, , drop = FALSE]
  spread <- matrix(0, length(used), length(used))
  for (block in fill$blocks[unique(fill$block_of[used])]) {
    places <- match(block$columns, used, 0)
    spread[places, places] <- block$spread[places > 0, places > 0]
  }
  x <- fill$z[, used, drop = FALSE] %*% to_x
  means <- weighted_means(x, fill$shares)
  covariance <- crossprod(centred(x, means) * sqrt(fill$shares)) + crossprod(to_x, spread %*% to_x)
  varies <- diag(covariance) > 0
  # Columns that determine one another must not make it singular.
  diag(covariance) <- diag(covariance) * (1 + 1e-12)
  list(
    columns = columns[varies], mean = (fill$basis$x_mean[columns] + means)[varies],
    covariance = covariance[varies, varies, drop = FALSE]
  )
}

# The rows, with the columns of a model's `fill` completed from one another. What the full model's
# fill put in the places marked `blank` gives way.
with_model_fill <- function(rows, fill) {
  if (is.null(fill)) {
    return(rows)
  }
  x <- rows$x[, fill$columns, drop = FALSE]
  x[rows$blank[, fill$columns]] <- NA
  rows$cells <- no_cells
  if (anyNA(x)) {
    conditional <- conditional_normal(x, fill$mean, chol2inv(chol(fill$covariance)))
    rows$x[, fill$columns] <- ifelse(is.na(x), conditional$x, x)
    rows$cells <- conditional$cells
  }
  rows
}

# For such rows: each one's variance of x'slopes, over what its missing values might be.
fill_variances <- function(rows, slopes) {
  cells <- rows$cells
  terms <- slopes[cells[, "first"]] * slopes[cells[, "second"]] * cells[, "covariance"]
  sums_by_number(terms, cells[, "row"], nrow(rows$x))
}

# The places that a projection fills from the model's own columns: those of a column that is often
# missing. For the others, the fill from all the predictors is more precise, and biases little.
often_blank <- function(rows) {
  if (is.null(rows$blank)) {
    return(NULL)
  }
  is_often <- weighted_means(rows$blank, rows$weights) > 0.15
  if (any(is_often)) rows$blank & each_row(is_often, nrow(rows$blank))
}

# The search's space as the model of these `columns` has it, with those places filled anew.
refilled_space <- function(space, columns) {
  if (is.null(space$blank)) {
    return(space)
  }
  slopes <- columns[-1] - 1
  used <- space$usable[slopes]
  x <- with_model_fill(space$problem, model_fill(space$fill, used))$x[, used, drop = FALSE]
  # The intercept's column has any factor that the rows were multiplied by.
  space$x[, columns[-1]] <- centred(x, space$x_mean[slopes]) * space$x[, 1]
  space
}

# The same, for judging what the other columns would add. Where one of those is missing, it adds
# nothing to what the model's columns say.
space_around <- function(space, columns) {
  if (is.null(space$blank)) {
    return(space)
  }
  space <- refilled_space(space, columns)
  gaps <- space$blank & !col(space$blank) %in% columns
  space$x[gaps] <- qr.fitted(qr(space$x[, columns, drop = FALSE]), space$x)[gaps]
  space
}
