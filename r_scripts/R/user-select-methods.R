# Summaries of a selection.

#' Choose a size, and summarise a selection
#'
#' @param object,x From [select_variables()].
#' @param share Take the least size that has this share of the best `explained`, such as 0.9. By
#'   default, take the least that is within one standard error of the best loss, or `NA`.
#' @param ... For `summary`, the arguments of [summary.plasso()]. Otherwise an error.
#' @returns `summary` has the `selection`, the suggested `model` and its `coefficients`. `tidy` has
#'   the rows of `tradeoff`, with the `variables` as text. `glance` has one row.
#' @examples
#' selection <- select_variables(mpg ~ ., mtcars, max_size = 4)
#' suggest_size(selection, share = 0.9)
#' summary(selection, level = 0.95)
#' @export
suggest_size <- function(object, share = NULL) {
  if (!inherits(object, "plasso_selection")) stop_input("Give the result of select_variables().")
  if (is.null(share)) {
    return(object$suggested_size)
  }
  check_number(share, "share", "(0, 1]")
  gains <- object$by_size$explained
  if (all(is.na(gains))) {
    stop_input("An earlier release saved this selection without explained. Select again.")
  }
  best <- max(gains, na.rm = TRUE)
  object$by_size$size[which(gains >= min(share * best, best))[1]]
}

#' @rdname suggest_size
#' @export
summary.plasso_selection <- function(object, ...) {
  model <- named_fit(object$state[names(object$state) != "search"], object$layout, object$data)
  model$model <- object$model
  parts <- list(selection = object, model = model, coefficients = summary.plasso(model, ...))
  structure(parts, class = "plasso_selection_summary")
}

#' @export
print.plasso_selection_summary <- function(x, ...) {
  print.plasso_selection(x$selection, ...)
  has_suggestion <- any(is_suggested(x$selection))
  title <- if (has_suggestion) "The suggested model:" else "The model of least loss:"
  writeLines(c("", title, fit_headline(x$model)))
  print.plasso_summary(x$coefficients, ...)
  invisible(x)
}

# nolint start: object_name_linter.
#' @rdname suggest_size
#' @method tidy plasso_selection
#' @exportS3Method generics::tidy plasso_selection
tidy.plasso_selection <- function(x, ...) {
  refuse_extras(...)
  table <- x$tradeoff
  table$variables <- vapply(table$variables, toString, "")
  cbind(table, suggested = is_suggested(x))
}

#' @rdname suggest_size
#' @method glance plasso_selection
#' @exportS3Method generics::glance plasso_selection
glance.plasso_selection <- function(x, ...) {
  refuse_extras(...)
  suggested <- x$tradeoff[match(TRUE, is_suggested(x)), ]
  data.frame(
    candidates = x$state$selection$of, size = suggested$size, cost = suggested$cost,
    loss = suggested$mean, explained = suggested$explained %||% NA_real_, full_loss = x$full_loss
  )
}
# nolint end
