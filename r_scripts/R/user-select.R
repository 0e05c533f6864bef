# select_variables(), for R users, and its result.

search_wishes <- c("max_size", "keep", "costs")

lasso_options <- c(
  "method", "penalty_weights", "standardize", "lambda", "tau", "lambdas", "rule", "as_published",
  "tuning", "grid", "fractions", "refit"
)

select_variables <- taking_data(function(options, encoding) {
  is_wish <- (names(options) %||% character(length(options))) %in% search_wishes
  given <- check_options(options[!is_wish], "select_variables()", lasso_options)
  with_search(given, encoding, options[is_wish])
})

with_search <- function(options, encoding, wishes) {
  if (is.null(options$prior) && is.null(options$reference)) {
    options$prior <- with_terms(prior_hierarchical(), encoding)
  }
  c(options, list(search = do.call(search_from, c(list(encoding), wishes))))
}

# The measured variables behind each of an encoding's own: for a formula, the columns of the data.
measured_variables <- function(encoding) {
  if (is.null(encoding$formula)) {
    return(as.list(encoding$labels))
  }
  Map(function(part, label) {
    columns <- columns_in(part, encoding)
    if (length(columns) > 0) columns else label
  }, encoding$formula$calls, encoding$labels)
}

variable_names <- function(encoding) unique(unlist(measured_variables(encoding)))

# A row for each column of the design: the numbers of its variables, padded with 0.
needed_variables <- function(encoding) {
  measured <- measured_variables(encoding)
  numbers <- match(unlist(measured), variable_names(encoding))
  measured <- split(numbers, rep(seq_along(measured), lengths(measured)))
  by_term <- lapply(encoding$terms, function(some) sort.int(unique(unlist(measured[some]))))
  order <- max(lengths(by_term))
  padded <- vapply(by_term, function(some) c(some, numeric(order - length(some))), numeric(order))
  t(matrix(padded, order))[encoding$sources, , drop = FALSE]
}

# The prior; if Hierarchical, with what it must know of each column of a formula.
with_terms <- function(prior, encoding) {
  if (!identical(prior$name, "hierarchical") || is.null(encoding$formula)) {
    return(prior)
  }
  degrees <- pmax(vapply(encoding$formula$calls, polynomial_degree, 0), 1)
  by_term <- vapply(encoding$terms, function(some) sum(degrees[some]), 0, USE.NAMES = FALSE)
  list(
    name = prior$name, terms = encoding$sources, degrees = by_term[encoding$sources],
    needs = needed_variables(encoding)
  )
}

# A quotient counts as a product, and a function such as log() as a new variable.
polynomial_degree <- function(part) {
  if (length(names_in(part)) == 0 || !is.call(part)) {
    return(as.double(length(names_in(part))))
  }
  degrees <- function() vapply(as.list(part)[-1], polynomial_degree, 0)
  switch(function_name(part),
    `(` = , I = , scale = polynomial_degree(part[[2]]),
    `+` = , `-` = max(degrees()),
    `*` = , `/` = sum(degrees()),
    `^` = {
      power <- if (degrees()[2] == 0) tried_value(part[[3]], NULL, baseenv())
      if (isTRUE(power >= 1 & power %% 1 == 0)) degrees()[1] * power else 1
    },
    1
  )
}

# plasso_fit()'s `search`.
search_from <- function(encoding, max_size = NULL, keep = NULL, costs = NULL) {
  names <- variable_names(encoding)
  numbered <- function(given, option) {
    if (length(unknown <- setdiff(given, names)) > 0) {
      stop_input(
        option, " names ", quoted(unknown), ", which is not a variable. A variable is a whole ",
        "column of the table: ", quoted(names), "."
      )
    }
    unique(match(given, names))
  }
  keep <- numbered(keep, "keep")
  check_value(max_size, "max_size")
  max_size <- max_size %||% max(10, length(keep) + 5)
  if (max_size < length(keep)) {
    stop_input("max_size is ", max_size, ", but it counts the ", length(keep), " in keep.")
  }
  search <- list(
    needs = needed_variables(encoding), count = length(names),
    max_size = min(max_size, length(names)), keep = keep
  )
  is_in_order <- is.null(c(names(costs), encoding$formula)) && length(costs) == length(names)
  if (is_in_order) names(costs) <- names
  c(search, if (!is.null(costs)) priced(unlist(costs), names, numbered))
}

