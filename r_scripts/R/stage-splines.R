# The derived columns that let a variable bend: a natural spline, less its straight line.
# docs/curves-and-missing.md defines them, and stage-derived.R says what a kind provides.

# Harrell's places for 3 to 6 knots.
knot_shares <- list(
  c(0.1, 0.5, 0.9), c(0.05, 0.35, 0.65, 0.95), c(0.05, 0.275, 0.5, 0.725, 0.95),
  c(0.05, 0.23, 0.41, 0.59, 0.77, 0.95)
)

# The spline has its knots as `breaks`, the `taylor` coefficients of its pieces, and what
# over_range() adds.
learn_spline <- function(values, weights, design_values, family) {
  ranked <- order(values, na.last = NA)
  x <- values[ranked]
  weights <- weights[ranked]
  # The first five values nearly always settle it, which spares a pass over the others.
  has_five <- length(x) >= 5 && (!anyDuplicated(x[1:5]) || length(unique(x)) >= 5)
  if (!has_five || is_rounding_noise(x)) {
    return(NULL)
  }
  # Binary rows say too little for six knots, and a grid of five design points cannot settle them.
  is_grid <- length(unique(design_values[!is.na(design_values)])) %in% 1:5
  knots <- first_knots(x, weights, most = if (is_grid || family$is_binary) 5 else 6)
  while (length(knots) >= 3) {
    gaps <- diff(knots)
    if (min(gaps) > 1e-6 * sum(gaps)) {
      spline <- list(breaks = knots, taylor = orthogonal_spline(x, weights, knots))
      if (stays_near_data(spline, sum(weights))) {
        return(over_range(spline, x, weights))
      }
    }
    closest <- which.min(gaps)
    knots <- append(knots[-(closest + 0:1)], mean(knots[closest + 0:1]), closest - 1)
  }
  NULL
}

# Quantiles of a sorted x. A heap of equal values, as the zeros of "drinks a week" are, would take
# several knots. So no value counts for more than a fifth of the whole.
first_knots <- function(x, weights, most) {
  if (is.unsorted(x, strictly = TRUE)) {
    ends <- which(c(diff(x) > 0, TRUE))
    weights <- sums_up_to(weights, ends)
    x <- x[ends]
  }
  if (max(weights) > sum(weights) / 5) {
    heaps <- sort(weights, decreasing = TRUE)[1:4]
    weights <- pmin(weights, min((sum(weights) - cumsum(heaps)) / (4:1)))
  }
  count <- 3 + findInterval(sum(weights) * (1 + 1e-10), c(60, 150, 300))
  weighted_quantiles(x, weights, knot_shares[[min(count, most) - 2]])
}

# Knots that crowd where the values do, with empty space between, let a curve swing there. The
# columns' sum of squares at a point, over N, is the curve's variance there, over sigma^2.
stays_near_data <- function(spline, total_weight) {
  knots <- spline$breaks
  between <- knots[-length(knots)] + outer(diff(knots), 1:3 / 4)
  squares <- rowSums(spline_columns(c(between), spline)^2)
  isTRUE(max(squares) <= max(50, total_weight / 20))
}

# The spline, as a model that is fitted at a sorted x has it. Beyond the `ends` its columns go on at
# their `end_slopes`. `effect` is the change in x and in each column between the `quartiles`. Where
# those are equal, x `is_heaped`, and they give way to that value and the median of the others.
over_range <- function(spline, x, weights, ends = range(spline$breaks)) {
  quartiles <- weighted_quantiles(x, weights, c(0.25, 0.75))
  others <- x != quartiles[1]
  is_heaped <- quartiles[1] == quartiles[2] && any(others)
  if (is_heaped) {
    quartiles <- sort(c(quartiles[1], weighted_quantiles(x[others], weights[others], 0.5)))
  }
  spline$end_slopes <- c(spline_pieces_at(ends, spline, slopes = TRUE))
  spline$ends <- ends
  spline$quartiles <- quartiles
  spline$effect <- c(diff(cbind(quartiles, spline_columns(quartiles, spline))))
  spline$is_heaped <- is_heaped
  spline
}

# A model knows nothing of its curve outside its design points, whatever the rows say.
spline_at_design <- function(spline, values) {
  x <- sort(values)
  if (length(x) == 0) {
    return(spline)
  }
  ends <- pmin(pmax(range(x), spline$ends[1]), spline$ends[2])
  over_range(spline, x, rep(1, length(x)), ends)
}

# The pieces of the natural spline's columns, made uncorrelated with a sorted x and with each other.
# They are NaN if the values do not determine them.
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
  if (nrow(root) < count || any(diag(root) == 0)) {
    return(NaN * c(taylor[, -(1:2)]))
  }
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
    root <- if (length(rows) >= 4) accurate_cholesky(crossprod(powers))
    (root %||% root_of(powers)) %*% taylor[piece + 0:3 * (length(knots) + 1), ]
  })))
}

# Release 0.4.0 saved no `end_slopes`, and its columns stay as they are at the `ends`. With no
# `ends`, this is the natural spline, which is straight beyond its outer knots.
spline_columns <- function(x, spline) {
  ends <- spline[["ends"]]
  if (is.null(ends)) {
    return(spline_pieces_at(x, spline))
  }
  inside <- pmin.int(pmax.int(x, ends[1]), ends[2])
  columns <- spline_pieces_at(inside, spline)
  if (is.null(spline$end_slopes)) {
    return(columns)
  }
  slopes <- matrix(spline$end_slopes, 2)[1 + (x >= ends[1]), , drop = FALSE]
  columns + (x - inside) * slopes
}

# The values of the columns' polynomial pieces, or their `slopes`.
spline_pieces_at <- function(x, spline, slopes = FALSE) {
  pieces <- findInterval(x, spline$breaks) + 1L
  gaps <- x - c(spline$breaks[1], spline$breaks)[pieces]
  taylor <- matrix(spline$taylor, length(spline$breaks) + 1)
  coef <- function(power) taylor[pieces, seq.int(power + 1, ncol(taylor), 4), drop = FALSE]
  if (slopes) {
    coef(1) + gaps * (2 * coef(2) + gaps * 3 * coef(3))
  } else {
    coef(0) + gaps * (coef(1) + gaps * (coef(2) + gaps * coef(3)))
  }
}

spline_width <- function(spline) length(spline$breaks) - 2

spline_kind <- list(
  is_asked = function(given) given$curves,
  # A variable that has several columns is a category, or a formula has bent it already.
  sources = function(variables) {
    columns <- univariate_columns(variables)
    owners <- variables[columns, 1]
    columns[!owners %in% owners[duplicated(owners)]]
  },
  learn = learn_spline,
  at_design = spline_at_design,
  width = spline_width,
  degree = 3,
  columns = spline_columns,
  names = function(spline, source) paste0("curve(", source, ")", seq_len(spline_width(spline)))
)
