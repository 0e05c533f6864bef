# A spline as plain polynomials, so that it can be computed where there is no R.

# Each piece as a polynomial about its left end, found from four points.
# The two outer pieces have the degree `least`, and their points lie within `span` of the breaks.
spline_pieces <- function(spline, breaks, span, least) {
  widths <- c(-span, diff(breaks), span)
  counts <- c(least + 1, rep(4, length(breaks) - 1), least + 1)
  pieces <- rep(seq_along(widths), counts)
  shares <- (sequence(counts) - 0.5) / counts[pieces]
  values <- spline(c(breaks[1], breaks)[pieces] + widths[pieces] * shares)
  taylor <- vapply(seq_along(widths), function(piece) {
    in_piece <- pieces == piece
    powers <- seq_len(counts[piece]) - 1
    coef <- solve(outer(shares[in_piece], powers, `^`), values[in_piece, ]) / widths[piece]^powers
    rbind(as.matrix(coef), matrix(0, 4 - length(powers), ncol(values)))
  }, matrix(0, 4, ncol(values)))
  c(aperm(taylor, c(3, 1, 2)))
}
