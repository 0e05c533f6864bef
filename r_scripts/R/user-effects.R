# Each variable's effect on the linear predictor, as numbers and as a picture.

# Of the coefficients; or of the effect of each row of `changes` in the columns.
fit_intervals <- function(fit, level, changes = NULL) {
  data <- fit$data %||% stop_input("Intervals need the data, and this was saved without them.")
  effects <- if (!is.null(changes)) rbind(0, t(changes))
  do.call(coef_intervals, c(list(fit$state, level, effects = effects), data))
}

effects_of <- function(fit, changes) drop(changes %*% reported_coef(fit$state, 0)[-1])

# For each curved predictor: its quartiles, and the effect of going from one to the other.
quartile_effects <- function(fit, level = NULL) {
  curves <- splines_in(fit)
  if (length(curves) == 0) {
    return(list())
  }
  none <- numeric(length(fit$coefficients) - 1)
  changes <- t(vapply(curves, function(one) replace(none, one$places, one$effect), none))
  quartiles <- vapply(curves, `[[`, c(0, 0), "quartiles")
  ends <- if (!is.null(level)) fit_intervals(fit, level, changes)
  effects <- list(
    effect = effects_of(fit, changes), effect_lower = ends$lower, effect_upper = ends$upper
  )
  # In a product, a variable has no one effect.
  needs <- needed_variables(fit$layout$encoding)
  in_products <- needs[fit$state$coef[-1] != 0 & rowSums(needs > 0) > 1, ]
  is_in <- needs[vapply(curves, `[[`, 0, "column"), 1] %in% in_products
  effects <- lapply(Filter(length, effects), replace, is_in, NA)
  c(list(q1 = quartiles[1, ], q3 = quartiles[2, ]), effects)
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
  terms <- encoding$terms[encoding$sources[fit$state$coef[-1] != 0]]
  used <- sort(unique(unlist(terms))) %||% stop_input("This model has no variable to draw.")
  measured <- measured_variables(encoding)[used]
  are_levels <- unlist(measured[lengths(encoding$levels[used]) > 0])
  are_levels <- c(are_levels, names(Filter(Negate(is.numeric), data)))
  seen <- sapply(unique(unlist(measured)), simplify = FALSE, function(name) {
    sort(named_column(name, list(variables = data), "data"))
  })
  typical <- lapply(data, `[`, 1)
  typical[names(seen)] <- Map(function(values, is_level) {
    counts <- tabulate(match(values, values))
    values[if (is_level) which.max(counts) else length(values) %/% 2 + 1]
  }, seen, names(seen) %in% are_levels)
  before <- graphics::par(mfrow = rev(grDevices::n2mfrow(length(seen))))
  on.exit(graphics::par(before))
  invisible(Map(function(name, values) {
    grid <- unique(values)
    is_level <- name %in% are_levels
    if (!is_level && length(grid) > 4) {
      # A curve bends most where the values are dense.
      dense <- stats::quantile(values, 0:20 / 20, names = FALSE)
      grid <- sort(union(dense, seq(min(grid), max(grid), length.out = 40)))
    }
    rows <- lapply(typical, rep, length(grid) + 1)
    rows[[name]][-1] <- grid
    table <- new_variables(encoding, list2DF(rows), "data", used)
    x <- encode(encoding, table, "data")
    found <- effect_table(fit, grid, centred(x, x[1, ])[-1, , drop = FALSE], level)
    draw_effect(found, if (!is_level) values, list(...), xlab = name)
    found
  }, names(seen), seen))
}

# A shrunken coefficient, for one, has no honest interval.
effect_table <- function(fit, values, changes, level) {
  ends <- tryCatch(fit_intervals(fit, level, changes), plasso_input = function(error) NULL)
  ends <- lapply(ends, replace, rowSums(changes != 0) == 0, 0)
  data.frame(c(list(value = values, effect = effects_of(fit, changes)), ends))
}

draw_effect <- function(table, rug, looks, ...) {
  places <- if (is.null(rug)) seq_len(nrow(table)) else as.double(table$value)
  draw_as(
    looks, graphics::plot, range(places) + is.null(rug) * c(-0.5, 0.5),
    range(table[-1], finite = TRUE), type = "n", xaxt = if (is.null(rug)) "n" else "s",
    ylab = if (is.null(table$lower)) "effect (no honest band)" else "effect", ...
  )
  ends <- c(table$lower %||% table$effect, rev(table$upper %||% table$effect))
  if (is.null(rug)) {
    graphics::axis(1, places, as.character(table$value))
    graphics::segments(c(places, rev(places)), ends, y1 = c(table$effect, rev(table$effect)))
  } else {
    graphics::polygon(c(places, rev(places)), ends, col = "#CCE3F0", border = NA)
    graphics::rug(as.double(rug))
  }
  graphics::lines(places, table$effect, if (is.null(rug)) "p" else "l", pch = 19, col = "#0072B2")
}
