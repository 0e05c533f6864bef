# select_variables(), for R users, and its result.

#' The best model from a few variables, or within a budget
#'
#' Fits a full model, and searches for the few variables whose own GLM predicts most nearly as it
#' does. Each fold of the cross-validation repeats both steps. The same data, options and seed give
#' the same bits as `plasso_r.select` in Python.
#'
#' A variable is a column of the data, with all of its dummies, transformations and splines. An
#' interaction is in a model, at no cost, when its variables are.
#'
#' @param x,y,family,formula,data,weights,offset,event,folds,subset,na.action,clusters,time
#'   As for [plasso()]. For the methods, `x` is the result.
#' @param ... Options, by name: see below. For `plot`, graphical parameters.
#' @section Options:
#' \describe{
#' \item{`max_size`}{The most variables in a model: 10, or five more than `keep` has if that is
#'   more.}
#' \item{`keep`}{Variables that every model has. They count towards its size and its cost.}
#' \item{`costs`}{Each variable's price. Names with commas between them share one, as in
#'   `c(mri = 400, "ldl, hdl" = 25)`. A variable that is left out is free.}
#' \item{`curves`}{With `TRUE`, a numeric variable enters as a curve where the data support one. It
#'   still counts once. See [plot_effects()].}
#' \item{`impute`}{With `TRUE`, missing predictors are filled from the other predictors, and their
#'   rows are kept. A factor's missing values are a level of their own. Rows with no response are
#'   dropped, with a warning.}
#' \item{`prior`}{The full model: [prior_hierarchical()] by default. Up to version 0.3.0 it was
#'   `prior_shrinkage`, which could lose an interaction or shrink a kept variable.}
#' }
#' `mcmc`, `reference`, `x_future`, `offset_future`, `normalize_weights`, `link`, `loss`, `seed`,
#' `tol` and `max_iter` are as for `plasso`.
#' @returns A list of class `"plasso_selection"`. `tradeoff` has a row for each size; or with costs,
#'   for each model that is worth its cost. Its `mean` is the held-out loss, and `explained` is
#'   1 less its ratio to that of the intercept alone. `by_size` always has a row for each
#'   size. `agreement` gives, for each row of `tradeoff`, the share of folds whose own
#'   model has each variable. `suggested_size` and `suggested_budget` are the least within one
#'   standard error of the best, or `NA`.
#'
#'   [at()] takes one model from it, as an ordinary fit. Its `curved` names the predictors that are
#'   curves, and `filled` has the share of each variable that was missing.
#' @examples
#' selection <- select_variables(mpg ~ ., mtcars, max_size = 4)
#' selection
#' at(selection, size = 2)
#'
#' priced <- select_variables(mpg ~ wt + hp + qsec + disp, mtcars,
#'                            costs = c(wt = 10, "hp, qsec" = 40, disp = 1))
#' selected_columns(at(priced, budget = 20))
#' @order 1
#' @export
select_variables <- taking_data(function(options, encoding) {
  is_for_search <- option_names(options) %in% search_options
  given <- check_options(options[!is_for_search], "select_variables()", lasso_options)
  with_search(given, encoding, options[is_for_search])
})

# The arguments of plasso_fit(), with those of a search. `asked` has its options, as the user gave
# them. checked_search() applies the rules, once names have become numbers.
with_search <- function(arguments, encoding, asked) {
  if (is.null(arguments$prior) && is.null(arguments$reference)) {
    arguments$prior <- with_terms(prior_hierarchical(), encoding)
  }
  for (name in c("max_size", "curves", "impute")) check_value(asked[[name]], name)
  search <- list(
    needs = needed_variables(encoding), max_size = asked$max_size,
    keep = variable_numbers(asked$keep, encoding, "keep"),
    costs = numbered_costs(asked$costs, encoding), empty = empty_columns(encoding)
  )
  c(arguments, Filter(isTRUE, asked[c("curves", "impute")]), list(search = search))
}

variable_numbers <- function(given, encoding, option) {
  names <- variable_names(encoding)
  unknown <- setdiff(given, names)
  if (length(unknown) > 0) {
    stop_input(
      option, " names ", quoted(unknown), ", which is not a variable. A variable is a whole ",
      "column of the table: ", quoted(names), "."
    )
  }
  unique(match(given, names))
}

# A name of `costs` is a variable, or several with commas between them, which share the price.
numbered_costs <- function(costs, encoding) {
  if (is.null(costs)) {
    return(NULL)
  }
  variables <- variable_names(encoding)
  is_in_order <- is.null(names(costs)) && is.null(encoding$formula)
  if (is_in_order && length(costs) == length(variables)) names(costs) <- variables
  costs <- unlist(costs)
  check_number(costs, "costs", "[0, Inf)", "numbers")
  if (is.null(names(costs))) stop_input("costs needs names, as in c(mri = 400, bmi = 1).")
  unname(Map(function(name, price) {
    members <- if (name %in% variables) name else trimws(split_words(name, ","))
    list(variables = variable_numbers(members, encoding, "costs"), price = price)
  }, names(costs), costs))
}

