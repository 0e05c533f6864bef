# A small model's own fill. The full model fills a missing value from all the other predictors. A
# small model has only its own variables to fill from, so it is fitted and scored with those. Or
# else a variable that is seldom measured would get the credit for all that it was filled from.

# The `mean` and `covariance` of these columns of x alone. They come from the full model's `fill`:
# its filled `rows`, and the `spreads` that those lack.
model_fill <- function(fill, columns, column_table) {
  columns <- columns[column_table$kind[columns] != "gap"]
  x <- fill$rows$x[, columns, drop = FALSE]
  shares <- fill$rows$weights / sum(fill$rows$weights)
  means <- weighted_means(x, shares)
  covariance <- crossprod(centred(x, means) * sqrt(shares))
  for (spread in fill$spreads) {
    places <- match(columns, spread$columns, 0)
    covariance[places > 0, places > 0] <- covariance[places > 0, places > 0] +
      spread$covariance[places, places]
  }
  varies <- diag(covariance) > 0
  # Columns that determine one another must not make it singular.
  covariance <- covariance * (1 + diag(1e-12, length(columns)))
  list(
    columns = columns[varies], mean = means[varies],
    covariance = covariance[varies, varies, drop = FALSE]
  )
}

# The values that conditional_normal() gave, held between the two rows of `bounds`. But one with
# under a tenth of its column's variance left stays as it is. A weight after treatment may well be
# the least, if the weight before it is, and their difference must not be made up.
within_bounds <- function(conditional, bounds, variances) {
  x <- conditional$x
  if (is.null(bounds)) {
    return(x)
  }
  bounded <- pmin.int(pmax.int(x, each_row(bounds[1, ], nrow(x))), each_row(bounds[2, ], nrow(x)))
  if (!any(bounded != x, na.rm = TRUE)) {
    return(x)
  }
  is_unsure <- conditional_variances(conditional$batches, x) >= each_row(variances / 10, nrow(x))
  replace(x, is_unsure, bounded[is_unsure])
}

# The rows, with the columns of a model's `fill` completed from one another. What the full model's
# fill put in the places marked `blank` gives way. `gaps` is for fill_variances().
with_model_fill <- function(rows, fill, by_row = TRUE) {
  if (is.null(fill)) {
    return(rows)
  }
  x <- rows$x[, fill$columns, drop = FALSE]
  x[rows$blank[, fill$columns]] <- NA
  rows$gaps <- NULL
  if (anyNA(x)) {
    blank <- is.na(x)
    precision <- chol2inv(chol.default(fill$covariance))
    conditional <- conditional_normal(x, fill$mean, precision, by_row = by_row)
    x[blank] <- within_bounds(conditional, fill$bounds, diag(fill$covariance))[blank]
    rows$x[, fill$columns] <- x
    rows$gaps <- conditional$batches
  }
  rows
}

# For such rows: each one's variance of x'slopes, over what its missing values might be.
fill_variances <- function(rows, slopes) {
  variances <- numeric(nrow(rows$x))
  for (batch in rows$gaps) {
    terms <- slopes[batch$first] * slopes[batch$second] * batch$covariances
    variances[batch$rows] <- rowSums(terms)[batch$pattern]
  }
  variances
}

# The share of rows above which a column counts as often missing.
often_missing <- 0.15

# The places that a projection fills from the model's own columns: those of a column that is often
# missing. For the others, the fill from all the predictors is more precise, and biases little.
often_blank <- function(rows) {
  if (is.null(rows$blank)) {
    return(NULL)
  }
  shares <- weighted_means(rows$blank, rows$weights)
  is_often <- shares > often_missing
  if (!any(is_often)) {
    return(NULL)
  }
  # Left as it is, a long table's matrix is shared and not copied.
  seldom <- which(shares > 0 & !is_often)
  if (length(seldom) > 0) rows$blank[, seldom] <- FALSE
  rows$blank
}

# A Gaussian search sees the rows that share a pattern of such places only through their moments.
condensed_problem <- function(problem) {
  rows <- make_rows(cbind(problem$x, less_offset(problem$y, problem)), weights = problem$weights)
  rows <- condensed_rows(rows, problem$blank)
  last <- ncol(rows$x)
  problem[c("x", "y", "weights", "blank")] <- list(
    rows$x[, -last, drop = FALSE], rows$x[, last], rows$weights, rows$blank
  )
  problem$offset <- NULL
  problem
}

# What a search needs to fill those places for each model: the `rows` that have any, at their
# `positions`, and the full model's `fill`, all for the `usable` columns alone. A search only ranks
# models, and so does without the fill's bounds.
search_gaps <- function(rows, stage, usable) {
  if (is.null(rows$blank)) {
    return(NULL)
  }
  positions <- which(rowSums(rows$blank) > 0)
  training <- take_columns(stage$fill$rows[c("x", "weights")], usable)
  spreads <- lapply(stage$fill$spreads, function(spread) {
    spread$columns <- match(spread$columns, usable)
    spread
  })
  list(
    rows = take_rows(rows, positions), positions = positions, has_blanks = colSums(rows$blank) > 0,
    fill = list(rows = condensed_rows(training, stage$fill$rows$blank[, 0]), spreads = spreads),
    column_table = stage$options$column_table[usable, ]
  )
}

# Those rows of the space's x as the model of these `columns` fills them; or NULL, if they stay.
refill <- function(space, columns) {
  gaps <- space$gaps
  slopes <- columns[-1] - 1
  if (is.null(gaps) || !any(gaps$has_blanks[slopes])) {
    return(NULL)
  }
  fill <- model_fill(gaps$fill, slopes, gaps$column_table)
  x <- with_model_fill(gaps$rows, fill, by_row = FALSE)$x[, slopes, drop = FALSE]
  # The intercept's column has any factor that the rows were multiplied by.
  factors <- space$x[gaps$positions, 1]
  list(columns = columns[-1], x = centred(x, space$x_mean[slopes]) * factors)
}

refilled_space <- function(space, refilled) {
  if (!is.null(refilled)) space$x[space$gaps$positions, refilled$columns] <- refilled$x
  space
}

# A model's space, for judging what the other columns would add. Where one of those is missing, it
# adds nothing to what the model's columns say.
space_around <- function(space, model) {
  gaps <- space$gaps
  if (is.null(gaps)) {
    return(space)
  }
  space <- refilled_space(space, model$refilled)
  columns <- model$columns
  others <- setdiff(which(gaps$has_blanks) + 1, columns)
  if (length(others) > 0) {
    x <- space$x[, others, drop = FALSE]
    fitted <- x - stats::.lm.fit(space$x[, columns, drop = FALSE], x)$residuals
    fitted <- fitted[gaps$positions, , drop = FALSE]
    blank <- gaps$rows$blank[, others - 1, drop = FALSE]
    space$x[gaps$positions, others][blank] <- fitted[blank]
  }
  space
}
