# Unpenalised columns that determine one another: the fit is unique, but its coefficients are not.

# The coefficients as lm() reports them: NaN for a column that others determine, and its effect in
# theirs. NULL if the columns `free` have no such column.
estimable_coef <- function(problem, coef, free, groups) {
  # Where the solver has left a column at 0, that one gives way.
  free <- free[order(coef[free + 1] == 0)]
  x <- problem$x[, free, drop = FALSE]
  aliased <- least_squares(make_rows(x, problem$y, problem$weights))$aliased
  if (length(aliased) %in% c(0, length(free))) {
    return(NULL)
  }
  means <- weighted_means(x, problem$weights)
  x <- centred(x, means) * sqrt(problem$weights)
  # Each column of `null` is a change of the slopes that moves no fitted value.
  null <- matrix(0, length(free), length(aliased))
  null[-aliased, ] <- qr.coef(qr(x[, -aliased, drop = FALSE], tol = 0), x[, aliased])
  null[cbind(aliased, seq_along(aliased))] <- -1
  sizes <- sqrt(colSums(x^2))
  warn_if_redundant(null * outer(sizes, 1 / sizes[aliased]), free, groups)
  change <- drop(null %*% coef[free[aliased] + 1])
  coef[c(1, free + 1)] <- coef[c(1, free + 1)] + c(-sum(means * change), change)
  replace(coef, free[aliased] + 1, NaN)
}

# Only if the others determine a whole predictor. That single levels of two categories coincide, as
# "no garage" does, is common and no mistake. `null` is on the scale of the columns' sds.
warn_if_redundant <- function(null, free, groups) {
  null[abs(null) < 1e-6] <- 0
  is_redundant <- vapply(groups[free], function(group) {
    qr(t(null[groups[free] == group, , drop = FALSE]))$rank == sum(groups == group)
  }, TRUE)
  if (any(is_redundant)) {
    ties <- colSums(null[is_redundant, , drop = FALSE] != 0) > 0
    involved <- sort(free[rowSums(null[, ties, drop = FALSE] != 0) > 0])
    warn_plasso(
      "aliased", "There is exact collinearity among {columns}",
      if (anyDuplicated(groups[involved])) " and other levels of the same categories",
      ", so their separate effects are not estimable. The summary leaves out each redundant ",
      "coefficient, and the others include its effect. Drop a redundant predictor.",
      columns = involved[!duplicated(groups[involved])]
    )
  }
}

# What a summary shows, and with `absent` 0 the model whose intervals it gives.
reported_coef <- function(fit, absent = NaN) {
  coef <- fit[["estimable"]] %||% fit$coef
  replace(coef, is.na(coef), absent)
}
