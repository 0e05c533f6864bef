# Warnings that a few cells of a search's table may be mistakes. `richest` has the coefficients of
# the largest model.

# A typo, or a code such as -999, flattens its column's effect, so that it may not even be chosen.
warn_if_stray_values <- function(stage) {
  rows <- stage$rows
  numbers <- which(stage$options$column_table$kind == "number")
  is_counted <- rows$weights > 0
  is_wide <- length(numbers) > nrow(rows$x)
  if (is_wide && is.null(rows$blank)) {
    numbers <- numbers[has_wide_gap(rows$x[is_counted, numbers])]
  }
  first_strays <- lapply(numbers, function(j) {
    values <- rows$x[, j]
    is_seen <- if (is.null(rows$blank)) is_counted else is_counted & !rows$blank[, j]
    # A product with a level is 0 outside that level, however far from 0 its variable is.
    if (stage$options$column_table$degree[j] > 1) is_seen <- is_seen & values != 0
    strays <- stray_values(if (all(is_seen)) values else values[is_seen])
    if (length(strays) > 0) which(is_seen & values %in% strays)[1]
  })
  columns <- numbers[lengths(first_strays) > 0]
  if (length(columns) > 0) {
    row <- unlist(first_strays)[1]
    warn_plasso(
      "stray", "{x} has values far from all the others in {columns}, such as ",
      quoted(rows$x[row, columns[1]]), " in {row}. That can hide or distort a column's effect. ",
      "Correct a typo, and mark a code for a missing value as missing. If the value is real, try ",
      "the column's logarithm.",
      columns = columns, row = row
    )
  }
  others <- setdiff(numbers, columns)
  if (!is_wide && length(others) > 1) warn_if_pair_is_broken(rows, others, is_counted)
}

# A weight of 8.3 for 83 may not stand out among the weights, but does beside the same patient's
# weight before. It then hides all that their difference says.
warn_if_pair_is_broken <- function(rows, numbers, is_counted) {
  # A few rows are enough to find the pairs, and to put them on one scale.
  spaced <- which(is_counted)[unique(round(seq(1, sum(is_counted), length.out = 200)))]
  x <- rows$x[spaced, numbers]
  means <- colMeans(x)
  sds <- column_sds(x, rep(1, nrow(x)))
  # Spearman's, and quicker than cor() gives them.
  products <- cross_products(apply(x, 2, rank) - (nrow(x) + 1) / 2)
  correlations <- products / sqrt(tcrossprod(diag(products)))
  correlations[is.na(correlations) | diag(ncol(x)) == 1] <- 0
  scores <- function(j) (rows$x[, numbers[j]] - means[j]) / sds[j]
  uncounted <- which(!is_counted)
  for (j in which(colSums(correlations^2 > 1 / 2) > 0)) {
    partner <- which.max(abs(correlations[, j]))
    pair <- numbers[range(j, partner)]
    skipped <- c(uncounted, if (!is.null(rows$blank)) which(rowSums(rows$blank[, pair]) > 0))
    row <- breaking_row(scores(j), scores(partner) * sign(correlations[partner, j]), skipped)
    if (!is.null(row)) {
      warn_plasso(
        "broken_pair", "The {columns} go closely together in {x}, but not in {row}. That can hide ",
        "the effect of their difference. Check that row for a typo.",
        columns = pair, row = row
      )
      break
    }
  }
}

# The row furthest off the line of a and b, if it is a stray and has much of their scatter.
breaking_row <- function(a, b, skipped) {
  squares <- (a - b)^2
  squares[skipped] <- 0
  # Less than half a standard deviation may be mere rounding.
  if (!isTRUE(max(squares) > max(1 / 4, sum(squares) / 4))) {
    return(NULL)
  }
  seen <- setdiff(order(-squares), skipped)
  # A few codes have no line.
  if (min(length(unique(a[seen])), length(unique(b[seen]))) < 10) {
    return(NULL)
  }
  # The furthest rows would tilt the line towards themselves.
  others <- seen[-(1:3)]
  coef <- stats::.lm.fit(cbind(1, a + b)[others, ], (a - b)[others])$coefficients
  distances <- abs(a - b - coef[1] - coef[2] * (a + b))[seen]
  row <- seen[which.max(distances)]
  # A row that has the same rank in both lies on a curve, as a square does.
  has_two_ranks <- sum(a[seen] < a[row]) != sum(b[seen] < b[row])
  if (has_two_ranks && length(stray_values(distances)) > 0) row
}

