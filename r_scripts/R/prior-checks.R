# What several priors check, and advise.

# The usual reason why a GLM with an offset has no fit.
offset_advice <- function(rows) {
  if (!is.null(rows$offset)) {
    paste(
      " But first check the offset: for an exposure, it is the logarithm, which --exposure takes",
      "on the command line."
    )
  }
}

check_enough_rows <- function(rows, prior) {
  count <- min(sum(rows$weights), nrow(rows$x))
  if (count <= 3) {
    stop_input(
      "The ", prior$name, " prior needs more than 3 rows, and has ", format(count),
      ". A row counts as often as its sample weight says, unless normalize_weights is set."
    )
  }
}

# Each solver's answer has been checked by now, so only the prior can be the cause.
warn_if_worse_than_null <- function(coef, rows, family) {
  null_deviance <- total_deviance(rows, null_predictor(rows, family), family)
  deviance <- total_deviance(rows, drop(linear_predictor(coef, rows)), family)
  if (deviance > 1.01 * null_deviance && !has_constant_response(rows, family)) {
    warn_plasso(
      "prior_conflict", "The full model fits y worse than an intercept alone, because its prior ",
      "holds it away from the data. Widen the prior, or use the Hierarchical prior."
    )
  }
}
