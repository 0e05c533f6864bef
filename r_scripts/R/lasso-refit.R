# The refit: the path chooses the columns, and the model is their unpenalised fit to the same
# response. That is the Kullback-Leibler projection of the full model onto those columns.

# A column of coefficients for each column of `path`, up to the first that has no refit.
refitted_path <- function(problem, path, spec) {
  used <- used_columns(path)
  rows <- take_columns(problem, used)
  if (length(used) %in% seq_len(nrow(rows$x) - 1)) rows$gram <- centred_gram(rows)
  lasso <- path[c(1, used + 1), , drop = FALSE]
  sets <- apply(lasso, 2, function(coef) paste(which(coef[-1] != 0), collapse = " "))
  for (position in which(!duplicated(sets))) {
    coef <- refitted(rows, lasso[, position], spec)
    if (is.null(coef)) {
      return(path[, seq_len(position - 1), drop = FALSE])
    }
    path[c(1, used + 1), sets == sets[position]] <- coef
  }
  path
}

# NULL where there are too many columns, or they separate the response. A column that earlier
# ones determine is left out, as lm() leaves it: the fitted values are the same.
refitted <- function(problem, lasso, spec) {
  chosen <- which(lasso[-1] != 0)
  if (has_too_many(problem, lasso)) {
    return(NULL)
  }
  if (length(chosen) == 0 || has_constant_response(problem, spec)) {
    return(lasso)
  }
  coef <- maximum_likelihood(take_columns(problem, chosen), spec, start = lasso[c(1, chosen + 1)])
  if (is.null(coef) && length(kept <- unaliased(problem, chosen)) < length(chosen)) {
    chosen <- kept
    coef <- maximum_likelihood(take_columns(problem, chosen), spec)
  }
  if (!is.null(coef)) spread_coef(coef, chosen, ncol(problem$x))
}

# With a coefficient for each row, a refit would repeat the response exactly.
has_too_many <- function(problem, lasso) sum(lasso[-1] != 0) >= max(nrow(problem$x) - 1, 1)

stop_no_refit <- function(problem, lasso, lambda, spec) {
  chosen <- which(lasso[-1] != 0)
  why <- if (has_too_many(problem, lasso)) {
    paste("they are too many for", nrow(problem$x), "rows")
  } else {
    why_no_maximum(take_columns(problem, unaliased(problem, chosen)), spec)
  }
  stop_input(
    "At lambda = ", format(lambda), " the path selects {columns}, which have no unpenalised fit: ",
    why, ". Use a larger lambda, or no refit.",
    columns = chosen
  )
}

warn_if_refits_end_early <- function(cv, asked_count) {
  last <- length(cv$mean)
  if (last < asked_count && cv$mean[last] <= min(cv$mean)) {
    warn_plasso(
      "refit_end", "The best refit is the last one that exists in every fold: larger models ",
      "separate the response, or have too many columns for the rows. One of those might predict ",
      "better. Fit with no refit, or refit to a full model that shrinks more."
    )
  }
}
