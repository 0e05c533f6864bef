# Each variable's effect on the linear predictor, as numbers and as a picture.

data_for_intervals <- function(fit) {
  if (is.null(fit$data)) stop_input("Intervals need the data, and this was saved without them.")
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
#' the variable's values.
#'
#' @param fit From [plasso()], [at()] or [read_plasso()].
#' @param data The rows that give the variables' values. By default, those that were fitted.
#' @param level That of the bands.
#' @param ... Graphical parameters.
#' @returns Invisibly, a data frame for each variable, with each `value`'s `effect` and any band.
#' @examples
#' plot_effects(at(select_variables(Ozone ~ ., na.omit(airquality), curves = TRUE), size = 3))
#' @export
plot_effects <- function(fit, data = NULL, level = 0.95, ...) {
  refuse_selection(fit)
  check_number(level, "level", "(0, 1)")
  encoding <- fit$layout$encoding
  data <- if (is.null(data)) fit$layout$measured else table_variables(data, "data")$variables
  if (is.null(data)) stop_input("A fit from Python, or from an earlier release, needs data here.")
  if (!encoding$has_names) names(data) <- encoding$labels
  used <- used_variables(fit)
  if (length(used) == 0) stop_input("This model has no variable to draw.")
  grids <- variable_grids(encoding, used, data)
  typical <- lapply(data, `[`, 1)
  typical[names(grids)] <- lapply(grids, `[[`, "typical")
  before <- graphics::par(mfrow = rev(grDevices::n2mfrow(length(grids))))
  on.exit(graphics::par(before))
  invisible(Map(function(name, drawn) {
    rows <- lapply(typical, rep, length(drawn$grid) + 1)
    rows[[name]][-1] <- drawn$grid
    x <- encode(encoding, new_variables(encoding, list2DF(rows), "data", used), "data")
    value <- drawn$grid
    if (anyNA(value)) value <- replace(as.character(value), is.na(value), empty_level)
    table <- data.frame(value, drawn_effects(fit$state, x, level, fit$data))
    draw_effect(table, drawn$rug, list(...), xlab = name)
    table
  }, names(grids), grids))
}

# As effect_grid() gives, for each measured variable behind those `used` of the encoding.
variable_grids <- function(encoding, used, data) {
  measured <- measured_variables(encoding)[used]
  categories <- unlist(measured[lengths(encoding$levels[used]) > 0])
  has_empty <- vapply(encoding$levels[used], function(levels) empty_level %in% levels, TRUE)
  sapply(unique(unlist(measured)), simplify = FALSE, function(name) {
    values <- named_column(name, list(variables = data), "data")
    if (is.numeric(values) && !name %in% categories) {
      return(effect_grid(values))
    }
    # NA stands for the level of the missing values, which comes last.
    na_last <- if (name %in% unlist(measured[has_empty])) TRUE else NA
    values <- sort(values, method = "radix", na.last = na_last)
    list(grid = unique(values), typical = values[which.max(tabulate(match(values, values)))])
  })
}

draw_effect <- function(table, rug, looks, ...) {
  is_line <- !is.null(rug)
  places <- if (is_line) as.double(table$value) else seq_len(nrow(table))
  draw_as(
    looks, graphics::plot, if (is_line) range(places) else c(0.5, nrow(table) + 0.5),
    range(table[-1], finite = TRUE), type = "n", xaxt = if (is_line) "s" else "n",
    ylab = if (is.null(table$lower)) "effect (no honest band)" else "effect", ...
  )
  lower <- table$lower %||% table$effect
  upper <- table$upper %||% table$effect
  if (is_line) {
    graphics::polygon(c(places, rev(places)), c(lower, rev(upper)), col = "#CCE3F0", border = NA)
    graphics::rug(as.double(rug))
  } else {
    graphics::axis(1, places, as.character(table$value))
    graphics::segments(places, lower, y1 = upper)
  }
  graphics::lines(places, table$effect, if (is_line) "l" else "p", pch = 19, col = "#0072B2")
}
