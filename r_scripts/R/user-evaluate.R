# evaluate_fit(), for R users.

#' Score a fit on new rows
#'
#' Gives the metrics of [compare_methods()] for one fit, on rows that it never saw. The same fit and
#' rows give the same bits as `evaluate` in Python.
#'
#' @param fit,newdata,y,weights,offset,variance As for [pps()]. Under `impute`, rows with no
#'   response are dropped, with a warning.
#' @param clusters A label for each row, or the name of a column in quotes. Standard errors are then
#'   taken over clusters.
#' @param normalize_weights Whether `weights` are a survey's. By default, as in the fit.
#' @returns A data frame of one row, with `pps`, its `se`, and the metrics. [plot_calibration()]
#'   draws it.
#' @examples
#' fit <- plasso(mpg ~ wt + hp, mtcars[1:20, ])
#' evaluate_fit(fit, mtcars[21:32, ])
#' @export
evaluate_fit <- function(fit, newdata, y = NULL, weights = NULL, offset = NULL, clusters = NULL,
                         normalize_weights = NULL, variance = NULL) {
  refuse_selection(fit)
  if (!is.null(normalize_weights)) check_flag(normalize_weights, "normalize_weights")
  encoding <- fit$layout$encoding
  if (!is.null(y) && is.call(encoding$formula$response)) {
    stop_input("The fit's formula computes the response from the table, so leave out y.")
  }
  by_row <- list(
    y = y %||% formula_response(encoding, newdata), weights = weights, offset = offset,
    clusters = clusters
  )
  by_row <- with_named_columns(by_row, newdata)
  if (!is.null(encoding$missing)) {
    labels <- table_variables(newdata, "newdata")$rows
    dropped <- no_response(by_row$y, labels)
    if (length(dropped) > 0) {
      by_row <- without_rows(by_row, dropped, labels)
      newdata <- as.data.frame(newdata)[-dropped, , drop = FALSE]
    }
  }
  rows <- rows_to_score(fit, newdata, by_row$y, by_row$weights, by_row$offset, variance)
  rows$clusters <- encoded_ids(by_row$clusters, rows$labels, "clusters", unique)
  rows$normalize_weights <- normalize_weights
  arguments <- c(list(fit$state), rows[names(rows) != "labels"])
  scores <- with_names(fit$layout, do.call(plasso_evaluate, arguments), rows$labels)
  named_comparison(scores, "model", rows$labels)
}
