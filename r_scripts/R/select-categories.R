# Quicker routes for a search among categories, where no column needs two variables. They work from
# cross-products, and solve several categories at once, as one block-diagonal system.

# Categories in packs of about 40 columns. If Gaussian, a pack's `gram` is the same for all models.
category_packs <- function(space) {
  blocks <- if (ncol(space$needs) == 1) dummy_blocks(c(space$needs))
  lapply(unname(split(blocks %||% list(), cumsum(lengths(blocks)) %/% 40)), function(some) {
    columns <- unlist(some)
    owners <- space$needs[columns]
    gram <- if (is.null(space$rows)) crossprod(space$x[, columns])
    list(columns = columns, owners = owners, mask = outer(owners, owners, "=="), gram = gram)
  })
}

# Each pack's cross-products outside the model. A ridge above their rounding makes a direction that the
# model already has gain nothing.
outside_grams <- function(space, view) {
  lapply(space$packs, function(pack) {
    columns <- pack$columns
    whole <- pack$gram %||% crossprod(view$x[, columns])
    whole - crossprod(view$inside[, columns, drop = FALSE]) + diag(100 * view$floor[columns])
  })
}

# The gains of the categories `owners`, as block_gain() gives them; or NULL if rounding forbids.
category_gains <- function(space, view, regained, lost, owners) {
  scores <- view$scores + drop(lost %*% regained)
  halves <- tryCatch(error = function(error) NULL, Map(function(pack, gram) {
    root <- chol.default((gram + crossprod(regained[, pack$columns, drop = FALSE])) * pack$mask)
    backsolve(root, scores[pack$columns], transpose = TRUE)
  }, space$packs, view$grams)) %||% return(NULL)
  columns <- unlist(lapply(space$packs, `[[`, "columns"))
  is_new <- (view$outside + colSums(regained^2) > view$floor)[columns]
  sums <- rowsum(cbind(unlist(halves)^2, is_new), space$needs[columns], reorder = FALSE)
  unname(ifelse(sums[, 2] > 0, sums[, 1], NA)[match(owners, unique(space$needs[columns]))])
}

# The search by cost looks from hundreds of models, and so repays the cross-products of all columns.
with_gram <- function(space) {
  can <- is.null(space$rows) && length(space$packs) > 0 && length(space$panels) == 0
  if (can && ncol(space$x) <= 2000) space$gram <- cross_products(space$x)
  space
}

# Q'x, where QR is the model's columns.
inside_by_gram <- function(space, model) {
  root <- qr.R(qr(space$x[, model$columns, drop = FALSE], tol = 0))
  forwardsolve(t(root), space$gram[model$columns, , drop = FALSE])
}
