# What a selected model keeps of its own fill, so that it can predict rows with missing values.

# The fit, with its `fill`, and with the dispersion of a complete row.
with_stored_fill <- function(fit, stage) {
  if (!stage$options$impute) {
    return(fit)
  }
  rows <- stage$training
  column_table <- stage$options$column_table
  fill <- bounded_fill(stage, which(fit$coef[-1] != 0))
  blank <- rows$blank[, fill$columns, drop = FALSE] %||% matrix(FALSE, nrow(rows$x), 0)
  warn_if_seldom_together(blank, fill$columns)
  warn_if_far_from_zero(fill, column_table)
  # A row of the level for missing values might have any of the other levels.
  fill$empty <- as.double(intersect(unknown_level_columns(column_table), fill$columns))
  fill$empty_variances <- vapply(fill$empty, function(column) {
    levels <- column_table$group == column_table$group[column]
    effects <- rows$x[, levels, drop = FALSE] %*% fit$coef[-1][levels]
    column_sds(effects, rows$weights * (rows$x[, column] == 0))^2
  }, 0)
  fit$fill <- fill
  is_complete <- rowSums(lacking_values(rows, fill$columns, column_table)) == 0
  if (stage$family$has_dispersion && !all(is_complete)) {
    fit$dispersion <- fit$dispersion * complete_share(fit, stage, is_complete)
  }
  fit
}

# For each of the `columns`, whether a row's value was filled, or is a category's unknown level.
lacking_values <- function(rows, columns, column_table) {
  is_unknown_level <- each_row(columns %in% unknown_level_columns(column_table), nrow(rows$x))
  lacks <- rows$x[, columns, drop = FALSE] == 1 & is_unknown_level
  if (is.null(rows$blank)) lacks else lacks | rows$blank[, columns, drop = FALSE]
}

# Rows with missing values add to a model's dispersion. This is the share that a complete row has.
complete_share <- function(fit, stage, is_complete) {
  rows <- stage$training
  deviances <- stage$family$unit_deviance(rows$y, drop(linear_predictor(fit$coef, rows)))
  overall <- weighted_means(deviances, rows$weights)
  # One row's worth of the overall mean serves where none is complete.
  complete <- weighted_means(c(deviances, overall), c(rows$weights * is_complete, 1))
  # Design points with fewer gaps than the rows have left some of the excess out already.
  has_design_points <- is.null(stage$design$y)
  if (has_design_points && has_current_rules(fit$spec)) overall <- min(overall, fit$dispersion)
  if (overall > 0) min(complete / overall, 1) else 1
}

# A product of columns that are far from 0 all but repeats them, and rounding then decides its fill.
warn_if_far_from_zero <- function(fill, column_table) {
  is_compound <- move_together(column_table, fill$columns)
  covariance <- fill$covariance[is_compound, is_compound, drop = FALSE]
  if (length(covariance) > 1 && rcond(stats::cov2cor(covariance)) < 1e-10) {
    warn_plasso(
      "far_from_zero", "A product or a power all but repeats {columns}, so missing values cannot ",
      "be filled accurately. Subtract a round number near its mean from each of its variables.",
      columns = fill$columns[is_compound][which.max(fill$mean[is_compound]^2 / diag(covariance))]
    )
  }
}

warn_if_seldom_together <- function(blank, columns) {
  together <- crossprod(!blank)
  complete <- sum(rowSums(blank) == 0)
  if (length(together) > 1 && min(together) < min(30, nrow(blank) / 2)) {
    diag(together) <- Inf
    warn_plasso(
      "together", "Only ", min(together), " rows have both of the {columns}. So how they are ",
      "related is a guess, and their separate effects may be far off. Leave one of them out.",
      columns = columns[sort(arrayInd(which.min(together), dim(together)))]
    )
  } else if (complete < min(10, nrow(blank) / 2)) {
    warn_plasso(
      "together", "Only ", complete, " rows have all of the model's variables. So its variance, ",
      "and its prediction intervals, may be far too large for a row that has. Take a smaller ",
      "model, or leave out {columns}, which is missing most often.",
      columns = columns[which.max(colSums(blank))]
    )
  }
}

# A product's missing factor moves y more in some rows than in others, and the fill does not know
# which. `rows` are as with_model_fill() gives them.
warn_if_product_filled <- function(fit, rows) {
  filled <- fit$fill$columns[unlist(lapply(rows$gaps, `[[`, "columns"))]
  products <- intersect(which(rowSums(fit$spec$needs > 0) > 1), filled)
  if (length(products) > 0) {
    warn_plasso(
      "product_gap", "Some rows lack a variable that is in a product. Their intervals have the ",
      "right width only on average: too narrow where that variable's slope is steep, and too wide ",
      "elsewhere. To check them, predict such a row at a low and a high value of the variable."
    )
  }
}