# Which columns might have stray values. One sort of a wide table is quicker than a search of each.
has_wide_gap <- function(x) {
  n <- nrow(x)
  sorted <- matrix(x[order(col(x), x)], n)
  below <- sorted[-n, , drop = FALSE] - each_row(sorted[1, ], n - 1)
  above <- each_row(sorted[n, ], n - 1) - sorted[-1, , drop = FALSE]
  # The range of the rows on the side of each gap that has most of them.
  ranges <- ifelse(row(below) > n / 2, below, above)
  # With strays at both ends, that range includes the other gap.
  colSums(diff(sorted) > 0.8 * ranges) > 0
}

# Up to five different values that lie beyond a gap, at one end of a column or at each.
stray_values <- function(values) {
  n <- length(values)
  if (n < 10) {
    return(NULL)
  }
  ends <- c(max(values), min(values))
  reaches <- abs(ends - sum(values) / n)
  at_ends <- c(sum(values == ends[1]), sum(values == ends[2]))
  # Unless they are many, they make their side much the longer. That spares most columns a search.
  is_suspect <- reaches >= 1.5 * rev(reaches) | at_ends > n / 4
  if (sum(at_ends) >= n || !any(is_suspect, has_two_gaps(values[1:10], ends))) {
    return(NULL)
  }
  distinct <- outermost(values)
  outer <- strays_at_both_ends(distinct, ends)
  # If most rows are outer ones, the column may as well have three settings.
  if (length(outer) > 0 && sum(!values %in% outer) >= max(10, n / 2)) {
    return(outer)
  }
  high <- if (is_suspect[1]) highest_strays(values, distinct)
  low <- if (is_suspect[2]) -highest_strays(-values, -rev(distinct))
  # Each end may be far from the other, and then the rarer is the stray.
  if (length(low) == 0 || (length(high) > 0 && length(high) < length(low))) high else low
}

# The six lowest and the six highest different values, in order.
outermost <- function(values) {
  # Those of every twentieth row rule out most of the others.
  few <- if (length(values) > 500) outermost(values[seq.int(1, length(values), 20)])
  if (length(few) == 12) {
    # The lowest may be a heap of zeros.
    values <- c(few, values[values > few[7] | (values < few[6] & values != few[1])])
  }
  distinct <- sort.int(unique(values), method = "quick")
  if (length(distinct) > 12) distinct[c(1:6, length(distinct) - 5:0)] else distinct
}

# Codes such as -999, 998 and 999 would hide each other.
strays_at_both_ends <- function(distinct, ends) {
  outer <- distinct[is_outer(distinct, ends)]
  are_few <- max(sum(outer > mean(ends)), sum(outer < mean(ends))) <= 5
  if (are_few && length(distinct) - length(outer) > 1 && has_two_gaps(distinct, ends)) outer
}

is_outer <- function(values, ends) abs(values - sum(ends) / 2) > 0.45 * (ends[1] - ends[2])

# Whether any values but the outer ones lie further from each end than twice their own range.
has_two_gaps <- function(values, ends) {
  inner <- values[!is_outer(values, ends)]
  length(inner) == 0 ||
    min(ends[1] - max(inner), min(inner) - ends[2]) > 2 * (max(inner) - min(inner))
}

