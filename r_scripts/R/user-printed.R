# The procedure behind the paper's tables, for R users.

#' Fit by the procedure behind the paper's linear tables
#'
#' Fits a linear model by the procedure that gives the numbers printed in Tables 1 to 4 of *The
#' Predictive Lasso*. It is our inference from those numbers, and not what the paper's text says. It
#' gives the same bits as `plasso_r.paper.fit_as_printed` in Python.
#'
#' plasso and the row-scaled wplasso take the least Mallows' Cp along the path of least angle
#' regression. If least squares leaves no row to spare, they take the least GCV along the lasso's
#' path.
#'
#' `"alasso"` is the ordinary lasso, tuned on five consecutive blocks of rows, so it depends on
#' their order. That rule is the one in \file{crossvalidate.m}, a Matlab routine that goes with Karl
#' Skoglund's \file{lars.m}.
#'
#' @param x A formula with no offset; or the predictors, as for [plasso()].
#' @param y,data With a formula, the data frame; otherwise `y` is the numeric response.
#' @param method `"plasso"`, `"wplasso"` or `"alasso"`.
#' @returns A fit, as from [plasso()], but it has no `cv`, and [at()] cannot move it. The paper's
#'   score is [pps()] with `drop_constant = TRUE`.
#' @examples
#' fit <- fit_as_printed(mpg ~ ., mtcars, "wplasso")
#' coef(fit)
#' pps(fit, mtcars, drop_constant = TRUE)
#' @export
fit_as_printed <- function(x, y = NULL, method = "plasso", data = NULL) {
  if (inherits(x, "formula")) {
    if (!is.null(y) && !is.null(data)) stop_input("With a formula and data, y has no meaning.")
    if (!is.list(data %||% y %||% list())) stop_input("data must be a data frame.")
    table <- formula_variables(formula_frame(x, data %||% y), names(data %||% y))
    y <- table$y
    if (length(table$offsets) > 0) stop_input("The printed procedure has no offset.")
  } else {
    if (!is.null(data)) stop_input("data has no meaning without a formula.")
    table <- table_variables(x, "x")
  }
  encoding <- learn_encoding(table)
  rows <- list(x = encode(encoding, table, "x"), y = finite_numbers(y, table$rows, "y"))
  layout <- list(encoding = encoding, takes_offset = FALSE, rows = table$rows)
  groups <- if (any(encoding$is_dummy)) encoding$groups
  named_fit(with_names(layout, printed_fit(rows$x, rows$y, method, groups)), layout, rows)
}
