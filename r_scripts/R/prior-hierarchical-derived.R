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
  alpha <- 0.01 * min(1, 20 / length(candidates)) * min(1, sum(rows$weights) / 100)^2
  is_varying <- seq_len(ncol(rows$x)) %in% varying
  candidates <- Filter(length, lapply(candidates, function(columns) columns[is_varying[columns]]))
  used <- setdiff(seq_len(ncol(rows$x)), derived)
  repeat {
    fit <- hierarchical_fit(
      take_columns(rows, used), which(is_varying[used]), column_table[used, ], family, in_fold
    )
    admitted <- supported_terms(fit, rows, used, candidates, alpha)
    if (length(admitted) == 0) break
    used <- sort(c(used, unlist(candidates[admitted])))
    candidates <- candidates[-admitted]
  }
  model <- fit$model
  model$coef <- spread_coef(model$coef, used, ncol(rows$x))
  model$covariance$columns <- used
  c(model, list(straight = as.double(setdiff(derived, used))))
}

# Score tests, at the level `alpha`, of the `candidates`: sets of columns that the `fit`, which has
# those `used`, lacks. The best is admitted, and the others are tested again beside it, so that none
# passes on the strength of its neighbour.
supported_terms <- function(fit, rows, used, candidates, alpha) {
  weights <- fit$curvature$weights
  dispersion <- fit$model$dispersion %||% 1
  scores <- drop(crossprod(rows$x, rows$weights * fit$family$slope(rows$y, fit$eta)))
  # Short rows know their cross-products, and then z is never made.
  delayedAssign("z", centred(rows$x, weighted_means(rows$x, weights)) * sqrt(weights))
  explained <- explained_by_model(z, used, rows$gram, fit$model$covariance)
  # The information about the columns a and b that is left beside the model.
  information <- function(a, b) {
    products <- rows$gram[a, b, drop = FALSE] %||% crossprod(z[, a], z[, b])
    products - crossprod(explained[, a, drop = FALSE], explained[, b, drop = FALSE])
  }
  log_p_value <- function(columns) {
    root <- cholesky_or_null(information(columns, columns))
    if (is.null(root)) {
      return(0)
    }
    chi_square <- sum(backsolve(root, scores[columns], transpose = TRUE)^2) / dispersion
    stats::pchisq(chi_square, length(columns), lower.tail = FALSE, log.p = TRUE)
  }
  admitted <- integer()
  open <- seq_along(candidates)
  repeat {
    log_p_values <- vapply(candidates[open], log_p_value, 0)
    passing <- open[log_p_values < log(alpha)]
    if (length(passing) == 0) break
    best <- open[which.min(log_p_values)]
    admitted <- c(admitted, best)
    open <- setdiff(passing, best)
    if (length(open) == 0) break
    # Take what the admitted columns explain out of the others.
    columns <- candidates[[best]]
    others <- unlist(candidates[open])
    root <- t(chol(information(columns, columns)))
    shared <- matrix(0, length(columns), ncol(explained))
    shared[, others] <- forwardsolve(root, information(columns, others))
    scores <- scores - drop(forwardsolve(root, scores[columns]) %*% shared)
    explained <- rbind(explained, shared)
  }
  admitted
}

# A root of z'x V-hat x'z, where x is the columns `used` of z, and `gram` is z'z if that is known.
explained_by_model <- function(z, used, gram, covariance) {
  if (is.null(covariance$z)) {
    products <- gram[used, , drop = FALSE] %||% (t(z[, used, drop = FALSE]) %*% z)
    return(slope_form(covariance, products, identity))
  }
  hat <- eigen(slope_form(covariance, t(z[, used]), crossprod), symmetric = TRUE)
  (t(hat$vectors) * sqrt(pmax(hat$values, 0))) %*% z
}
