# Warnings about a search's table. Its numbers are right for the data as they stand, but the data
# may not mean what the user takes them to.

# `richest` has the coefficients of the largest model.
warn_of_doubts <- function(stage, richest, is_at_rows) {
  rows <- stage$training
  family <- stage$family
  eta <- family$linkfun(training_means(stage, richest, is_at_rows))
  null_deviance <- total_deviance(rows, null_predictor(rows, family), family)
  is_tall <- sum(rows$weights) > ncol(rows$x) + 1
  if (is_tall && isTRUE(total_deviance(rows, eta, family) < 1e-12 * null_deviance)) {
    warn_plasso(
      "exact", "The full model fits y exactly, as it would the total of a questionnaire's items. ",
      "So intervals have no width, and say nothing of new rows. If y was made from some of the ",
      "predictors, drop those; or, to shorten the questionnaire, choose a size by its loss."
    )
    return(invisible())
  }
  warn_if_stray_values(stage)
  if (!is.null(rows$blank)) {
    warn_if_blank_by_design(stage, richest)
    warn_if_tick_box_in_product(stage)
  }
  if (!is_at_rows) warn_if_curve_unsettled(stage, richest)
}

# A number that is 1 or blank would be filled with 1, and then its product is no interaction.
warn_if_tick_box_in_product <- function(stage) {
  rows <- stage$training
  variables <- stage$options$column_table$variables
  in_products <- variables_in_products(variables)
  for (column in univariate_columns(variables)) {
    is_blank <- rows$blank[, column]
    is_at_risk <- variables[column, 1] %in% in_products && any(is_blank)
    if (is_at_risk && length(unique(rows$x[!is_blank, column])) == 1) {
      warn_plasso(
        "tick_box", "There is one value or else a blank in {columns}, so its product cannot be ",
        "estimated. Put 0 in place of its blanks.",
        columns = column
      )
    }
  }
}

# Design points that cover a part of a variable's range leave its curve free to swing elsewhere.
# A row's leverage is what that adds to its squared error, as a share of the noise at those points.
warn_if_curve_unsettled <- function(stage, richest) {
  column_table <- stage$options$column_table
  curves <- which(column_table$kind == "spline" & richest[-1] != 0)
  for (variable in unique(column_table$variables[curves, 1])) {
    columns <- columns_made_from(column_table$variables, variable)
    columns <- columns[column_table$kind[columns] != "gap"]
    design <- stage$design$x[, columns, drop = FALSE]
    root <- cholesky_or_null(crossprod(centred(design, colMeans(design))))
    rows <- centred(stage$training$x[, columns, drop = FALSE], colMeans(design))
    leverages <- if (is.null(root)) Inf else colSums(backsolve(root, t(rows), transpose = TRUE)^2)
    if (mean(leverages) > 1) {
      warn_plasso(
        "unsettled", "The design points cover too little of the range of {columns} to settle its ",
        "curve elsewhere. So the held-out losses, and any prediction for a row that lacks it, may ",
        "be far off. Fit on the rows in their range alone, or with no design points.",
        columns = columns[1]
      )
    }
  }
}

# A typo, or a code such as -999, flattens its column's effect, so that it may not even be chosen.
warn_if_stray_values <- function(stage) {
  rows <- stage$rows
  numbers <- which(stage$options$column_table$kind == "number")
  is_counted <- rows$weights > 0
  if (length(numbers) > nrow(rows$x) && is.null(rows$blank)) {
    numbers <- numbers[has_wide_gap(rows$x[is_counted, numbers])]
  }
  first_strays <- lapply(numbers, function(j) {
    values <- rows$x[, j]
    is_seen <- if (is.null(rows$blank)) is_counted else is_counted & !rows$blank[, j]
    strays <- stray_values(values[is_seen])
    if (length(strays) > 0) which(is_seen & values %in% strays)[1]
  })
  columns <- numbers[lengths(first_strays) > 0]
  if (length(columns) > 0) {
    row <- unlist(first_strays)[1]
    warn_plasso(
      "stray", "{x} has values far from all the others in {columns}, such as ",
      quoted(rows$x[row, columns[1]]), " in {row}. That can hide or distort a column's effect. ",
      "Correct a typo, and mark a code for a missing value as missing. If the value is real, try ",
      "the column's logarithm.",
      columns = columns, row = row
    )
  }
}

# Which columns might have stray values. One sort of a wide table is far quicker than one for each.
has_wide_gap <- function(x) {
  n <- nrow(x)
  sorted <- matrix(x[order(col(x), x)], n)
  below <- sorted[-n, , drop = FALSE] - each_row(sorted[1, ], n - 1)
  above <- each_row(sorted[n, ], n - 1) - sorted[-1, , drop = FALSE]
  # The range of the rows on the side of each gap that has most of them.
  ranges <- ifelse(row(below) > n / 2, below, above)
  colSums(diff(sorted) > ranges) > 0
}

# Up to five different values, in a quarter of the rows at most, that lie beyond a gap. It is wider
# than the range of the others, and four times as wide as their reach from the median on that side.
stray_values <- function(values) {
  if (length(values) < 10) {
    return(NULL)
  }
  reaches <- abs(c(max(values), min(values)) - sum(values) / length(values))
  # Such values make one side much the longer, which spares most columns a sort.
  if (max(reaches) < 1.5 * min(reaches)) {
    return(NULL)
  }
  side <- if (reaches[1] > reaches[2]) 1 else -1
  sorted <- sort(side * values, decreasing = TRUE)
  n <- length(sorted)
  middle <- (sorted[floor((n + 1) / 2)] + sorted[ceiling((n + 1) / 2)]) / 2
  # The number of rows that have each value, or one further out.
  counts <- which(sorted[-n] > sorted[-1])
  for (count in counts[seq_len(max(min(5, length(counts) - 2), 0))]) {
    nearest <- sorted[count + 1]
    is_far <- sorted[count] - nearest > max(4 * (nearest - middle), nearest - sorted[n])
    if (is_far && count <= n / 4) {
      return(side * sorted[seq_len(count)])
    }
  }
  NULL
}