# A name of `costs` is a variable, or several with commas between them, which share the price.
priced <- function(costs, names, numbered) {
  check_number(costs, "costs", "[0, Inf)", "numbers")
  if (is.null(names(costs))) {
    stop_input("costs needs names, as in c(mri = 400, bmi = 1).")
  }
  found <- list(prices = numeric(length(names)), price_of = numeric(length(names)))
  for (k in seq_along(costs)) {
    word <- names(costs)[k]
    members <- numbered(if (word %in% names) word else trimws(split_words(word, ",")), "costs")
    if (length(members) == 0 || any(found$price_of[members] > 0)) {
      stop_input("costs must give each variable one price at most, but see ", quoted(word), ".")
    }
    found$price_of[members] <- min(members)
    found$prices[min(members)] <- costs[[k]]
  }
  found$price_of <- ifelse(found$price_of > 0, found$price_of, seq_along(names))
  found
}

# `fit` is the suggested model, whose state holds the search.
named_selection <- function(fit) {
  search <- fit$state$search
  names <- variable_names(fit$layout$encoding)
  table_of <- function(found) {
    losses <- found[c("mean", "excess", "excess_se", "behind_best", "behind_best_se")]
    table <- data.frame(size = found$size, variables = NA, cost = found$cost, losses)
    table$variables <- lapply(found$variables, function(some) names[some])
    table
  }
  shown <- search$by_cost %||% search$by_size
  kept <- intersect(c("state", "layout", "data", "call", "model", "terms", "na.action"), names(fit))
  selection <- list(
    tradeoff = table_of(shown), by_size = table_of(search$by_size), full_loss = search$full_loss,
    agreement = `colnames<-`(shown$agreement, names[shown$voted]),
    suggested_size = search$by_size$size[search$by_size$suggested %||% NA_real_],
    suggested_budget = search$by_cost$cost[search$by_cost$suggested %||% NA_real_]
  )
  structure(c(selection, fit[kept]), class = "plasso_selection")
}

refuse_selection <- function(object, ...) {
  if (inherits(object, "plasso_selection")) {
    stop_input("A selection holds many models. Take one first, as in at(found, size = 3).")
  }
}

is_suggested <- function(found) {
  search <- found$state$search
  seq_len(nrow(found$tradeoff)) %in% (search$by_cost %||% search$by_size)$suggested
}

print.plasso_selection <- function(x, digits = 4, ...) {
  refuse_extras(...)
  table <- x$tradeoff
  has_costs <- !is.null(x$suggested_budget)
  changes <- vapply(seq_len(nrow(table)), function(row) {
    old <- if (row > 1) table$variables[[row - 1]]
    added <- setdiff(table$variables[[row]], old)
    words <- c(
      sprintf("+ %s (%.0f%%)", added, 100 * x$agreement[row, added]),
      sprintf("- %s", setdiff(old, table$variables[[row]]))
    )
    if (length(words) > 0) paste(words, collapse = "  ") else if (row > 1) "the same" else "none"
  }, "")
  suggested <- is_suggested(x)
  gaps <- sprintf("%.2g +/- %.2g", table$behind_best, table$behind_best_se)
  column <- function(name, cells) format(c(name, cells), justify = "right")
  writeLines(paste0(
    "The best models from ", x$state$selection$of, " variables (", family_words(x), ")\n",
    "Loss is held out. The full model's is ", signif(x$full_loss, digits), "."
  ))
  writeLines(do.call(paste, c(sep = "  ", Filter(length, list(
    c(" ", ifelse(suggested, "*", " ")), if (has_costs) column("cost", table$cost),
    column("size", table$size), column("loss", format(table$mean, digits = digits)),
    column("behind best", ifelse(table$behind_best_se > 1e-10 * abs(table$mean), gaps, "best")),
    c("variables (folds that agree)", encodeString(changes))
  )))))
  writeLines(c(
    "Each row lists what it adds to the row above (+), and what it drops (-).",
    if (any(suggested)) "* The first within one standard error of the best. at() takes a model.",
    if (!any(suggested)) "No model is within one standard error of the full one."
  ))
  invisible(x)
}

plot.plasso_selection <- function(x, ...) {
  has_costs <- !is.null(x$suggested_budget)
  places <- if (has_costs) x$tradeoff$cost else x$tradeoff$size
  draw_losses(
    list(...), places, x$tradeoff, x$full_loss, is_suggested(x), "full model",
    xlab = if (has_costs) "cost" else "variables",
    main = if (has_costs) "How much is worth paying?" else "How few variables will do?"
  )
  invisible(x)
}
