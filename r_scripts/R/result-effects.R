# A variable's effect on the linear predictor, as both languages draw it.

# For a numeric variable with these `values`: the `grid` to draw it at, and the `typical` value that
# effects are measured from. With more than two different values it is a line, over a `rug`.
effect_grid <- function(values) {
  values <- sort(values)
  distinct <- unique(values)
  count <- length(distinct)
  grid <- distinct
  if (count > 4) {
    # A curve bends most where the values are dense.
    dense <- stats::quantile(values, 0:20 / 20, names = FALSE)
    grid <- sort(union(dense, seq(distinct[1], distinct[count], length.out = 40)))
  }
  list(
    grid = grid, typical = values[length(values) %/% 2 + 1],
    rug = if (count > 2) distinct[seq(1, count, by = 1 + count %/% 500)]
  )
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
  changes <- centred(x, x[1, ])[-1, , drop = FALSE]
  changes[, fit$coef[-1] == 0] <- 0
  effects <- if (!is.null(data)) {
    tryCatch(change_effects(fit, changes, level, data), plasso_input = function(error) NULL)
  }
  lapply(effects %||% change_effects(fit, changes), replace, rowSums(changes != 0) == 0, 0)
}