empty_columns <- function(encoding) {
  is_empty <- endsWith(encoding$names, paste0("[", empty_level, "]")) &
    encoding$is_dummy[encoding$sources]
  if (!is.null(encoding$missing) && any(is_empty)) unname(which(is_empty))
}

is_suggested <- function(selection) {
  search <- selection$state$search
  seq_len(nrow(selection$tradeoff)) %in% (search$by_cost %||% search$by_size)$suggested
}

#' @rdname select_variables
#' @param digits How many to print.
#' @export
print.plasso_selection <- function(x, digits = 4, ...) {
  refuse_extras(...)
  is_shown <- !are_repeats(x)
  table <- x$tradeoff[is_shown, ]
  gaps <- sprintf("%.2g +/- %.2g", table$behind_best, table$behind_best_se)
  column <- function(name, cells) format(c(name, cells), justify = "right")
  columns <- list(
    c(" ", ifelse(is_suggested(x)[is_shown], "*", " ")),
    if (!is.null(x$suggested_budget)) column("cost", table$cost),
    column("size", table$size),
    column("loss", format(table$mean, digits = digits)),
    if (!all(is.na(table$explained))) column("explained", percent(table$explained)),
    column("behind best", ifelse(table$behind_best_se > 1e-10 * abs(table$mean), gaps, "best")),
    c("variables (folds that agree)", encodeString(changes_by_row(x)[is_shown]))
  )
  writeLines(c(
    paste0("The best models from ", x$state$selection$of, " variables (", family_words(x), ")"),
    paste0("Loss is held out. The full model's is ", signif(x$full_loss, digits), "."),
    do.call(paste, c(Filter(length, columns), sep = "  ")),
    selection_notes(x)
  ))
  invisible(x)
}

percent <- function(shares) sprintf("%.0f%%", round(100 * shares) + 0)

# The rows that have the model of the row above are not printed, unless one is suggested.
are_repeats <- function(selection) {
  changes_by_row(selection) == "the same" & !is_suggested(selection)
}

# What each row of the tradeoff adds to the one before it, and then what it drops.
changes_by_row <- function(selection) {
  variables <- selection$tradeoff$variables
  search <- selection$state$search
  ever_used <- rowSums((search$by_cost %||% search$by_size)$path != 0)
  sources <- vapply(splines_in(selection, ever_used), `[[`, 0, "column")
  curved <- variable_names(selection$layout$encoding)[search$given$needs[sources, 1]]
  vapply(seq_along(variables), function(row) {
    before <- if (row > 1) variables[[row - 1]]
    added <- setdiff(variables[[row]], before)
    marked <- ifelse(added %in% curved, sprintf("curve(%s)", added), added)
    words <- c(
      sprintf("+ %s (%.0f%%)", marked, 100 * selection$agreement[row, added]),
      sprintf("- %s", setdiff(before, variables[[row]]))
    )
    if (length(words) > 0) paste(words, collapse = "  ") else if (row > 1) "the same" else "none"
  }, "")
}

# Python prints the same notes, with no R.
selection_notes <- function(selection) {
  given <- selection$state$search$given
  encoding <- selection$layout$encoding
  variables <- sort(setdiff(given$needs, 0))
  largest <- max(selection$tradeoff$size)
  learns_theta <- !is.null(selection$state$spec$overdispersion)
  free <- variables[given$prices[given$price_of[variables]] == 0]
  c(
    "Each row lists what it adds to the row above (+), and what it drops (-).",
    if (any(are_repeats(selection))) "A size that is left out has the model of the row above.",
    if (length(free) > 0) {
      paste0("These have no price, and so are free: ", quoted(variable_names(encoding)[free]), ".")
    },
    filled_line(encoding$missing[unique(unlist(selection$tradeoff$variables))]),
    if (learns_theta && !identical(selection$state$search$loss, "pps")) {
      paste(
        "This deviance shrinks with theta, which each run estimates anew. To compare two runs,",
        "use the PPS."
      )
    },
    if (!is.null(given$prices) && largest == given$max_size && largest < given$count) {
      paste(
        "The models of", largest, "variables are held back by max_size, which counts free",
        "variables too. A budget may buy more if you raise it."
      )
    },
    suggestion_note(selection)
  )
}

suggestion_note <- function(selection) {
  table <- selection$tradeoff
  row <- which(is_suggested(selection))
  if (length(row) == 0) {
    given <- selection$state$search$given
    advice <- if (given$max_size < given$count) " Raise max_size."
    return(paste0("No model is within one standard error of the full one.", advice))
  }
  has_costs <- !is.null(selection$suggested_budget)
  where <- if (has_costs) paste("budget =", table$cost[row]) else paste("size =", table$size[row])
  variables <- encodeString(table$variables[[row]])
  paste0(
    "* The ", if (has_costs) "cheapest" else "smallest", " within one standard error of the best, ",
    "at(", where, "): ", if (length(variables) > 0) toString(variables) else "no variable"
  )
}

#' @rdname select_variables
#' @export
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
