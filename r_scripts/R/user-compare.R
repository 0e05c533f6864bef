# compare_methods(), for R users, and its result.

comparison_options <- function(options, encoding) {
  own <- c("methods", "splits", "size", "budget", "metrics")
  names <- names(options) %||% character(length(options))
  asked <- utils::modifyList(list(splits = 5, metrics = FALSE), options[names %in% own])
  asked$wishes <- options[names %in% search_wishes]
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
  usual <- setdiff(known, c("select", if (arguments$family != "gaussian") "wplasso"))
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
    check_conflicts(c(checked, setting, list(event = event)))
    setting
  })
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
  is_plain_lasso <- isTRUE(shared$as_published) && shared$family == "gaussian"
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
