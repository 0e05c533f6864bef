# Quantiles for a curve's knots and a small model's bounds. A shared model holds those, so each is
# the mean of three rows' values, and gives away no single row.

# Of a sorted x, as if repeated by its weights: the mean of the three units of weight around each
# share, or of the first or last three.
weighted_quantiles <- function(x, weights, shares) {
  edges <- c(0, cumsum(weights))
  total <- edges[length(edges)]
  width <- min(3, total / 2)
  starts <- pmin.int(pmax.int(shares * total - width / 2, 0), total - width)
  firsts <- findInterval(starts, edges)
  lasts <- findInterval(starts + width, edges, all.inside = TRUE)
  vapply(seq_along(shares), function(k) {
    rows <- firsts[k]:lasts[k]
    parts <- pmin.int(edges[rows + 1], starts[k] + width) - pmax.int(edges[rows], starts[k])
    # Taken from the first, so that a heap of equal values gives that very value.
    x[firsts[k]] + sum(parts * (x[rows] - x[firsts[k]])) / width
  }, 0)
}
