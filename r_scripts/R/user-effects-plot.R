# Draws the effects that plot_effects() computes. Python's effect_plots.py draws them alike.

value_texts <- function(values) replace(as.character(values), is.na(values), empty_level)

# `plan` is from effect_panels().
draw_effects <- function(effects, plan, user_par) {
  before <- graphics::par(c("mfrow", "cex", "mar", "mgp"))
  on.exit(graphics::par(before))
  graphics::layout(plan$cells)
  graphics::par(mgp = c(2, 0.7, 0))
  # About as many characters as fit across a narrow panel.
  most <- floor(1.4 * graphics::par("din")[1] / ncol(plan$cells) / graphics::par("cin")[1])
  most <- max(16, floor(most / sqrt(graphics::par("cex"))))
  short_names <- stats::setNames(short_labels(names(effects), most), names(effects))
  for (k in seq_along(effects)) {
    draw_effect(effects[[k]], short_names[k], short_names, plan$is_crowded[k], user_par)
  }
}

effect_heading <- function(effect, short_names) {
  values <- vapply(effect$held, function(value) {
    short_labels(value_texts(if (is.double(value)) signif(value, 4) else value), 16)
  }, "")
  held <- sprintf("%s held at %s", short_labels(short_names[names(values)], 20), values)
  if (length(held) > 3) held <- paste(length(held), "partners held at typical values")
  c(held, sprintf("not drawn: outliers to %.4g", effect$outliers))
}

draw_effect <- function(effect, name, short_names, is_crowded, user_par) {
  value <- effect$table$value
  is_line <- !is.null(effect$rug)
  lines <- if (length(effect$lines) > 0) effect$lines else list(effect$table[-1])
  heading <- effect_heading(effect, short_names)
  if (is_line) {
    places <- as.double(value)
    ends <- range(places, na.rm = TRUE)
    places[is.na(places)] <- ends[2] + diff(ends) / 4
    limits <- range(places)
  } else {
    places <- if (is_crowded) rank(effect$table$effect, ties.method = "first") else seq_along(value)
    limits <- c(0.5, length(places) + 0.5)
  }
  labels <- if (is_line) "" else short_labels(value_texts(value), 24)
  room <- make_room(labels, length(heading) + 4 * length(user_par$main))
  draw_as(
    replace(user_par, "xlab", ""), graphics::plot, limits, range(unlist(lines), finite = TRUE),
    type = "n", xaxt = "n",
    ylab = if (is.null(effect$table$lower)) "effect (no honest band)" else "effect"
  )
  graphics::title(xlab = user_par$xlab %||% name, line = graphics::par("mar")[1] - 1.3)
  graphics::mtext(paste(heading, collapse = "\n"), line = 0.2, cex = 0.8 * graphics::par("cex"))
  if (is_line) {
    ticks <- graphics::axTicks(1)
    graphics::axis(1, ticks[ticks <= ends[2] + diff(ends) / 25])
    if (anyNA(value)) graphics::axis(1, limits[2], empty_level)
    graphics::rug(as.double(effect$rug), quiet = TRUE)
  } else {
    graphics::axis(1, places, labels, las = room$las, cex.axis = room$cex, gap.axis = 0)
  }
  colours <- line_colours()
  is_point <- !is_line | is.na(value)
  for (k in seq_along(lines)) {
    # Several lines' points stand side by side.
    shift <- (k - (length(lines) + 1) / 2) * if (is_line) diff(ends) / 40 else 0.12
    draw_line(lines[[k]], places + shift * is_point, is_point, colours[k])
  }
  if (length(effect$lines) > 0) {
    graphics::legend(
      "top", short_labels(names(lines), 20), title = short_names[effect$by],
      col = colours, lwd = 2, bty = "n", cex = 0.8
    )
  }
}

# Sets the next panel's margins, and gives the `las` and `cex` at which its levels' `labels` fit.
make_room <- function(labels, heading_lines) {
  graphics::par(mar = numeric(4))
  graphics::plot.new()
  size <- graphics::par("fin")
  line_height <- graphics::par("cin")[2] * graphics::par("cex")
  widest <- max(graphics::strwidth(labels, "inches"))
  room <- list(las = 1, cex = 1)
  bottom <- 3.3
  if (length(labels) * widest > 0.7 * size[1]) {
    # Below a half, text is too small to read, and axis() leaves some labels out instead.
    side_by_side <- max(0.5, size[1] / (length(labels) * line_height))
    room <- list(las = 2, cex = min(1, side_by_side, 0.35 * size[2] / widest))
    bottom <- 2.3 + room$cex * widest / line_height
  }
  graphics::par(mar = c(bottom, 3.3, 1.2 + 0.8 * heading_lines, 1), new = TRUE)
  room
}

draw_line <- function(table, places, is_point, colour) {
  lower <- table$lower %||% table$effect
  upper <- table$upper %||% table$effect
  along <- which(!is_point)
  graphics::polygon(
    places[c(along, rev(along))], c(lower[along], upper[rev(along)]),
    col = grDevices::adjustcolor(colour, 0.2), border = NA
  )
  graphics::lines(places[along], table$effect[along], col = colour)
  graphics::segments(places[is_point], lower[is_point], y1 = upper[is_point], col = colour)
  graphics::points(places[is_point], table$effect[is_point], pch = 20, col = colour)
}
