# The bounds on the full model's fills, for one block's z. One typo or a long tail in another column
# could otherwise carry a fill anywhere. docs/curves-and-missing.md defines them.

# For the fill, a term is all the columns that need the same variables, as they are missing
# together. It contains the terms that need only some of those.
by_variables <- function(column_table) {
  variables <- column_table$variables
  describe_columns(
    nrow(variables),
    terms = do.call(paste, data.frame(variables)), variables = variables,
    degrees = rowSums(variables > 0)
  )
}

# For each column: 0 for a line, which is the only column of its term that we did not derive.
# A term's other columns share a number. No order or sign of those matters, only their length.
bound_sets <- function(terms, is_derived) {
  is_line <- !is_derived & !terms %in% terms[!is_derived][duplicated(terms[!is_derived])]
  replace(terms, is_line, 0)
}

# The `rows` have z, with 0 where it is `blank`, and `fills` is from normal_by_em(). A line has two
# `ends`, and each of the other `sets` a squared `radius`.
learn_bounds <- function(rows, sets, variances, fills) {
  ends <- matrix(c(-Inf, Inf), 2, length(sets))
  for (j in which(sets == 0)) ends[, j] <- range(rows$x[!rows$blank[, j], j])
  # If a test is skipped for the old, say, the values that were seen do not span the others.
  error <- sqrt(fills$variance / fills$weight + variances / (sum(rows$weights) - fills$weight))
  is_shifted <- sets == 0 & fills$weight >= 10 & abs(fills$mean) > 3.3 * error
  for (j in which(is_shifted)) {
    reach <- fills$mean[j] + sign(fills$mean[j]) * 4 * sqrt(fills$variance[j])
    ends[, j] <- range(ends[, j], reach)
  }
  radius <- rep(Inf, length(sets))
  for (set in setdiff(sets, 0)) {
    radius[sets == set] <- max(rowSums(rows$x[, sets == set, drop = FALSE]^2))
  }
  list(ends = ends, sets = sets, radius = radius, is_shifted = is_shifted)
}

# The values that conditional_normal() gave for a `block`, within its bounds.
bounded_z <- function(conditional, block) {
  bounds <- block$bounds
  z <- within_bounds(conditional, bounds$ends, block$variances)
  if (all(bounds$sets == 0)) {
    return(z)
  }
  sets <- match(bounds$sets, unique(bounds$sets))
  set_sums <- function(values) t(rowsum(t(values), sets))[, sets, drop = FALSE]
  shares <- each_row(bounds$radius, nrow(z)) / set_sums(z^2)
  left <- conditional_variances(conditional$batches, z) - each_row(block$variances / 10, nrow(z))
  is_too_long <- which(shares < 1 & set_sums(left) >= 0)
  replace(z, is_too_long, z[is_too_long] * sqrt(shares[is_too_long]))
}

# The columns of x whose fills are unlike the values that were seen.
shifted_columns <- function(fill) {
  fill$modelled[unlist(lapply(fill$blocks, function(block) block$columns[block$bounds$is_shifted]))]
}

# The columns for gaps that a small model needs, whatever the full model says. The full model may
# have the variable that tells who lacks a value, and the small model may not.
gaps_of_shifted <- function(fill, design, column_table) {
  terms <- by_variables(column_table)$term
  gaps <- which(column_table$kind == "gap" & terms %in% terms[shifted_columns(fill)])
  gaps[weighted_means(design$x[, gaps, drop = FALSE], design$weights) > often_missing]
}
