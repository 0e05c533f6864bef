# From a finished fit back to its stage.

# Rows to predict, with the fit's columns. Those that were derived are added if x lacks them.
new_rows <- function(fit, x, y = NULL, weights = NULL, offset = NULL, needed = TRUE,
                     is_full = FALSE) {
  p <- length(fit$coef) - 1
  names <- fit$columns
  if (length(fit$derived) > 0 && identical(ncol(x) + sum(derived_widths(fit$derived)), p + 0)) {
    x <- with_derived_columns(by_name(x, names), fit$derived, is_full)
    names <- NULL
  }
  rows <- make_rows(by_name(x, names, needed = needed), y, weights, offset)
  check_rows(rows, p, isTRUE(fit$spec$impute))
  rows
}

# What fit_stage() gave for all the data, without fitting the full model again.
restored_stage <- function(fit, x, y, weights = NULL, offset = NULL, x_future = NULL,
                           offset_future = NULL, clusters = NULL) {
  options <- options_from(fit$spec, list(column_table = columns_of_fit(fit)))
  rows <- new_rows(fit, x, y, weights, offset, is_full = TRUE)
  rows$clusters <- clusters
  rows$weights <- counted_weights(rows, options)
  future <- if (!is.null(x_future)) new_rows(fit, x_future, offset = offset_future, is_full = TRUE)
  full <- list(design = fit$predicted, model = fit$full_model, family = options$family)
  learned <- list(full = full, weights = fit$raw_weights, options = options)
  stage_from_parts(learned, rows, future)
}

# w(x) at the training rows, which a fit to a long table does not keep.
training_w <- function(covariance, x, derived = NULL) {
  variance_factor(covariance, with_derived_columns(x, derived, is_full = TRUE))
}

refuse_model_only <- function(fit, purpose) {
  if (isTRUE(fit$is_model_only)) {
    stop_input(purpose, " needs the rows, and this fit was saved with model_only.")
  }
}

is_as_printed <- function(fit) isTRUE(fit$spec$as_printed)
