# Which predictors are filled from one another. Too few rows cannot support one covariance of all.

widest_block <- 100

# The `usable` columns, in blocks that their `observed` weight of rows can support. The most
# correlated terms join first. The `rows` have 0 where they are `blank`.
fill_blocks <- function(rows, terms, observed, usable) {
  if (length(usable) == 0) {
    return(list())
  }
  terms <- match(terms[usable], unique(terms[usable]))
  links <- strongest_links(take_columns(rows, usable), terms)
  first_columns <- match(seq_len(max(terms)), terms)
  block <- terms
  for (k in order(links[, "log_p_value"])) {
    pair <- block[first_columns[links[k, c("term", "partner")]]]
    if (pair[1] == pair[2]) next
    joined <- block == pair[1] | block == pair[2]
    widest <- min(widest_block, 3 + observed[usable][joined] / 5)
    if (sum(joined) <= widest) block[joined] <- min(pair)
  }
  unname(split(usable, block))
}

# Each `term` and `partner` whose correlation is significant, with its `log_p_value`. Of very many
# terms, each keeps only its best few.
strongest_links <- function(rows, terms) {
  # The weight of the rows that have two terms comes from the patterns alone.
  ids <- pattern_ids(rows$blank[, !duplicated(terms), drop = FALSE])
  observed <- t((!rows$blank[unique(ids), , drop = FALSE]) * sqrt(c(rowsum(rows$weights, ids))))
  z <- t(rows$x * sqrt(rows$weights))
  z <- z * sqrt(rowSums(observed^2) / rowSums(z^2))
  observed <- observed[!duplicated(terms), , drop = FALSE]
  count <- max(terms)
  widths <- tabulate(terms)
  alpha <- 0.1 / count
  do.call(rbind, lapply(index_blocks(count, nrow(z) / 20), function(batch) {
    in_batch <- terms %in% batch
    # With all the terms at once, symmetry saves half the work.
    squares <- tcrossprod(z, if (!all(in_batch)) z[in_batch, , drop = FALSE])^2
    together <- pmax(tcrossprod(observed, observed[batch, , drop = FALSE]), 1e-300)
    chi_squares <- t(rowsum(t(rowsum(squares, terms)), terms[in_batch])) / together
    chi_squares[cbind(batch, seq_along(batch))] <- 0
    # Nothing smaller is significant, whatever the widths.
    pairs <- which(chi_squares > stats::qchisq(alpha, 1, lower.tail = FALSE), arr.ind = TRUE)
    term <- batch[pairs[, "col"]]
    partner <- pairs[, "row"]
    df <- widths[term] * widths[partner]
    log_p_value <- stats::pchisq(chi_squares[pairs], df, lower.tail = FALSE, log.p = TRUE)
    links <- cbind(term, partner, log_p_value)[order(term, log_p_value), , drop = FALSE]
    ranks <- seq_len(nrow(links)) - match(links[, "term"], links[, "term"]) + 1
    links[ranks <= max(3, 1e4 / count) & links[, "log_p_value"] < log(alpha), , drop = FALSE]
  }))
}
