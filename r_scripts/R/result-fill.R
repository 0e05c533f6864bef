# What a selected model keeps of its own fill, so that it can predict rows with missing values.

# The fit, with its `fill`, and with the dispersion of a complete row.
with_stored_fill <- function(fit, stage) {
  if (is.null(stage$fill)) {
    return(fit)
  }
  fill <- model_fill(stage$fill, which(fit$coef[-1] != 0))
  rows <- stage$training
  column_table <- stage$options$column_table
  blank <- rows$blank[, fill$columns, drop = FALSE]
  warn_if_seldom_together(blank, fill$columns)
  # A row of the level for missing values might have any of the other levels.
  fill$empty <- as.double(intersect(which(column_table$kind == "empty"), fill$columns))
  fill$empty_variances <- vapply(fill$empty, function(column) {
    levels <- column_table$group == column_table$group[column]
    effects <- rows$x[, levels, drop = FALSE] %*% fit$coef[-1][levels]
    column_sds(effects, rows$weights * (rows$x[, column] == 0))^2
  }, 0)
  fit$fill <- fill
  if (stage$family$has_dispersion) {
    is_complete <- rowSums(blank) + rowSums(rows$x[, fill$empty, drop = FALSE]) == 0
    fit$dispersion <- fit$dispersion * complete_share(fit$coef, rows, is_complete, stage$family)
  }
  fit
}

# Rows with missing values add to a model's dispersion. This is the share that a complete row has.
complete_share <- function(coef, rows, is_complete, family) {
  deviances <- family$unit_deviance(rows$y, drop(linear_predictor(coef, rows)))
  overall <- weighted_means(deviances, rows$weights)
  # One row's worth of the overall mean serves where none is complete.
  complete <- weighted_means(c(deviances, overall), c(rows$weights * is_complete, 1))
  if (overall > 0) min(complete / overall, 1) else 1
}

warn_if_seldom_together <- function(blank, columns) {
  together <- crossprod(!blank)
  if (length(together) > 1 && min(together) < min(30, nrow(blank) / 2)) {
    diag(together) <- Inf
    warn_plasso(
      "together", "Only ", min(together), " rows have both of the {columns}. So how they are ",
      "related is a guess, and their separate effects may be far off. Leave one of them out.",
      columns = columns[sort(arrayInd(which.min(together), dim(together)))]
    )
  }
}
