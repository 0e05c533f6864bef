# The terms of the Hierarchical prior, in coordinates that no unit, origin or baseline level moves.

# `root` is L, for times_prior_root(): the model is fitted to the columns z = (x - x_mean) L, and
# its slopes are L times theirs. `terms` numbers each column's term from 1, and `widths` has
# each term's rank. Only the `varying` columns get a slope, and the levels that no row has.
term_basis <- function(rows, varying, column_table) {
  p <- ncol(rows$x)
  terms <- match(column_table$term, unique(column_table$term))
  x_mean <- weighted_means(rows$x, rows$weights)
  x <- centred(rows$x, x_mean)
  x[, setdiff(seq_len(p), varying)] <- 0
  shares <- rows$weights / sum(rows$weights)
  sds <- sqrt(drop(crossprod(shares, x^2)))
  is_dummy <- column_table$kind %in% c("dummy", "empty")
  is_compound <- terms %in% terms[duplicated(terms) | column_table$degree > 1]
  blocks <- lapply(unname(split(which(is_compound), terms[is_compound])), function(columns) {
    if (is_dummy[columns[1]]) {
      level_block(x[, columns] * sqrt(shares), columns)
    } else {
      from <- c(contained_columns(column_table, columns[1]), columns)
      orthogonal_block(x[, from, drop = FALSE] * sqrt(shares), from, columns)
    }
  })
  root <- list(scale = ifelse(sds > 0, 1 / sds, 0), blocks = blocks)
  basis <- list(root = root, terms = terms, x_mean = x_mean, z = rows_times_root(x, root))
  basis$widths <- sums_by_term(as.double(sds > 0), basis)
  for (block in blocks) basis$widths[terms[block$columns[1]]] <- block$rank
  basis
}

# x L, for a basis's `root`.
rows_times_root <- function(x, root) {
  z <- x * each_row(root$scale, nrow(x))
  for (block in root$blocks) {
    z[, block$columns] <- x[, block$from %||% block$columns, drop = FALSE] %*% block$root
  }
  z
}

sums_by_term <- function(values, basis) {
  if (max(basis$terms) == length(values)) {
    return(values)
  }
  c(rowsum(values, basis$terms, reorder = FALSE))
}

# Every level's effect, the baseline's too, has one variance. So their differences from the baseline
# have a covariance proportional to I + 11'.
level_block <- function(x, columns) {
  root <- t(chol(diag(ncol(x)) + 1))
  size <- sqrt(sum((x %*% root)^2))
  list(columns = columns, root = if (size > 0) root / size else 0 * root, rank = qr(x)$rank)
}

# A term contains those of lower degree that need none but its own variables. But no term contains
# a derived column.
contained_columns <- function(column_table, column) {
  variables <- column_table$variables
  degrees <- column_table$degree
  lower <- which(degrees < degrees[column] & !is_derived(column_table))
  lower[columns_made_from(variables[lower, , drop = FALSE], variables[column, ])]
}

# What the term's `columns` add to the others of `from`, as orthogonal columns whose variances sum
# to 1. Any that earlier ones determine is left as zeros.
orthogonal_block <- function(x, from, columns) {
  solved <- qr(x)
  kept <- solved$pivot[seq_len(solved$rank)]
  added <- which(from[kept] %in% columns)
  root <- matrix(0, length(from), length(columns))
  if (length(added) > 0) {
    inverse <- backsolve(solved$qr, diag(solved$rank), solved$rank)
    root[kept, seq_along(added)] <- inverse[, added] / sqrt(length(added))
  }
  list(columns = columns, from = from, root = root, rank = length(added))
}

# The same root, for coefficients that have these `sds`.
scaled_root <- function(root, sds) {
  list(scale = root$scale * sds, blocks = lapply(root$blocks, function(block) {
    block$root <- block$root * each_row(sds[block$columns], nrow(block$root))
    block
  }))
}

# The terms of the kept columns have a flat prior, wherever that leaves a finite fit.
flat_terms <- function(rows, basis, is_kept, family, in_fold) {
  asked <- which(sums_by_term(as.double(is_kept), basis) > 0 & basis$widths > 0)
  has_fit <- function(terms) {
    columns <- unaliased(rows, which(basis$terms %in% terms))
    if (length(columns) >= min(sum(rows$weights) - 3, nrow(rows$x) - 1)) {
      return(FALSE)
    }
    start <- null_start(rows, family, length(columns) + 1)
    can_separate <- any(rows$y %in% family$edges)
    !can_separate || !is.null(maximum_likelihood(take_columns(rows, columns), family, start))
  }
  flat <- asked
  if (length(asked) > 0 && !has_fit(asked)) {
    flat <- Filter(has_fit, asked)
    if (!has_fit(flat)) flat <- NULL
  }
  if (length(flat) < length(asked) && !in_fold) {
    warn_plasso(
      "kept", "The full model shrinks {columns}, though you keep them. They have no finite fit ",
      "otherwise: they separate the response, or are too many for the rows.",
      columns = which(basis$terms %in% setdiff(asked, flat))
    )
  }
  seq_along(basis$widths) %in% flat
}
