# The route "categories": a search among categories, where no column needs two variables. It works
# from cross-products, and solves several categories at once, as one block-diagonal system.

with_categories <- function(steps) {
  plain_space <- steps$search_space
  steps$search_space <- function(stage, search) {
    space <- plain_space(stage, search)
    space$packs <- category_packs(space, stage$options$column_table$group)
    if (length(space$packs) == 0) {
      return(space)
    }
    take_note("routes", "categories")
    space$view <- with_outside_grams(space$view)
    space$gains <- packed_gains
    space
  }
  steps$search_by_cost <- function(space, ...) search_by_cost(with_gram(space), ...)
  steps
}

# Categories in packs of about 40 columns. If Gaussian, a pack's `gram` is the same for all models.
category_packs <- function(space, groups) {
  blocks <- if (ncol(space$needs) == 1) dummy_blocks(c(space$needs))
  # Powers of one variable can be too nearly collinear for cross-products.
  if (!all(space$usable[unlist(blocks) - 1] %in% level_columns(groups))) blocks <- NULL
  lapply(unname(split(blocks %||% list(), cumsum(lengths(blocks)) %/% 40)), function(pack) {
    columns <- unlist(pack)
    owners <- space$needs[columns]
    gram <- if (space$family$is_linear) crossprod(space$x[, columns])
    list(columns = columns, owners = owners, mask = outer(owners, owners, "=="), gram = gram)
  })
}

# Adds each pack's cross-products outside the model to a view. A ridge above their rounding makes a
# direction that the model already has gain nothing.
with_outside_grams <- function(view_of) {
  force(view_of)
  function(space, model) {
    view <- view_of(space, model)
    c(view, list(grams = lapply(space$packs, function(pack) {
      columns <- pack$columns
      whole <- pack$gram %||% crossprod(view$x[, columns])
      whole - crossprod(view$inside[, columns, drop = FALSE]) + diag(100 * view$floor[columns])
    })))
  }
}

# The gains of the categories `owners`, as block_gains() gives them; or NULL if rounding forbids.
category_gains <- function(space, view, freed_coordinates, freed_fit, owners) {
  scores <- view$scores + drop(freed_fit %*% freed_coordinates)
  whitened_scores <- function(pack, gram) {
    freed_gram <- crossprod(freed_coordinates[, pack$columns, drop = FALSE])
    backsolve(chol.default((gram + freed_gram) * pack$mask), scores[pack$columns], transpose = TRUE)
  }
  whitened <- tryCatch(Map(whitened_scores, space$packs, view$grams), error = function(error) NULL)
  if (is.null(whitened)) {
    return(NULL)
  }
  columns <- unlist(lapply(space$packs, `[[`, "columns"))
  is_new <- (view$outside + colSums(freed_coordinates^2) > view$floor)[columns]
  by_column <- cbind(gain = unlist(whitened)^2, new = is_new)
  sums <- rowsum(by_column, space$needs[columns], reorder = FALSE)
  gains <- ifelse(sums[, "new"] > 0, sums[, "gain"], NA)
  unname(gains[match(owners, unique(space$needs[columns]))])
}

packed_gains <- function(space, view, moves, freed_coordinates, freed_fit) {
  addable <- unlist(moves$added[lengths(moves$added) == 1])
  owners <- setdiff(addable, space$needs[moves$single_columns])
  gains <- category_gains(space, view, freed_coordinates, freed_fit, owners)
  moves$blocks <- moves$blocks[seq_along(moves$blocks) > length(gains)]
  if (length(moves$blocks) > 0 && is.null(view$basis)) {
    view$basis <- coordinates_by_qr(view$x, view$columns)$basis
  }
  c(gains, block_gains(space, view, moves, freed_coordinates, freed_fit))
}

# The search by cost looks from hundreds of models, and so repays the cross-products of all columns.
with_gram <- function(space) {
  applies <- space$family$is_linear && length(space$packs) > 0 && length(space$panels) == 0
  if (applies && ncol(space$x) <= 2000) {
    gram <- cross_products(space$x)
    by_gram <- function(x, columns) {
      root <- qr.R(qr(x[, columns, drop = FALSE], tol = 0))
      list(inside = forwardsolve(t(root), gram[columns, , drop = FALSE]))
    }
    space$view <- with_outside_grams(function(space, model) local_view(space, model, by_gram))
  }
  space
}
