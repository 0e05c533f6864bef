# The refit: the path chooses the columns, and the model is their unpenalised fit to the same
# response. That is the Kullback-Leibler projection of the full model onto those columns.

# A column of coefficients for each column of `path`, up to the first that has no refit.
refitted_path <- function(problem, path, refit_each = refitted_in_turn) {
  if (ncol(path) == 0) {
    return(path)
  }
  used <- used_columns(path)
  lasso <- path[c(1, used + 1), , drop = FALSE]
  is_chosen <- lasso[-1, , drop = FALSE] != 0
  changes <- is_chosen[, -1, drop = FALSE] != is_chosen[, -ncol(path), drop = FALSE]
  is_new <- c(TRUE, colSums(changes) > 0)
  refits <- refit_each(take_columns(problem, used), lasso[, is_new, drop = FALSE])
  sets <- cumsum(is_new)[cumsum(is_new) <= ncol(refits)]
  path <- path[, seq_along(sets), drop = FALSE]
  path[c(1, used + 1), ] <- refits[, sets]
  path
}

# Fills each column of `refits` that is NA, up to the first that has no refit.
refitted_in_turn <- function(problem, lasso, refits = NA * lasso) {
  if (anyNA(refits) && ncol(problem$x) > 0) problem$gram <- problem$gram %||% centred_gram(problem)
  for (k in which(is.na(refits[1, ]))) {
    refit <- refitted(problem, lasso[, k])
    if (is.null(refit)) {
      return(refits[, seq_len(k - 1), drop = FALSE])
    }
    refits[, k] <- refit
  }
  refits
}

# NULL where there are too many columns, or they separate the response. A column that earlier
# ones determine is left out, as lm() leaves it: the fitted values are the same.
refitted <- function(problem, lasso) {
  family <- problem$family
  chosen <- which(lasso[-1] != 0)
  if (has_too_many(problem, lasso)) {
    return(NULL)
  }
  if (length(chosen) == 0 || has_constant_response(problem, family)) {
    return(lasso)
  }
  coef <- maximum_likelihood(take_columns(problem, chosen), family, lasso[c(1, chosen + 1)])
  if (is.null(coef)) {
    kept <- unaliased(problem, chosen)
    if (length(kept) < length(chosen)) {
      chosen <- kept
      coef <- maximum_likelihood(take_columns(problem, chosen), family)
    }
  }
  if (!is.null(coef)) spread_coef(coef, chosen, ncol(problem$x))
}

# With a coefficient for each row, a refit would repeat the response exactly.
has_too_many <- function(problem, lasso) sum(lasso[-1] != 0) >= max(nrow(problem$x) - 1, 1)

stop_no_refit <- function(problem, lasso, lambda) {
  chosen <- which(lasso[-1] != 0)
  why <- if (has_too_many(problem, lasso)) {
    paste("they are too many for", nrow(problem$x), "rows")
  } else {
    why_no_maximum(take_columns(problem, unaliased(problem, chosen)), problem$family)
  }
  stop_input(
    "At lambda = ", format(lambda), " the path selects {columns}, which have no unpenalised fit: ",
    why, ". Use a larger lambda, or no refit.",
    columns = chosen
  )
}
