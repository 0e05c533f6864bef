# Filling in missing predictors from a normal model of them, which never sees y.
# docs/curves-and-missing.md defines it.

# The model is of z, the Hierarchical prior's columns, so that no unit, origin or baseline moves it.
# Its `blocks` are independent. `z` has the filled rows, and `back` carries z to x.
learn_fill <- function(rows, needs) {
  # Here a term is all the columns that need the same variables, as they are missing together.
  sets <- do.call(paste, data.frame(needs))
  terms <- list(terms = match(sets, sets), degrees = rowSums(needs > 0), needs = needs)
  is_missing <- is.na(rows$x)
  start <- replace(rows, "x", list(first_fill(rows, terms)))
  basis <- term_basis(start, varying_columns(start$x), terms)
  z <- replace(basis$z, is_missing, NA)
  shares <- rows$weights / sum(rows$weights)
  seen <- drop(crossprod(rows$weights, !is_missing))
  variances <- drop(crossprod(rows$weights, basis$z^2)) / seen
  fill <- list(
    basis = basis[c("root", "x_mean")], back = root_back(basis, start), shares = shares,
    z = basis$z, block_of = numeric(ncol(z)), blocks = list()
  )
  for (columns in fill_blocks(z, basis$terms, rows$weights, seen, which(variances > 0))) {
    block <- normal_by_em(z[, columns, drop = FALSE], rows$weights, variances[columns])
    fill$z[, columns] <- block$z
    fill$block_of[columns] <- length(fill$blocks) + 1
    fill$blocks[[length(fill$blocks) + 1]] <- c(block[names(block) != "z"], list(columns = columns))
  }
  fill
}

# A column's mean; but for a product, its regression on the terms it contains.
first_fill <- function(rows, terms) {
  x <- rows$x
  is_missing <- is.na(x)
  x[is_missing] <- 0
  means <- crossprod(rows$weights, x) / pmax(crossprod(rows$weights, !is_missing), 1e-300)
  x[is_missing] <- means[col(x)[is_missing]]
  compound <- which(terms$degrees > 1 & colSums(is_missing) > 0 & colSums(!is_missing) > 0)
  for (j in compound[order(terms$degrees[compound])]) {
    from <- contained_columns(terms, j)
    others <- cbind(1, centred(x[, from, drop = FALSE], means[from]))
    roots <- sqrt(rows$weights) * !is_missing[, j]
    coef <- qr.coef(qr(others * roots), x[, j] * roots)
    x[is_missing[, j], j] <- (others %*% replace(coef, is.na(coef), 0))[is_missing[, j]]
  }
  x
}

# The inverse of the basis's root, in the same form.
root_back <- function(basis, rows) {
  blocks <- lapply(basis$root$blocks, function(block) {
    x <- centred(rows$x[, block$columns, drop = FALSE], basis$x_mean[block$columns])
    coef <- qr.coef(qr(basis$z[, block$from, drop = FALSE]), x)
    replace(block, "root", list(replace(coef, is.na(coef), 0)))
  })
  list(scale = ifelse(basis$root$scale > 0, 1 / basis$root$scale, 0), blocks = blocks)
}

# The `usable` columns, in sets that the `seen` values can support. The most correlated terms join
# first.
fill_blocks <- function(z, terms, weights, seen, usable) {
  if (length(usable) == 0) {
    return(list())
  }
  terms <- match(terms[usable], unique(terms[usable]))
  links <- strongest_links(z[, usable, drop = FALSE], weights, terms)
  block <- terms
  for (k in order(links[, 3])) {
    joined <- block %in% block[match(links[k, 1:2], terms)]
    if (sum(joined) <= min(100, 3 + seen[usable][joined] / 5)) block[joined] <- min(block[joined])
  }
  unname(split(usable, block))
}

