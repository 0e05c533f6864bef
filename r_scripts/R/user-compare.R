# compare_methods(), for R users, and its result.

comparison_options <- function(options, encoding) {
  own <- c("methods", "splits", "size", "budget", "metrics")
  names <- names(options) %||% character(length(options))
  asked <- utils::modifyList(list(splits = 5, metrics = FALSE), options[names %in% own])
  asked$wishes <- Filter(Negate(isFALSE), options[names %in% search_wishes])
  given <- check_options(options[!names %in% c(own, search_wishes)], "compare_methods()", "method")
  check_flag(asked$metrics, "metrics")
  check_whole(asked[["size"]], "size", 0, length(encoding$names))
  check_value(asked$budget, "budget")
  if (length(c(asked[["size"]], asked$budget)) > 1) stop_input("Give size or budget, not both.")
  c(given, list(asked = asked))
}

compared <- function(arguments, event, layout, origin) {
  asked <- arguments$asked
  if (length(arguments$folds) > 1) {
    stop_input("In a comparison, folds must be a count. splits sets the held-out rows.")
  }
  known <- c(option_words("method"), "select")
  usual <- setdiff(known, c("select", if (!family_named(arguments$family)$is_linear) "wplasso"))
  methods <- unique(asked$methods %||% usual)
  if (length(methods) == 0 || !all(methods %in% known)) {
    stop_input("methods must be some of: ", toString(known), ".")
  }
  unused <- c(names(asked$wishes), if (!is.null(asked$budget)) "budget")
  if (!"select" %in% methods && length(unused) > 0) {
    stop_input(unused[1], " has no meaning without the method 'select'.")
  }
  rows <- arguments[intersect(c("x", "y", "weights", "offset", "clusters"), names(arguments))]
  shared <- arguments[setdiff(names(arguments), c(names(rows), "asked"))]
  settings <- sapply(methods, simplify = FALSE, function(method) {
    setting <- if (method == "select") {
      search_setting(shared, asked, layout$encoding, length(methods) == 1)
    } else {
      c(lasso_setting(shared, method, methods), size = asked[["size"]])
    }
    # With a fixed penalty, clusters still decide the splits.
    checked <- rows[names(rows) != "clusters" | is.null(c(setting[["lambda"]], setting$tau))]
    check_conflicts(c(checked, setting, list(event = event)), formals(plasso_fit))
    setting
  })
  if (isTRUE(settings$select$curves)) {
    own <- with_curves_learned(c(rows, settings$select), layout)
    settings$select <- own$arguments[!names(own$arguments) %in% setdiff(names(rows), "x")]
    layout <- own$layout
  }
  found <- with_names(layout, do.call(plasso_compare, c(rows, list(
    settings = settings, splits = encoded_folds(asked$splits, layout$rows, "splits"),
    seed = shared$seed %||% 0, metrics = asked$metrics
  ))))
  table <- data.frame(found[names(found) != "held_out"], row.names = methods)
  held_out <- found$held_out %||% return(table)
  groups <- Map(data.frame, method = methods, held_out$calibration)
  structure(
    table,
    predictions = data.frame(
      row = layout$rows[held_out$row], held_out[c("split", "observed")], held_out$means
    ),
    calibration = `rownames<-`(do.call(rbind, groups), NULL)
  )
}

# An option is dropped for a method only if another of the methods uses it.
lasso_setting <- function(shared, method, methods) {
  others_project <- any(c("plasso", "wplasso", "select") %in% methods)
  if (!has_full_model(list(method = method)) && others_project) {
    shared[c("mcmc", "reference", "x_future", "offset_future")] <- NULL
    if (!identical(shared$penalty_weights, "mode")) shared$prior <- NULL
  }
  if (method == "lasso" && length(methods) > 1) shared$as_published <- NULL
  is_plain_lasso <- isTRUE(shared$as_published) && family_named(shared$family)$is_linear
  is_adaptive <- method == "alasso" && is.null(shared$penalty_weights) && !is_plain_lasso
  if (is_adaptive && !all(methods %in% c("alasso", "select"))) shared$standardize <- NULL
  c(shared, method = method)
}

search_setting <- function(shared, asked, encoding, is_alone) {
  if (is_alone && length(unused <- intersect(names(Filter(length, shared)), lasso_options)) > 0) {
    stop_input(unused[1], " has no meaning for select, which has no lasso.")
  }
  wishes <- asked$wishes
  size <- asked[["size"]]
  if (!is.null(size) && !is.null(wishes$costs)) {
    stop_input("costs has no meaning with size. Give a budget instead.")
  }
  wishes$max_size <- wishes$max_size %||% size
  setting <- with_search(shared[setdiff(names(shared), lasso_options)], encoding, wishes)
  if (!is.null(size)) setting$search$size <- min(size, setting$search$count)
  setting$search$budget <- asked$budget
  setting
}

#' @rdname compare_methods
#' @param comparison The result, with `metrics = TRUE`.
#' @export
plot_calibration <- function(comparison, ...) {
  groups <- attr(comparison, "calibration") %||%
    stop_input("This needs the whole result of compare_methods(), with metrics = TRUE.")
  methods <- unique(groups$method)
  colours <- grDevices::palette.colors(8)[c(6, 7, 4, 8, 2)][seq_along(methods)]
  ends <- cbind(groups$observed - groups$se, groups$observed + groups$se)
  limits <- range(groups$predicted, groups$observed, ends, finite = TRUE)
  draw_as(
    list(...), graphics::plot, limits, limits,
    type = "n", xlab = "mean prediction", ylab = "mean response, +/- 1 se",
    main = "Calibration on held-out rows"
  )
  graphics::abline(0, 1, lty = 2)
  for (k in seq_along(methods)) {
    own <- groups$method == methods[k]
    places <- groups$predicted[own]
    graphics::segments(places, ends[own, 1], places, ends[own, 2], col = colours[k])
    graphics::lines(places, groups$observed[own], type = "o", pch = 20, col = colours[k])
  }
  graphics::legend("topleft", methods, col = colours, lty = 1, pch = 20, bty = "n")
  invisible(comparison)
}

#' Score whole procedures on held-out rows
#'
#' Splits the rows, repeats each method whole on each split's training rows, and scores it on the
#' rest. The same data, options and seed give the same bits as `plasso_r.compare` in Python.
#'
#' @param x,y,family,formula,data,weights,offset,event,subset,na.action,clusters
#'   As for [plasso()].
#' @param folds How many folds each fit has, within its training rows.
#' @param ... The options below, and those of [plasso()] and [select_variables()]. Each goes to the
#'   methods that have it. For the plot, graphical parameters.
#' @section Options:
#' \describe{
#' \item{`methods`}{Those of `plasso`, and `"select"`. By default, all of the former that the family
#'   has.}
#' \item{`splits`}{How many (5), or each row's split.}
#' \item{`size`, `budget`}{Take each method's model of this size; or for `"select"` with `costs`,
#'   the best within this budget.}
#' \item{`metrics`}{Add `rmse`; or for a binary response `auc`, `brier` and `calibration_slope`.
#'   Each has a standard error. The AUC and the slope compare rows within a split only.}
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