# A typo in y, or in a variable that matters, shows when its row is held out.
warn_if_row_dominates <- function(scored, stage, richest) {
  deviances <- unlist(lapply(scored, `[[`, "end_deviance"))
  weights <- unlist(lapply(scored, `[[`, "weights"))
  worst <- which.max(weights * deviances)
  row <- unlist(lapply(scored, `[[`, "test"))[worst]
  share <- weights[worst] * deviances[worst] / sum(weights * deviances)
  usual <- weighted_means(deviances[-worst], weights[-worst])
  if (!isTRUE(deviances[worst] > 16 * usual)) {
    return(invisible())
  }
  if (isTRUE(share > 1 / 4 && deviances[worst] > 40 * usual)) {
    warn_plasso(
      "dominant_row", "The largest model owes ", round(100 * share), "% of its held-out deviance ",
      "to {row}. So the losses and the effects rest on that one row. Check it for a typo.",
      row = row
    )
    return(invisible())
  }
  dispersion <- if (stage$family$has_dispersion) usual else max(usual, 1)
  shift <- sqrt(squared_shift(stage$rows, row, richest, stage$family) / dispersion)
  if (isTRUE(shift > 3)) {
    warn_plasso(
      "dominant_row", "The largest model's effects move by ", round(shift), " standard errors ",
      "without {row}. Check it for a typo. If it is right, try the logarithm of a skewed column.",
      row = row
    )
  }
}

# Cook's distance, unscaled: how far one Newton step moves `coef` when one case of a `row` is left
# out, in squared standard errors for a dispersion of 1.
squared_shift <- function(rows, row, coef, family) {
  eta <- drop(linear_predictor(coef, rows))
  x <- rows$x[, coef[-1] != 0, drop = FALSE]
  roots <- sqrt(rows$weights * family$information(eta))
  leverage <- stats::hat(cbind(1, centred(x, colMeans(x))) * roots, intercept = FALSE)[row]
  case <- min(rows$weights[row], 1)
  leverage <- leverage * case / rows$weights[row]
  squared_residual <- case * family$slope(rows$y, eta)[row]^2 / family$information(eta)[row]
  # A row that has a level to itself moves no other effect.
  if (leverage > 1 - 1e-8) 0 else squared_residual * leverage / (1 - leverage)^2
}

# A value that does not apply, such as a non-smoker's years of smoking, is not one that went unseen.
# Its fill then carries an effect that those rows do not have, which the other variables make up
# for. So this tests whether a variable's filled values have under half the slope of its real ones.
warn_if_blank_by_design <- function(stage, richest) {
  rows <- stage$training
  columns <- which(richest[-1] != 0)
  coef <- richest[c(1, columns + 1)]
  model <- take_columns(rows, columns)
  column_table <- stage$options$column_table
  variables <- column_table$variables
  is_tested <- colSums(rows$blank[, columns, drop = FALSE]) >= 10 &
    columns %in% univariate_columns(variables)
  for (variable in unique(variables[columns[is_tested], 1])) {
    its_columns <- columns[is_tested & variables[columns, 1] == variable]
    is_blank <- rows$blank[, its_columns[1]]
    filled_effect <- drop(rows$x[, its_columns, drop = FALSE] %*% richest[its_columns + 1])
    test <- added_slope(model, is_blank, is_blank * filled_effect, coef, stage)
    if (isTRUE(test$slope < -1 / 2 && test$z_score < -3.3)) {
      warn_of_blank_by_design(its_columns[1], gate_of(is_blank, rows, column_table))
      return(invisible())
    }
  }
}

# One Newton step from `coef`: the `slope` and `z_score` of the column `added` to the model's
# `rows`, beside an intercept of their own for those that are `is_blank`.
added_slope <- function(rows, is_blank, added, coef, stage) {
  family <- stage$family
  eta <- drop(linear_predictor(coef, rows))
  roots <- sqrt(rows$weights * family$information(eta))
  beside <- qr(cbind(1, is_blank, centred(rows$x, colMeans(rows$x))) * roots)
  working <- qr.resid(beside, rows$weights * family$slope(rows$y, eta) / roots)
  column <- qr.resid(beside, added * roots)
  if (!sum(column^2) > 1e-12 * sum((added * roots)^2)) {
    return(NULL)
  }
  # Filled rows are noisier than the others, so the standard error comes from the residuals.
  score <- sum(column * working)
  score_se <- sqrt(sum((column * working)^2 / rows$weights))
  list(slope = score / sum(column^2), z_score = score / score_se)
}

# A column, if any, that has one value just where another `is_blank`.
gate_of <- function(is_blank, rows, column_table) {
  Find(function(j) {
    values <- rows$x[, j]
    !any(rows$blank[, j]) && identical(values == values[is_blank][1], is_blank)
  }, which(!is_derived(column_table)))
}

warn_of_blank_by_design <- function(column, gate) {
  warn_plasso(
    "by_design",
    if (length(gate) > 0) "Of {columns}, the second says when the first is missing. ",
    "The rows that lack ", if (length(gate) > 0) "it" else "{columns}", " do not behave as if ",
    "they had values like the others, so filling them distorts the other variables' effects. ",
    "If a blank means that it does not apply, put 0 there.",
    columns = c(column, gate)
  )
}