# The gap is wider than the range of the others, and four times their reach from the median.
highest_strays <- function(values, distinct) {
  lowest <- distinct[1]
  ranks <- length(distinct):max(length(distinct) - 5, 2)
  highest <- distinct[ranks]
  for (k in which(-diff(highest) > highest[-1] - lowest)) {
    nearest <- highest[k + 1]
    strays <- values[values > nearest]
    is_common <- length(strays) > length(values) / 4
    # The median says little of the others if a code is common, or if they are only yes and no.
    middle <- if (is_common || ranks[k + 1] == 2) lowest else stats::median(values)
    has_others <- !is_common || length(values) - length(strays) >= 10
    if (has_others && highest[k] - nearest > 4 * (nearest - middle)) {
      return(strays)
    }
  }
  numeric()
}

# For each of the stage's rows, whether it lacks a value that the largest model uses.
lacks_values <- function(stage, richest) {
  rowSums(lacking_values(stage$rows, which(richest[-1] != 0), stage$options$column_table)) > 0
}

# A typo in y, or in a variable that matters, shows when its row is held out.
warn_if_row_dominates <- function(scored, stage, richest) {
  deviances <- unlist(lapply(scored, `[[`, "end_deviance"))
  weights <- unlist(lapply(scored, `[[`, "weights"))
  worst <- which.max(weights * deviances)
  row <- unlist(lapply(scored, `[[`, "test"))[worst]
  share <- weights[worst] * deviances[worst] / sum(weights * deviances)
  usual <- weighted_means(deviances[-worst], weights[-worst])
  if (!isTRUE(share > 1 / 4 && deviances[worst] > 40 * usual)) {
    return(invisible())
  }
  # A row that lacks the best predictor is as far off as any row is with no model.
  if (lacks_values(stage, richest)[row]) {
    others <- counted_rows(take_rows(stage$rows, -row))
    null_deviance <- total_deviance(others, null_predictor(others, stage$family), stage$family)
    if (deviances[worst] < 16 * null_deviance / sum(others$weights)) {
      return(invisible())
    }
  }
  warn_plasso(
    "dominant_row", "The largest model owes ", round(100 * share), "% of its held-out deviance ",
    "to {row}. So the losses and the effects rest on that one row. Check it for a typo.",
    row = row
  )
}

# A typo can pass for a skewed column's tail, or lie in rows that are never held out. By one Newton
# step, this finds a case that the others do not predict, and without which some effect would move
# by over three standard errors: Cook's distance.
warn_if_row_moves_effects <- function(stage, richest) {
  family <- stage$family
  columns <- which(richest[-1] != 0)
  rows <- take_columns(stage$training, columns)
  eta <- drop(linear_predictor(richest[c(1, columns + 1)], rows))
  roots <- sqrt(rows$weights * pmax(family$information(eta), 1e-200))
  working <- rows$weights * family$slope(rows$y, eta) / roots
  # A model of other design points may have no finite mean at some row.
  if (!all(is.finite(roots + working))) {
    return(invisible())
  }
  solved <- qr(cbind(1, centred(rows$x, colMeans(rows$x))) * roots)
  squares <- qr.resid(solved, working)^2
  df <- sum(rows$weights) - solved$rank - 1
  # A row of greater weight stands for several cases, of which one is left out.
  cases <- pmax(rows$weights, 1)
  leverages <- stats::hat(solved) / cases
  errors <- squares / cases / (1 - leverages)
  least_dispersion <- if (family$has_dispersion) 0 else 1
  t_squares <- errors / pmax((sum(squares) - errors) / df, least_dispersion)
  shifts <- t_squares * leverages / (1 - leverages)
  # A row that has a level to itself moves no other effect.
  is_judged <- leverages < 1 - 1e-8 & !lacks_values(stage, richest)[stage$rows$weights > 0]
  shifts[!is_judged] <- 0
  worst <- which.max(shifts)
  # Where a curve fits a tail badly, many rows pull on it, and none is a mistake.
  stands_out <- shifts[worst] > max(9, 10 * shifts[-worst])
  if (isTRUE(df >= 5 && stands_out && t_squares[worst] > stats::qf(0.999, 1, df))) {
    warn_plasso(
      "dominant_row", "The largest model's effects move by several standard errors without {row}. ",
      "Check it for a typo. If it is right, try the logarithm of a skewed column.",
      row = which(stage$rows$weights > 0)[worst]
    )
  }
}
