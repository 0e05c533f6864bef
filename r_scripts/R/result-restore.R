# From a finished fit back to its stage.

# Rows to predict, with the fit's columns.
new_rows <- function(fit, x, y = NULL, weights = NULL, offset = NULL, needed = TRUE) {
  rows <- make_rows(by_name(x, fit$columns, needed = needed), y, weights, offset)
  check_rows(rows, length(fit$coef) - 1, isTRUE(fit$spec$impute))
  rows
}

# What fit_stage() gave for all the data, without fitting the full model again.
restored_stage <- function(fit, x, y, weights = NULL, offset = NULL, x_future = NULL,
                           offset_future = NULL, clusters = NULL) {
  options <- options_from(fit$spec, list(column_table = columns_of_fit(fit)))
  rows <- new_rows(fit, x, y, weights, offset)
  rows$clusters <- clusters
  rows$weights <- counted_weights(rows, options)
  future <- if (!is.null(x_future)) new_rows(fit, x_future, offset = offset_future)
  fill <- if (options$impute) learn_fill(counted_rows(rows), options$column_table)
  rows <- filled_rows(rows, fill)
  design <- filled_rows(future, fill) %||% rows
  full <- list(design = fit$predicted, model = fit$full_model, family = options$family)
  make_stage(rows, counted_rows(rows), design, full, fit$raw_weights, options, fill)
}

is_as_printed <- function(fit) isTRUE(fit$spec$as_printed)
