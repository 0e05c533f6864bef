# A stage as one small model has it, with the missing values that the model fills for itself.
# search-fill.R has that fill.

# The model has just these `columns`, and fills them from one another in the `sets` of rows named.
# Several models may share their `bounds`.
stage_of_model <- function(stage, columns, sets = c("training", "design", "problem"),
                           bounds = column_bounds(stage, columns)) {
  if (is.null(stage$fill)) {
    return(stage)
  }
  fill <- bounded_fill(stage, columns, bounds)
  for (name in sets) {
    # Held-out rows are only scored, so their last bits need not be predict()'s.
    stage[[name]] <- with_model_fill(stage[[name]], fill, by_row = name != "held_out")
  }
  stage
}

# A model's fill, with its `bounds`. If no training row lacked anything, a new one still may.
bounded_fill <- function(stage, columns, bounds = column_bounds(stage, columns)) {
  column_table <- stage$options$column_table
  fill <- model_fill(stage$fill %||% list(rows = stage$training), columns, column_table)
  if (has_current_rules(stage$options$spec)) {
    fill$bounds <- bounds[, fill$columns, drop = FALSE]
    fill$bounds[, move_together(column_table, fill$columns)] <- c(-Inf, Inf)
  }
  fill
}

# The 0% and 100% quantiles of what was seen, for these `columns` of x; but a shifted column's fills
# count too. A curve gets none, since they would depend on its variable's sign.
column_bounds <- function(stage, columns) {
  rows <- stage$fill$rows %||% stage$training
  bounds <- matrix(c(-Inf, Inf), 2, ncol(rows$x))
  shifted <- shifted_columns(stage$fill)
  for (j in columns[stage$options$column_table$kind[columns] != "spline"]) {
    is_skipped <- if (!j %in% shifted) rows$blank[, j]
    ranked <- order(replace(rows$x[, j], is_skipped, NA), na.last = NA)
    bounds[, j] <- weighted_quantiles(rows$x[ranked, j], rows$weights[ranked], c(0, 1))
  }
  bounds
}

# Which of a model's `columns` have a variable that the formula gives several. Holding b and not a:b
# would make up a difference between them, and the greater the further a is from 0.
move_together <- function(column_table, columns) {
  variables <- column_table$variables[columns, , drop = FALSE]
  given <- variables[column_table$kind[columns] != "spline", , drop = FALSE]
  repeated <- setdiff(given[duplicated(c(given))], 0)
  rowSums(matrix(variables %in% repeated, length(columns))) > 0
}
