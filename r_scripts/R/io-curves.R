# The columns that let a variable bend, for both languages. docs/curves-and-missing.md defines them.

# A curve for each column of x that can have one. `needs` is a search's.
learn_curves <- function(x, needs, weights = NULL, normalize_weights = FALSE) {
  rows <- make_rows(x, weights = weights)
  rows$weights <- counted_weights(rows, list(normalize_weights = normalize_weights))
  rows <- counted_rows(rows)
  # A variable that a formula gives several columns of its own is bent already, or is a category.
  alone <- which(rowSums(needs > 0) == 1)
  owners <- needs[alone, 1]
  Filter(length, lapply(alone[!owners %in% owners[duplicated(owners)]], function(column) {
    values <- rows$x[, column]
    seen <- order(values, na.last = NA)
    values <- values[seen]
    has_five <- length(unique(values[1:5])) == 5 || length(unique(values)) >= 5
    if (length(values) >= 5 && has_five && !is_rounding_noise(values)) {
      c(list(column = column), learn_curve(values, rows$weights[seen]))
    }
  }))
}

# Harrell's places for 3, 4 and 5 knots.
knot_shares <- list(c(0.1, 0.5, 0.9), c(0.05, 0.35, 0.65, 0.95), c(0.05, 0.275, 0.5, 0.725, 0.95))

# A natural spline of a sorted x, less its line, as the `taylor` coefficients of its pieces.
# `effect` is the change in x and in each of its columns, from the lower to the upper `quartiles`.
learn_curve <- function(x, weights) {
  shares <- knot_shares[[findInterval(sum(weights), c(-Inf, 60, 150))]]
  found <- weighted_quantiles(x, weights, c(0.25, 0.75, shares))
  knots <- unique(found[-(1:2)])
  if (length(knots) < 3) knots <- weighted_quantiles(unique(x), 1, knot_shares[[1]])
  count <- length(knots)
  spline <- function(x) splines::ns(x, knots = knots[-c(1, count)], Boundary.knots = range(knots))
  pieces <- spline_pieces(spline, knots, knots[count] - knots[1], 1)
  # On each piece: 1, x, and all but one of the spline's columns, whose span has x already.
  starts <- c(knots[1], knots) - knots[2]
  taylor <- c(rep(c(1, 0, 0, 0), each = count + 1), starts, rep(c(1, 0, 0), each = count + 1))
  taylor <- matrix(c(taylor, pieces), 4 * (count + 1))[, seq_len(count)]
  curve <- list(ends = x[c(1, length(x))], breaks = knots)
  root <- root_by_pieces(x, weights / sum(weights), knots, taylor)
  curve$taylor <- c(taylor %*% backsolve(root * sign(diag(root)), diag(count))[, -(1:2)])
  quartiles <- if (found[1] < found[2]) found[1:2]
  quartiles <- quartiles %||% weighted_quantiles(unique(x), 1, c(0.25, 0.75))
  effect <- diff(cbind(quartiles, curve_columns(quartiles, curve)))
  c(curve, list(quartiles = quartiles, effect = c(effect)))
}

# The triangular root of the columns' cross-products. In each piece of a sorted x, four powers of x
# make all the columns, so the root of those stands for the piece's rows.
root_by_pieces <- function(x, weights, knots, taylor) {
  before <- c(0, findInterval(knots, x, left.open = TRUE), length(x))
  root_of <- function(rows) qr.R(qr(rows, tol = 0))
  root_of(do.call(rbind, lapply(which(diff(before) > 0), function(piece) {
    own <- (before[piece] + 1):before[piece + 1]
    gaps <- x[own] - c(knots[1], knots)[piece]
    squares <- gaps^2
    powers <- cbind(1, gaps, squares, gaps * squares, deparse.level = 0) * sqrt(weights[own])
    root <- accurate_cholesky(crossprod(powers)) %||% root_of(powers)
    root %*% taylor[piece + 0:3 * (length(knots) + 1), ]
  })))
}

# Of a sorted x, as if repeated by its weights. A share that falls between two takes their mean.
weighted_quantiles <- function(x, weights, shares) {
  below <- cumsum(rep_len(weights, length(x)))
  at <- function(shares) x[findInterval(shares * below[length(x)], below) + 1]
  (at(shares - 1e-10) + at(shares + 1e-10)) / 2
}

# Beyond the training rows' `ends`, a curve's columns stay as they are there.
curve_columns <- function(x, curve) {
  x <- pmin.int(pmax.int(x, curve$ends[1]), curve$ends[2])
  pieces <- findInterval(x, curve$breaks) + 1L
  gaps <- x - c(curve$breaks[1], curve$breaks)[pieces]
  taylor <- matrix(curve$taylor, length(curve$breaks) + 1)
  do.call(cbind, lapply(seq(0, ncol(taylor) - 4, 4), function(before) {
    part <- function(power) taylor[, before + power + 1][pieces]
    part(0) + gaps * (part(1) + gaps * (part(2) + gaps * part(3)))
  }))
}

with_curves <- function(x, curves) {
  lines <- c(seq_len(ncol(x)), curve_lines(curves))
  wide <- x[, lines, drop = FALSE]
  for (one in curves) wide[, which(lines == one$column)[-1]] <- curve_columns(x[, one$column], one)
  wide
}

# For each curve column, the column of its line.
curve_lines <- function(curves) {
  unlist(lapply(curves, function(one) rep(one$column, length(one$breaks) - 2)))
}

# The `curves`, and what they change of plasso_fit()'s `arguments`. Each curve is a term of its own,
# whose degree is so high that it contains its line, and that no product contains it.
curved_arguments <- function(x, needs, x_future = NULL, groups = NULL, prior = NULL, ...) {
  curves <- learn_curves(x, needs, ...)
  if (length(curves) == 0) {
    return(NULL)
  }
  p <- ncol(x)
  lines <- curve_lines(curves)
  terms <- prior$terms %||% groups %||% seq_len(p)
  list(curves = curves, arguments = Filter(length, list(
    x = with_curves(x, curves), x_future = if (!is.null(x_future)) with_curves(x_future, curves),
    groups = if (!is.null(groups)) c(groups, max(groups) + seq_along(lines)),
    prior = list(
      name = "hierarchical", terms = as.double(c(match(terms, unique(terms)), p + lines)),
      degrees = c(prior$degrees %||% rep(1, p), rep(1000, length(lines))),
      needs = needs[c(seq_len(p), lines), , drop = FALSE] + 0, curves = c(numeric(p), lines)
    )
  )))
}
