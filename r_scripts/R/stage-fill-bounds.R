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

# The `rows` have z, with 0 where it is `blank`, and `normal` is from normal_by_em(). A line has two
# `ends`, and each of the other `sets` a squared `radius`.
learn_bounds <- function(rows, sets, variances, normal) {
  gappy <- take_rows(rows, rowSums(rows$blank) > 0)
  fills <- conditional_normal(replace(gappy$x, gappy$blank, NA), normal$mean, normal$precision)$x
  p <- length(sets)
  total <- sum(rows$weights)
  bounds <- list(
    ends = matrix(c(-Inf, Inf), 2, p), radius = rep(Inf, p), is_shifted = logical(p), sets = sets
  )
  for (columns in c(as.list(which(sets == 0)), split(which(sets > 0), sets[sets > 0]))) {
    is_blank <- gappy$blank[, columns[1]]
    its_fills <- fills[is_blank, columns, drop = FALSE]
    reach <- shifted_reach(its_fills, gappy$weights[is_blank], sum(variances[columns]), total)
    bounds$is_shifted[columns] <- length(reach) > 0
    if (sets[columns[1]] == 0) {
      bounds$ends[, columns] <- range(rows$x[!rows$blank[, columns], columns], reach)
    } else {
      bounds$radius[columns] <- max(rowSums(rows$x[, columns, drop = FALSE]^2), reach^2)
    }
  }
  bounds
}

# If a test is skipped for the old, say, the values that were seen do not span the others. This
# gives how far such `fills` may reach, or NULL. A few wild ones widen the error as much as they
# move the mean. The seen values have the mean 0, and the rest of the `total` weight.
shifted_reach <- function(fills, weights, seen_variance, total) {
  weight <- sum(weights)
  if (weight < 10) {
    return(NULL)
  }
  means <- weighted_means(fills, weights, weight)
  squares <- rowSums(fills^2)
  variance <- max(weighted_means(squares, weights, weight) - sum(means^2), 0)
  margin <- 3.3 * sqrt(variance / weight + seen_variance / (total - weight))
  centre <- if (length(means) == 1) means else sqrt(sum(means^2))
  if (weighted_means(sqrt(squares), weights, weight) > sqrt(seen_variance) + margin) {
    centre + c(-4, 4) * sqrt(variance)
  } else if (abs(centre) > margin) {
    centre + sign(centre) * 4 * sqrt(variance)
  }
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
  if (!any(shares < 1, na.rm = TRUE)) {
    return(z)
  }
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
