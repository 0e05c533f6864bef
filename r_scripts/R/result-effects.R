# A variable's effect on the linear predictor, as both languages draw it.

# The sorted `values`, less any that lie beyond the middle 90% by more than its width. That middle
# is of the different values too, so that a heap at 0 does not make outliers of all the others.
bulk_of <- function(values) {
  distinct <- unique(values)
  if (length(distinct) <= 4) {
    return(values)
  }
  middle <- function(sorted) {
    left_out <- ceiling(length(sorted) / 20)
    sorted[c(1 + left_out, length(sorted) - left_out)]
  }
  ends <- range(middle(values), middle(distinct))
  values[abs(values - mean(ends)) <= 1.5 * diff(ends)]
}

# For a numeric variable with these `values`: the `grid` to draw it at, and the `typical` value that
# effects are measured from. With more than two different values it is a line, over a `rug`. All lie
# within any `ends` of the model's range. `outliers` has the farthest on each side that is left out.
effect_grid <- function(values, ends = NULL) {
  if (!is.null(ends)) {
    within <- pmin(pmax(values, ends[1]), ends[2])
    values <- c(values[within == values], unique(within[within != values]))
  }
  values <- sort(values)
  typical <- values[length(values) %/% 2 + 1]
  extremes <- range(values)
  values <- bulk_of(values)
  distinct <- unique(values)
  count <- length(distinct)
  grid <- distinct
  if (count > 4) {
    # A curve bends most where the values are dense.
    dense <- stats::quantile(values, 0:20 / 20, names = FALSE)
    grid <- sort(union(dense, seq(distinct[1], distinct[count], length.out = 40)))
  }
  list(
    grid = grid, typical = typical, outliers = setdiff(extremes, values),
    rug = if (count > 2) distinct[seq(1, count, by = 1 + count %/% 500)]
  )
}

# How to draw variables whose grids have these `counts` of points. `needs` has the variables of each
# of the model's columns, by their places in `counts`. A variable in a product is drawn `by` each
# level of a partner that has few, and its other partners are `held` at their typical values.
# `cells` lays the panels out. One that `is_crowded` with levels is sorted, and has a row to itself.
effect_panels <- function(counts, is_line, needs) {
  panels <- lapply(seq_along(counts), function(variable) {
    terms <- needs[rowSums(needs == variable) > 0, ]
    partners <- sort(setdiff(terms, c(0, variable)))
    by <- utils::head(partners[counts[partners] %in% 2:6], 1)
    list(by = by, held = setdiff(partners, by))
  })
  is_crowded <- counts > 12 & !is_line
  across <- max(3, floor(sqrt(length(counts))))
  if (!any(is_crowded)) across <- min(across, length(counts))
  narrow <- which(!is_crowded)
  cells <- c(narrow, numeric(-length(narrow) %% across), rep(which(is_crowded), each = across))
  list(panels = panels, is_crowded = is_crowded, cells = matrix(cells, ncol = across, byrow = TRUE))
}

# The `effect` of each row of `changes` in the columns. With a `level` and the fit's `data`, it has
# the interval from `lower` to `upper`.
change_effects <- function(fit, changes, level = NULL, data = NULL) {
  effects <- list(effect = drop(changes %*% reported_coef(fit, absent = 0)[-1]))
  if (is.null(level)) {
    return(effects)
  }
  c(effects, do.call(coef_intervals, c(list(fit, level, effects = rbind(0, t(changes))), data)))
}

# The effect of going from the first row of `x` to each of the others. It has a band if there is an
# honest one, which a shrunken coefficient, for one, lacks.
drawn_effects <- function(fit, x, level, data = NULL) {
  x <- with_model_fill(list(x = x), fit$fill)$x
  changes <- centred(x, x[1, ])[-1, , drop = FALSE]
  changes[, fit$coef[-1] == 0] <- 0
  effects <- if (!is.null(data)) {
    tryCatch(change_effects(fit, changes, level, data), plasso_input = function(error) NULL)
  }
  lapply(effects %||% change_effects(fit, changes), replace, rowSums(changes != 0) == 0, 0)
}
