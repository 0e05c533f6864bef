# compare_methods(), for R users, and its result.

# The arguments of plasso_fit() that the methods share, and what else is `asked`.
comparison_options <- function(options, encoding) {
  is_asked <- option_names(options) %in%
    c("methods", "splits", "size", "budget", "metrics", search_options)
  asked <- utils::modifyList(list(splits = 5, metrics = FALSE), options[is_asked])
  check_flag(asked$metrics, "metrics")
  check_whole(asked[["size"]], "size", 0, .Machine$integer.max)
  check_value(asked$budget, "budget")
  if (length(c(asked[["size"]], asked$budget)) > 1) stop_input("Give either size or budget.")
  c(check_options(options[!is_asked], "compare_methods()", "method"), list(asked = asked))
}

compared <- function(arguments, event, layout, origin, has_all_rows) {
  asked <- arguments$asked
  if (length(arguments$folds) > 1) {
    stop_input("In a comparison, folds must be a count. splits sets the held-out rows.")
  }
  by_row <- c("x", "y", "weights", "offset", "clusters", "time")
  rows <- arguments[intersect(by_row, names(arguments))]
  shared <- arguments[setdiff(names(arguments), c(names(rows), "asked"))]
  plan <- comparison_plan(set_options(c(shared, asked)), asked$methods)
  settings <- Map(function(method, left_out) {
    setting <- shared[setdiff(names(shared), left_out)]
    if (method %in% search_methods) {
      setting <- setting[setdiff(names(setting), lasso_options)]
      setting <- with_search(setting, layout$encoding, asked)
    } else {
      setting$method <- method
    }
    # With a fixed penalty, clusters and time still decide the splits.
    is_tuned <- is.null(c(setting[["lambda"]], setting$tau))
    checked <- rows[is_tuned | !names(rows) %in% c("clusters", "time")]
    check_conflicts(c(checked, setting, list(event = event)), formals(plasso_fit))
    setting
  }, names(plan), plan)
  scores <- with_names(layout, do.call(plasso_compare, c(rows, list(
    settings = settings, splits = encoded_splits(asked$splits, layout$rows, has_all_rows),
    seed = shared$seed %||% 0, metrics = asked$metrics, size = asked[["size"]],
    budget = asked$budget
  ))))
  named_comparison(scores, names(plan), layout$rows)
}

# Those that differ from their defaults.
set_options <- function(given) {
  defaults <- formals(plasso_fit)
  is_default <- vapply(names(given), function(name) {
    is.null(given[[name]]) || identical(given[[name]], defaults[[name]])
  }, TRUE)
  given[!is_default]
}

named_comparison <- function(scores, methods, row_names) {
  held_out <- scores$held_out
  table <- data.frame(scores[names(scores) != "held_out"], row.names = methods)
  if (is.null(held_out)) {
    return(table)
  }
  predictions <- data.frame(
    row = row_names[held_out$row], held_out[names(held_out) %in% c("split", "observed")],
    held_out$means
  )
  calibration <- do.call(rbind, Map(data.frame, method = methods, held_out$calibration))
  rownames(calibration) <- NULL
  structure(table, predictions = predictions, calibration = calibration)
}

#' @rdname compare_methods
#' @param comparison The result, with `metrics = TRUE`; or that of [evaluate_fit()].
#' @export
plot_calibration <- function(comparison, ...) {
  groups <- attr(comparison, "calibration")
  if (is.null(groups)) {
    stop_input("This needs the whole result of evaluate_fit(), or of a comparison with metrics.")
  }
  methods <- unique(groups$method)
  colours <- line_colours()[seq_along(methods)]
  lower <- groups$observed - groups$se
  upper <- groups$observed + groups$se
  limits <- range(groups$predicted, groups$observed, lower, upper, finite = TRUE)
  draw_as(
    list(...), graphics::plot, limits, limits,
    type = "n", xlab = "mean prediction", ylab = "mean response, +/- 1 se",
    main = "Calibration on held-out rows"
  )
  graphics::abline(0, 1, lty = 2)
  for (k in seq_along(methods)) {
    rows <- groups$method == methods[k]
    places <- groups$predicted[rows]
    graphics::segments(places, lower[rows], places, upper[rows], col = colours[k])
    graphics::lines(places, groups$observed[rows], type = "o", pch = 20, col = colours[k])
  }
  graphics::legend("topleft", methods, col = colours, lty = 1, pch = 20, bty = "n")
  invisible(comparison)
}

#' Score whole procedures on held-out rows
#'
#' Splits the rows, repeats each method whole on each split's training rows, and scores it on the
#' rest. The same data, options and seed give the same bits as `plasso_r.compare` in Python.
#'
#' @param x,y,family,formula,data,weights,offset,event,subset,na.action,clusters,time
#'   As for [plasso()].
#' @param folds How many folds each fit has, within its training rows.
#' @param ... The options below, and those of [plasso()] and [select_variables()]. Each goes to the
#'   methods that have it. For the plot, graphical parameters.
#' @section Options:
#' \describe{
#' \item{`methods`}{Those of `plasso`, `"select"`, and its full model, `"full"`. By default, all of
#'   the first kind that the family has.}
#' \item{`splits`}{How many (5); each row's split; or `list(train = , test = )`, with row numbers or
#'   logical vectors.}
#' \item{`size`, `budget`}{Take each method's model of this size; or for `"select"` with `costs`,
#'   the best within this budget.}
#' \item{`metrics`}{Add `rmse`; or for a binary response `auc`, `brier` and `calibration_slope`.
#'   Then `r2`, `calibration_intercept` and, unless Gaussian, `observed_over_expected`. Each has a
#'   standard error. The AUC and the slope compare rows within a split only.}
#' }
#' @returns A data frame with a row for each method: `pps` (smaller is better), its `se`, the mean
#'   `size`, and the gap `behind_best` with its paired standard error. With `metrics`, its
#'   attributes `predictions` and `calibration` hold the held-out predictions, by row and in groups.
#' @examples
#' scores <- compare_methods(mpg ~ ., mtcars, methods = c("lasso", "select"), size = 2,
#'                           metrics = TRUE)
#' scores
#' plot_calibration(scores)
#' @order 1
#' @export
compare_methods <- taking_data(comparison_options, compared)
