# Defaults, and the checks that need the numbers. Python checks its input further before it
# calls R; the first few functions here keep a direct caller from a silently wrong answer.

# `rest` holds the other options, for the rules that a direct caller must keep too.
complete_spec <- function(spec, rest = NULL) {
  for (name in c("method", "family", "loss", "rule", "tuning", "grid", "refit")) {
    check_value(spec[[name]] %||% NA, name)
  }
  spec$link <- spec$link %||% family_links[[spec$family]][1]
  check_value(spec$link, "link", paste("link", spec$family))
  check_value(rest$fractions, "fractions")
  check_conflicts(c(spec, rest), essential_conflicts)
  if (is.null(spec$prior)) spec$prior <- default_prior(spec$family)
  # Beyond these glmnet might never stop: rounding exceeds its threshold, or its count overflows.
  spec$tol <- max(spec$tol, 1e-22)
  spec$max_iter <- min(spec$max_iter, 2e9)
  spec <- with_departures(spec)
  if (spec$adaptive && is.null(spec$penalty_weights)) spec$penalty_weights <- "mle"
  spec
}

check_rows <- function(rows, p) {
  if (!is.matrix(rows$x) || !is.numeric(rows$x) || ncol(rows$x) != p) {
    stop_input("x, x_future and new rows must be numeric matrices, with the same columns.")
  }
  for (name in names(rows)[lengths(rows) > 0]) {
    values <- rows[[name]]
    if (!is.numeric(values) || NROW(values) != nrow(rows$x) || !is.finite(sum(values, 0))) {
      stop_input(name, " must hold finite numbers, for each row of x.")
    }
  }
}

check_data <- function(data, future, spec) {
  check_rows(data, NCOL(data$x))
  if (!all(is_possible_mean(data$y, spec), data$weights >= 0)) {
    stop_input("y must be possible for the ", spec$family, " family, and no weight negative.")
  }
  if (spec$family == "negbin" && any(data$y != round(data$y))) {
    stop_input("y must hold whole numbers for the negbin family.")
  }
  if (!is.null(data$clusters) && is_constant(data$clusters[data$weights > 0])) {
    stop_input("clusters is the same in every row of positive weight. It needs two values or more.")
  }
  if (!is.null(future)) check_rows(future, ncol(data$x))
}

# New rows, in the order of the fit's `columns`, where both sides have names. A column that is not
# `needed` may be absent or hold anything, and then comes back as zeros.
by_name <- function(x, columns, name = "x", needed = TRUE) {
  if (!is.null(columns) && !is.null(colnames(x)) && !identical(colnames(x), columns)) {
    wrong <- needed & tabulate(match(colnames(x), columns), length(columns)) != 1
    if (any(wrong)) {
      stop_input(name, " must have exactly one column named ", quoted(columns[wrong]), ".")
    }
    x <- x[, match(columns, colnames(x)), drop = FALSE]
  }
  if (!all(needed) && identical(ncol(x), length(needed)) && !is.finite(sum(x))) x[, !needed] <- 0
  unname(x)
}

# Named penalty weights, in the order of `columns`. A column that they leave out gets 1.
weights_by_name <- function(weights, columns) {
  if (is.null(names(weights)) || is.null(columns) || identical(names(weights), columns)) {
    return(weights)
  }
  if (length(unknown <- setdiff(names(weights), columns)) > 0 || anyDuplicated(names(weights))) {
    stop_input("penalty_weights must name columns of x, once each, and not ", quoted(unknown), ".")
  }
  replace(rep(1, length(columns)), match(names(weights), columns), weights)
}

# A row of weight k counts as k rows. Survey weights say only how rows compare, so
# `normalize_weights` makes those that are not 0 average 1.
counted_weights <- function(rows, spec) {
  weights <- rows$weights
  if (isTRUE(spec$normalize_weights)) weights / mean(weights[weights > 0]) else weights
}

warn_if_weights_small <- function(rows, spec) {
  uses_prior <- is.null(spec$reference) &&
    (has_full_model(spec) || identical(spec$penalty_weights, "mode"))
  if (uses_prior && sum(rows$weights) < 0.7 * sum(rows$weights > 0)) {
    warn_plasso(
      "weights", "A sample weight counts rows, so these ", sum(rows$weights > 0), " rows count as ",
      "only ", format(sum(rows$weights), digits = 3), ", and the prior weighs that much more. If ",
      "the weights are relative, as a survey's are, set normalize_weights."
    )
  }
}

# A fit with no events, or no counts, has an infinite intercept.
check_response <- function(y, spec) {
  absent <- if (y[1] %in% mean_edges(spec) && is_constant(y)) {
    if (has_counts(spec)) "a count above 0" else paste0("the class {", "non_"[y[1] == 1], "event}")
  }
  if (!is.null(absent)) {
    stop_input(
      "No training row has ", absent, ", which is too rare for these folds. Use stratified ",
      "folds that spread those rows; or, if there is only one, fix lambda."
    )
  }
}

check_means <- function(means, spec) {
  impossible <- which(!is_possible_mean(means, spec))
  if (length(impossible) > 0) {
    stop_input(
      "The full model's mean at design point number ", impossible[1], " is ",
      format(means[impossible[1]]), ", which the ", spec$family, " family with the ", spec$link,
      " link cannot have."
    )
  }
  if (means[1] %in% mean_edges(spec) && is_constant(means)) {
    stop_input("The full model's mean is ", means[1], " at every design point: no fit is finite.")
  }
}

# With no penalty and separated data, glmnet returns wherever it happened to stop.
check_finite_optimum <- function(problem, spec) {
  if (any(problem$y %in% mean_edges(spec))) {
    usable <- which(is.finite(problem$penalty_weights))
    if (is.null(maximum_likelihood(take_columns(problem, unaliased(problem, usable)), spec))) {
      stop_input(
        "The data are separated, so no finite fit exists at lambda = 0, or anywhere near so large ",
        "a bound. Use a positive lambda, or a smaller tau."
      )
    }
  }
}

# For links without compiled code, glmnet silently drops a column whose variance is this small.
check_spread <- function(problem, sds, spec) {
  if (!has_compiled_solver(spec)) {
    tiny <- sds < 1e-7 & is.finite(problem$penalty_weights)
    if (any(tiny)) {
      stop_input(
        "For this family and link, glmnet takes a standard deviation below 1e-7 for zero. ",
        "Rescale {columns}.",
        columns = which(tiny)
      )
    }
  }
}
