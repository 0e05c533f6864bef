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
  warn_if_row_moves_effects(stage, richest)
  if (!is.null(rows$blank)) {
    warn_if_blank_by_design(stage, richest)
    warn_if_tick_box_in_product(stage)
    warn_if_gaps_are_apart(stage, richest)
  }
  if (!is_at_rows) warn_if_curve_unsettled(stage, richest[-1] != 0)
}

# Only the rows that have a value can say how it follows the other predictors. The fill is a guess
# if the rest lie beyond them, or if the other variables largely tell which rows they are.
warn_if_gaps_are_apart <- function(stage, richest) {
  rows <- stage$training
  column_table <- stage$options$column_table
  used <- which(richest[-1] != 0 & column_table$kind != "gap")
  for (j in intersect(shifted_columns(stage$fill), used)) {
    is_blank <- rows$blank[, j]
    seen <- range(rows$x[!is_blank, j])
    fills <- rows$x[is_blank, j]
    beyond <- weighted_means(fills < seen[1] | fills > seen[2], rows$weights[is_blank])
    others <- used[colSums(rows$blank[, used, drop = FALSE] & is_blank) < sum(is_blank)]
    if (beyond > 1 / 5 || adjusted_r_squared(take_columns(rows, others), is_blank) > 1 / 5) {
      warn_plasso(
        "apart", "The rows that lack {columns} are unlike the others, so its filled values are ",
        "largely a guess. Any effect may be further off than its interval says, above all in a ",
        "model without the variable that sets those rows apart. Check on the complete rows.",
        columns = j
      )
      return(invisible())
    }
  }
}

adjusted_r_squared <- function(rows, y) {
  roots <- sqrt(rows$weights)
  solved <- stats::.lm.fit(cbind(1, centred(rows$x, colMeans(rows$x))) * roots, y * roots)
  left <- sum(solved$residuals^2) / max(sum(rows$weights) - solved$rank, 1)
  1 - left / column_sds(y + 0, rows$weights)^2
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

# Design points that have only some of a variable's values leave its curve free to swing elsewhere.
# A row's leverage is what that adds to its squared error, as a share of the noise at those points.
warn_if_curve_unsettled <- function(stage, is_used) {
  column_table <- stage$options$column_table
  curves <- which(column_table$kind == "spline" & is_used)
  for (variable in unique(column_table$variables[curves, 1])) {
    columns <- columns_made_from(column_table$variables, variable)
    columns <- columns[column_table$kind[columns] != "gap"]
    design <- stage$design$x[, columns, drop = FALSE]
    root <- cholesky_or_null(crossprod(centred(design, colMeans(design))))
    rows <- centred(stage$training$x[, columns, drop = FALSE], colMeans(design))
    leverages <- if (is.null(root)) Inf else colSums(backsolve(root, t(rows), transpose = TRUE)^2)
    if (mean(leverages) > 1) {
      warn_plasso(
        "unsettled", "The design points are too few, or cover too little of the range of ",
        "{columns}, to settle its curve elsewhere. So the held-out losses may be far off. So may ",
        "its effect and predictions, if it is missing or between the points of a grid. Fit with ",
        "no design points, or on the rows in their range alone.",
        columns = columns[1]
      )
    }
  }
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
