# Each variable's effect on the linear predictor, as numbers. user-effects-plot.R draws them.

data_for_intervals <- function(fit) {
  if (is.null(fit$data %||% fit$state$laws)) {
    stop_input("Intervals need the data, and this was saved without them.")
  }
  fit$data
}

# For each curved predictor: its quartiles, and the effect of going from one to the other. Python
# has the same, so that a fit prints with no R.
quartile_effects <- function(fit, level = NULL) {
  splines <- splines_in(fit)
  if (length(splines) == 0) {
    return(list())
  }
  none <- numeric(length(fit$coefficients) - 1)
  changes <- t(vapply(splines, function(spline) replace(none, spline$places, spline$effect), none))
  effects <- change_effects(fit$state, changes, level, data_for_intervals(fit))
  names(effects)[-1] <- sprintf("effect_%s", names(effects)[-1])
  # In a product, a variable has no one effect.
  needs <- needed_variables(fit$layout$encoding)
  in_products <- needs[fit$state$coef[-1] != 0 & rowSums(needs > 0) > 1, ]
  is_in_product <- needs[vapply(splines, `[[`, 0, "column"), 1] %in% in_products
  quartiles <- vapply(splines, `[[`, c(0, 0), "quartiles")
  c(list(q1 = quartiles[1, ], q3 = quartiles[2, ]), lapply(effects, replace, is_in_product, NA))
}

#' Draw each variable's line, curve or levels
#'
#' An effect is on the linear predictor, against the variable's median or commonest level, with the
#' other variables held at theirs. There is a band wherever `summary` has intervals, and a rug of
#' the variable's values. A variable in a product has a line for each level of a partner that has
#' few. The heading says where any other partner is held, and which outliers are not drawn.
#'
#' @param fit From [plasso()], [at()] or [read_plasso()].
#' @param data The rows that give the variables' values. By default, those that were fitted.
#' @param level That of the bands.
#' @param ... Graphical parameters.
#' @returns Invisibly, a data frame for each variable, with each `value`'s `effect` and any band.
#'   The line for a partner's level `a` adds the columns `a.effect`, `a.lower` and `a.upper`.
#'   After a line, a `value` of `NA` has the effect of being missing.
#' @examples
#' plot_effects(at(select_variables(Ozone ~ ., na.omit(airquality), curves = TRUE), size = 3))
#' @export
plot_effects <- function(fit, data = NULL, level = 0.95, ...) {
  refuse_selection(fit)
  check_number(level, "level", "(0, 1)")
  encoding <- fit$layout$encoding
  data <- if (is.null(data)) fit$layout$measured else table_variables(data, "data")$variables
  if (is.null(data)) refuse_model_only(fit$state, "With no data, plot_effects()")
  if (is.null(data)) stop_input("A fit from Python, or from an earlier release, needs data here.")
  if (!encoding$has_names) names(data) <- encoding$labels
  used <- used_variables(fit)
  if (length(used) == 0) stop_input("This model has no variable to draw.")
  grids <- variable_grids(fit, used, data)
  typical <- lapply(data, `[`, 1)
  typical[names(grids)] <- lapply(grids, `[[`, "typical")
  # The effects along a variable's grid, with the `others` at these values.
  along <- function(name, others) {
    rows <- lapply(typical, rep, length(grids[[name]]$grid) + 1)
    for (other in names(others)) rows[[other]][-1] <- others[[other]]
    rows[[name]][-1] <- grids[[name]]$grid
    x <- encode(encoding, new_variables(encoding, list2DF(rows), "data", used), "data")
    data.frame(drawn_effects(fit$state, x, level, fit$data))
  }
  needs <- needed_variables(encoding)[fit$state$coef[-1] != 0, , drop = FALSE]
  needs[] <- match(needs, match(names(grids), variable_names(encoding)), nomatch = 0)
  is_line <- lengths(lapply(grids, `[[`, "rug")) > 0
  plan <- effect_panels(lengths(lapply(grids, `[[`, "grid")), is_line, needs)
  effects <- Map(function(name, drawn, panel) {
    value <- if (anyNA(drawn$grid) && is.null(drawn$rug)) value_texts(drawn$grid) else drawn$grid
    by <- names(grids)[panel$by]
    levels <- if (length(by) > 0) grids[[by]]$grid
    lines <- lapply(levels, function(value) along(name, stats::setNames(list(value), by)))
    c(drawn, list(
      table = data.frame(value, along(name, list())), by = by,
      lines = stats::setNames(lines, value_texts(levels)), held = typical[names(grids)[panel$held]]
    ))
  }, names(grids), grids, plan$panels)
  draw_effects(effects, plan, list(...))
  invisible(lapply(effects, function(effect) do.call(cbind, c(list(effect$table), effect$lines))))
}

# As effect_grid() gives, for each measured variable behind those `used` of the encoding.
variable_grids <- function(fit, used, data) {
  encoding <- fit$layout$encoding
  gaps <- vapply(derived_in(fit, "gap"), `[[`, 0, "column")
  with_gap <- variable_names(encoding)[needed_variables(encoding)[gaps, ]]
  measured <- measured_variables(encoding)[used]
  categories <- unlist(measured[lengths(encoding$levels[used]) > 0])
  has_empty <- vapply(encoding$levels[used], function(levels) empty_level %in% levels, TRUE)
  sapply(unique(unlist(measured)), simplify = FALSE, function(name) {
    values <- named_column(name, list(variables = data), "data")
    if (is.numeric(values) && !name %in% categories) {
      drawn <- effect_grid(values, fit$layout$ranges[[name]])
      if (name %in% with_gap) drawn$grid <- c(drawn$grid, NA)
      return(drawn)
    }
    # NA stands for the level of the missing values, which comes last.
    na_last <- if (name %in% c(unlist(measured[has_empty]), with_gap)) TRUE else NA
    values <- sort(values, method = "radix", na.last = na_last)
    list(grid = unique(values), typical = values[which.max(tabulate(match(values, values)))])
  })
}