# The pairs of terms whose correlation is beyond chance, with log(chance). Of very many terms, each
# keeps only its best few.
strongest_links <- function(z, weights, terms) {
  seen <- t((!is.na(z)) * sqrt(weights))
  z <- t(replace(z, is.na(z), 0) * sqrt(weights))
  z <- z * sqrt(rowSums(seen^2) / rowSums(z^2))
  seen <- seen[!duplicated(terms), , drop = FALSE]
  count <- max(terms)
  widths <- tabulate(terms)
  do.call(rbind, lapply(index_blocks(count, nrow(z) / 20), function(some) {
    own <- terms %in% some
    squares <- tcrossprod(z, z[own, , drop = FALSE])^2
    together <- pmax(tcrossprod(seen, seen[some, , drop = FALSE]), 1e-300)
    squares <- t(rowsum(t(rowsum(squares, terms)), terms[own])) / together
    squares[cbind(some, seq_along(some))] <- 0
    # No smaller square is beyond chance, whatever the widths.
    found <- which(squares > stats::qchisq(0.1 / count, 1, lower.tail = FALSE), arr.ind = TRUE)
    links <- cbind(some[found[, 2]], found[, 1], squares[found])
    df <- widths[links[, 1]] * widths[links[, 2]]
    links[, 3] <- stats::pchisq(links[, 3], df, lower.tail = FALSE, log.p = TRUE)
    links <- links[order(links[, 1], links[, 3]), , drop = FALSE]
    ranks <- seq_len(nrow(links)) - match(links[, 1], links[, 1]) + 1
    links[ranks <= max(3, 1e4 / count) & links[, 3] < log(0.1 / count), , drop = FALSE]
  }))
}

# The EM algorithm, from independent columns with these `variances`. They also stand in for a
# hundredth of a row, which keeps the covariance invertible. `spread` is the part of it that the
# filled `z` lacks.
normal_by_em <- function(z, weights, variances) {
  total <- sum(weights)
  p <- ncol(z)
  block <- list(mean = numeric(p), precision = diag(1 / variances, p), z = Inf)
  for (step in 1:100) {
    found <- given_the_rest(z, block$mean, block$precision)
    filled <- found$x
    change <- sum(crossprod(weights, (filled - block$z)^2) / variances)
    cells <- found$cells
    sums <- sums_by_number(weights[cells[, 1]] * cells[, 4], cells[, 2] + p * (cells[, 3] - 1), p^2)
    block[c("z", "spread")] <- list(filled, matrix(sums / total, p))
    if (step == 100 || change <= 1e-5 * sum(weights * is.na(z))) break
    block$mean <- weighted_means(filled, weights)
    squares <- cross_products(centred(filled, block$mean) * sqrt(weights)) + total * block$spread
    block$precision <- chol2inv(chol((squares + diag(variances / 100, p)) / (total + 1 / 100)))
  }
  block
}

# Any rows, filled from all their other predictors. `blank` marks the places.
filled_rows <- function(rows, fill) {
  blank <- is.na(rows$x %||% return(NULL))
  x <- replace(centred(rows$x, fill$basis$x_mean), blank, 0)
  z <- replace(t(times_prior_root(t(x), fill$basis$root)), blank, 0)
  for (block in fill$blocks[unique(fill$block_of[colSums(blank) > 0])]) {
    own <- replace(z[, block$columns, drop = FALSE], blank[, block$columns], NA)
    z[, block$columns] <- given_the_rest(own, block$mean, block$precision)$x
  }
  rows$x[blank] <- t(times_prior_root(t(z), fill$back) + fill$basis$x_mean)[blank]
  replace(rows, "blank", list(blank))
}

# The `mean` and `covariance` of these columns of x alone, for with_own_fill().
own_fill <- function(fill, columns) {
  chosen <- outer(seq_along(fill$block_of), columns, "==") + 0
  back <- times_prior_root(chosen, fill$back, transpose = FALSE)
  used <- which(rowSums(back != 0) > 0 & fill$block_of > 0)
  back <- back[used, , drop = FALSE]
  spread <- matrix(0, length(used), length(used))
  for (block in fill$blocks[unique(fill$block_of[used])]) {
    places <- match(block$columns, used, 0)
    spread[places, places] <- block$spread[places > 0, places > 0]
  }
  x <- fill$z[, used, drop = FALSE] %*% back
  means <- weighted_means(x, fill$shares)
  covariance <- crossprod(centred(x, means) * sqrt(fill$shares)) + crossprod(back, spread %*% back)
  varies <- diag(covariance) > 0
  # Columns that determine one another must not make it singular.
  diag(covariance) <- diag(covariance) * (1 + 1e-12)
  list(
    columns = columns[varies], mean = (fill$basis$x_mean[columns] + means)[varies],
    covariance = covariance[varies, varies, drop = FALSE]
  )
}

# The stage of the model that has just these `columns`, which fills them from one another.
own_stage <- function(stage, columns) {
  fill <- own_fill(stage$fill %||% return(stage), columns)
  for (name in intersect(c("training", "design", "problem", "held_out"), names(stage))) {
    stage[[name]] <- with_own_fill(stage[[name]], fill)
  }
  stage
}
