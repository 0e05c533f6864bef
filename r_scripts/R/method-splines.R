# The derived columns that let a variable bend: a natural spline, less its straight line.
# docs/curves-and-missing.md defines them, and method-derived.R says what a kind provides.

# Harrell's places for 3, 4 and 5 knots.
knot_shares <- list(c(0.1, 0.5, 0.9), c(0.05, 0.35, 0.65, 0.95), c(0.05, 0.275, 0.5, 0.725, 0.95))

# The spline has the `ends` of the values, its knots as `breaks`, and the `taylor` coefficients of
# its pieces. `effect` is the change in x and in each of its columns between the `quartiles`.
learn_spline <- function(values, weights) {
  ranked <- order(values, na.last = NA)
  x <- values[ranked]
  weights <- weights[ranked]
  # The first five values nearly always settle it, which spares a pass over the others.
  has_five <- length(x) >= 5 && (!anyDuplicated(x[1:5]) || length(unique(x)) >= 5)
  if (!has_five || is_rounding_noise(x)) {
    return(NULL)
  }
  shares <- knot_shares[[findInterval(sum(weights), c(-Inf, 60, 150))]]
  quantiles <- weighted_quantiles(x, weights, c(0.25, 0.75, shares))
  quartiles <- quantiles[1:2]
  knots <- unique(quantiles[-(1:2)])
  # Where most values are the same, the different ones take their place.
  if (length(knots) < 3) knots <- weighted_quantiles(unique(x), 1, knot_shares[[1]])
  if (quartiles[1] == quartiles[2]) quartiles <- weighted_quantiles(unique(x), 1, c(0.25, 0.75))
  spline <- list(
    ends = x[c(1, length(x))], breaks = knots, taylor = orthogonal_spline(x, weights, knots)
  )
  effect <- diff(cbind(quartiles, spline_columns(quartiles, spline)))
  c(spline, list(quartiles = quartiles, effect = c(effect)))
}

# The pieces of the natural spline's columns, made uncorrelated with a sorted x and with each other.
orthogonal_spline <- function(x, weights, knots) {
  count <- length(knots)
  basis <- function(x) splines::ns(x, knots = knots[-c(1, count)], Boundary.knots = range(knots))
  pieces <- count + 1
  # By piece within power: the constant, x, and all but one of ns's columns, whose span has x.
  constant <- rep(c(1, 0, 0, 0), each = pieces)
  line <- c(c(knots[1], knots) - knots[2], rep(c(1, 0, 0), each = pieces))
  curves <- spline_pieces(basis, knots, knots[count] - knots[1], 1)
  taylor <- matrix(c(constant, line, curves), 4 * pieces)[, seq_len(count)]
  root <- root_by_pieces(x, weights / sum(weights), knots, taylor)
  c(taylor %*% backsolve(root * sign(diag(root)), diag(count))[, -(1:2)])
}

# The triangular root of the columns' cross-products. In each piece of a sorted x, four powers of x
# make all the columns, so the root of those stands for the piece's rows.
root_by_pieces <- function(x, weights, knots, taylor) {
  before <- c(0, findInterval(knots, x, left.open = TRUE), length(x))
  root_of <- function(rows) qr.R(qr(rows, tol = 0))
  root_of(do.call(rbind, lapply(which(diff(before) > 0), function(piece) {
    rows <- (before[piece] + 1):before[piece + 1]
    gaps <- x[rows] - c(knots[1], knots)[piece]
    squares <- gaps^2
    powers <- cbind(1, gaps, squares, gaps * squares, deparse.level = 0) * sqrt(weights[rows])
    root <- accurate_cholesky(crossprod(powers)) %||% root_of(powers)
    root %*% taylor[piece + 0:3 * (length(knots) + 1), ]
  })))
}

# Of a sorted x, as if repeated by its weights. A share that falls between two takes their mean.
weighted_quantiles <- function(x, weights, shares) {
  below <- cumsum(rep_len(weights, length(x)))
  value_at <- function(shares) x[findInterval(shares * below[length(x)], below) + 1]
  (value_at(shares - 1e-10) + value_at(shares + 1e-10)) / 2
}

# Beyond the training rows' `ends`, a spline's columns stay as they are there.
spline_columns <- function(x, spline) {
  x <- pmin.int(pmax.int(x, spline$ends[1]), spline$ends[2])
  pieces <- findInterval(x, spline$breaks) + 1L
  gaps <- x - c(spline$breaks[1], spline$breaks)[pieces]
  taylor <- matrix(spline$taylor, length(spline$breaks) + 1)
  do.call(cbind, lapply(seq(0, ncol(taylor) - 4, 4), function(before) {
    coef <- function(power) taylor[, before + power + 1][pieces]
    coef(0) + gaps * (coef(1) + gaps * (coef(2) + gaps * coef(3)))
  }))
}

spline_width <- function(spline) length(spline$breaks) - 2

spline_kind <- list(
  option = "curves", learn = learn_spline, width = spline_width, columns = spline_columns,
  names = function(spline, source) paste0("curve(", source, ")", seq_len(spline_width(spline)))
)
