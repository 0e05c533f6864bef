# The Hierarchical prior, where some terms are derived ones, such as splines. The full model has
# such a term only if the data support it. docs/curves-and-missing.md defines the test.
#   fit without them -> test each -> admit those that pass -> fit again

# The model's `straight` columns are the derived ones that it left out.
hierarchical_model <- function(rows, varying, prior, family, in_fold) {
  check_enough_rows(rows, prior)
  column_table <- prior$column_table
  derived <- which(is_derived(column_table))
  if (length(derived) == 0) {
    return(hierarchical_fit(rows, varying, column_table, family, in_fold)$model)
  }
  candidates <- unname(split(derived, column_table$term[derived]))
  # Few rows cannot pay for a false curve, and many candidates bring many false ones.
  kinds <- match(column_table$kind[vapply(candidates, `[`, 0L, 1)], derived_kinds)
  alphas <- 0.01 * pmin(1, 20 / tabulate(kinds)[kinds]) * min(1, sum(rows$weights) / 100)^2
  is_varying <- seq_len(ncol(rows$x)) %in% varying
  candidates <- lapply(candidates, function(columns) columns[is_varying[columns]])
  open <- which(lengths(candidates) > 0)
  # Relative weights do not say how much the data know, so each row is then a cluster.
  if (isTRUE(prior$normalize_weights)) rows$clusters <- rows$clusters %||% seq_along(rows$y)
  # Rows that were filled are noisier than the others, and those of a cluster are not independent.
  # Release 0.4.0 took no account of that, and its cases and exports must replay.
  are_rows_alike <- !prior$has_current_rules || (is.null(rows$clusters) && is.null(rows$blank))
  rows$blank <- NULL
  # The weights of least squares never change, so one set of cross-products serves every test.
  if (family$is_linear && ncol(rows$x) <= 100) rows$gram <- rows$gram %||% centred_gram(rows)
  used <- setdiff(seq_len(ncol(rows$x)), derived)
  repeat {
    fit <- hierarchical_fit(
      take_columns(rows, used), which(is_varying[used]), column_table[used, ], family, in_fold
    )
    if (length(open) == 0) break
    supported <- supported_terms(fit, rows, used, candidates[open], alphas[open], are_rows_alike)
    admitted <- open[supported]
    if (length(admitted) == 0) break
    used <- sort(c(used, unlist(candidates[admitted])))
    open <- setdiff(open, admitted)
  }
  model <- fit$model
  model$coef <- spread_coef(model$coef, used, ncol(rows$x))
  model$covariance$columns <- used
  c(model, list(straight = as.double(setdiff(derived, used))))
}

# Score tests, at the levels `alphas`, of the `candidates`: sets of columns that the `fit`, which
# has those `used`, lacks. The best is admitted, and the others are tested again beside it,
# so that none passes on the strength of its neighbour.
supported_terms <- function(fit, rows, used, candidates, alphas, are_rows_alike) {
  weights <- fit$curvature$weights
  dispersion <- fit$model$dispersion %||% 1
  residuals <- rows$weights * fit$family$slope(rows$y, fit$eta)
  scores <- drop(crossprod(rows$x, residuals))
  twins <- first_twins(candidates, rows$x, scores, alphas)
  open <- unique(twins)
  tested <- unlist(candidates[open])
  centre <- weighted_means(rows$x, weights)
  roots <- sqrt(weights)
  z <- function(columns) centred(rows$x[, columns, drop = FALSE], centre[columns]) * roots
  explained <- explained_by_model(rows, z, roots, used, tested, fit$model$covariance)
  places <- match(seq_along(scores), tested)
  # The information about the columns a and b that is left beside the model.
  information <- function(a, b) {
    products <- rows$gram[a, b, drop = FALSE] %||% crossprod(z(a), if (!identical(a, b)) z(b))
    products - crossprod(explained[, places[a], drop = FALSE], explained[, places[b], drop = FALSE])
  }
  log_p_value <- function(columns) {
    root <- cholesky_or_null(information(columns, columns))
    if (is.null(root)) {
      return(0)
    }
    chi_square <- sum(backsolve(root, scores[columns], transpose = TRUE)^2) / dispersion
    df <- length(columns)
    plain <- stats::pchisq(chi_square, df, lower.tail = FALSE, log.p = TRUE)
    if (are_rows_alike || plain > log(max(alphas))) {
      return(plain)
    }
    spread <- spread_of_scores(z(columns), residuals / roots, rows)
    ratio <- chi_square / max(spread$variance / dispersion, 1) / df
    stats::pf(ratio, df, spread$df, lower.tail = FALSE, log.p = TRUE)
  }
  admitted <- integer()
  repeat {
    log_p_values <- vapply(candidates[open], log_p_value, 0)
    passes <- log_p_values < log(alphas[open])
    if (!any(passes)) break
    # Terms that say the same in other columns, as the curves of x and 2x do, enter together.
    best <- open[passes & log_p_values <= min(log_p_values[passes]) * (1 - 1e-9)]
    admitted <- c(admitted, best)
    open <- setdiff(open[passes], best)
    if (length(open) == 0) break
    # Take what the admitted columns explain out of the others.
    columns <- candidates[[best[1]]]
    others <- unlist(candidates[open])
    root <- t(chol(information(columns, columns)))
    shared <- matrix(0, length(columns), length(tested))
    shared[, places[others]] <- forwardsolve(root, information(columns, others))
    scores[tested] <- scores[tested] - drop(forwardsolve(root, scores[columns]) %*% shared)
    explained <- rbind(explained, shared)
  }
  which(twins %in% admitted)
}

# For each candidate, the first that is just like it. Variables that are missing together have the
# same gaps, and one test serves them all.
first_twins <- function(candidates, x, scores, alphas) {
  keys <- scores[vapply(candidates, `[`, 0L, 1)]
  twins <- match(keys, keys)
  for (k in which(twins != seq_along(twins))) {
    is_equal <- identical(x[, candidates[[k]]], x[, candidates[[twins[k]]]])
    if (!is_equal || alphas[k] != alphas[twins[k]]) twins[k] <- k
  }
  twins
}

# As Rao and Scott do: the `variance` that the clusters' own scores for the columns `z` show, or
# else the rows', with its `df`. Rows that follow the model would show the dispersion.
spread_of_scores <- function(z, working, rows) {
  scores <- z * qr.resid(qr(z), working)
  if (is.null(rows$clusters)) {
    count <- sum(rows$weights)
    squares <- sum(scores^2 / rows$weights)
  } else {
    count <- length(unique(rows$clusters))
    squares <- sum(rowsum(scores, rows$clusters)^2)
  }
  df <- max(count - ncol(z) - 1, 1)
  list(variance = squares / sum(z^2) * count / df, df = df)
}

# A root of z(tested)' z(used) V-hat z(used)' z(tested), where z() centres columns and weights them
# by the `roots`. Derived columns lie near 0, so it is enough to centre the others.
explained_by_model <- function(rows, z, roots, used, tested, covariance) {
  if (is.null(covariance$z)) {
    products <- rows$gram[used, tested, drop = FALSE] %||% (t(z(used) * roots) %*% rows$x[, tested])
    return(slope_form(covariance, products, identity))
  }
  hat <- eigen(slope_form(covariance, t(z(used)), crossprod), symmetric = TRUE)
  (t(hat$vectors) * sqrt(pmax(hat$values, 0))) %*% z(tested)
}
