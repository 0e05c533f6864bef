# A spline as plain polynomials, so that it can be computed where there is no R.

# Each piece as a polynomial about its left end, found from four points.
# The two outer pieces have the degree `least`, and their points lie within `span` of the breaks.
spline_pieces <- function(spline, breaks, span, least) {
  widths <- c(-span, diff(breaks), span)
  counts <- c(least + 1, rep(4, length(breaks) - 1), least + 1)
  pieces <- rep(seq_along(widths), counts)
  shares <- (sequence(counts) - 0.5) / counts[pieces]
  values <- spline(c(breaks[1], breaks)[pieces] + widths[pieces] * shares)
  taylor <- array(0, c(length(widths), 4, ncol(values)))
  for (piece in seq_along(widths)) {
    in_piece <- pieces == piece
    powers <- seq_len(counts[piece]) - 1
    points <- matrix(shares[in_piece]^each_row(powers, counts[piece]), counts[piece])
    taylor[piece, powers + 1, ] <- solve.default(points, values[in_piece, ]) / widths[piece]^powers
  }
  c(taylor)
}
