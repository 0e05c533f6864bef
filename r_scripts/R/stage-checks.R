# What must hold of a stage's rows and means.

warn_if_weights_small <- function(rows, options) {
  uses_prior <- is.null(options$reference) &&
    (has_full_model(options) || identical(options$penalty_weights, "mode"))
  if (uses_prior && sum(rows$weights) < 0.7 * sum(rows$weights > 0)) {
    warn_plasso(
      "weights", "A sample weight counts rows, so these ", sum(rows$weights > 0), " rows count as ",
      "only ", format(sum(rows$weights), digits = 3), ", and the prior weighs that much more. If ",
      "the weights are relative, as a survey's are, set normalize_weights."
    )
  }
}

# A fit with no events, or no counts, has an infinite intercept.
check_response <- function(y, family) {
  if (y[1] %in% family$edges && is_constant(y)) {
    class <- if (y[1] == 1) "the class {non_event}" else "the class {event}"
    stop_input(
      "No training row has ", if (family$is_count) "a count above 0" else class, ", which is too ",
      "rare for these folds. Use stratified folds that spread those rows; or, if there is only ",
      "one, fix lambda."
    )
  }
}

check_means <- function(means, family) {
  impossible <- which(!is_within(means, family$response))
  if (length(impossible) > 0) {
    stop_input(
      "The full model's mean at design point number ", impossible[1], " is ",
      format(means[impossible[1]]), ", which the ", family$name, " family with the ", family$link,
      " link cannot have."
    )
  }
  if (means[1] %in% family$edges && is_constant(means)) {
    stop_input("The full model's mean is ", means[1], " at every design point: no fit is finite.")
  }
}

# Those of the p columns that are not `varying` in the training rows, or at the `future` points.
unusable_columns <- function(varying, p, future, options, in_fold) {
  constant <- setdiff(seq_len(p), varying)
  if (!is.null(future)) constant <- union(constant, constant_columns(future$x))
  column_table <- options$column_table
  # A tick box is constant where it is not blank, and its column of gaps says all that it has to.
  ticked <- column_table$variables[column_table$kind == "gap", 1]
  news <- setdiff(constant, which(is_derived(column_table)))
  if (length(ticked) > 0) news <- setdiff(news, columns_made_from(column_table$variables, ticked))
  # That some fold lacks a rare level is no news.
  if (in_fold && length(news) > 0) news <- setdiff(news, level_columns(column_table$group))
  if (length(news) > 0) {
    warn_plasso(
      "constant", "The coefficient is 0 for {columns}: constant in the training rows",
      if (!is.null(future)) " or at the design points", ".",
      columns = news
    )
  }
  union(constant, unseen_columns(future, options))
}

# Those that no design point has. Their fills there would only repeat the other columns.
unseen_columns <- function(future, options) {
  if (is.null(future$blank) || !has_current_rules(options$spec)) {
    return(NULL)
  }
  unseen <- which(colSums(!future$blank) == 0)
  if (length(unseen) > 0) {
    warn_plasso(
      "unseen", "The coefficient is 0 for {columns}: missing at every design point.",
      columns = unseen
    )
  }
  unseen
}
