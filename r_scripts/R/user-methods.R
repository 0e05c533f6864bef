# What R users do with the result of plasso() or read_plasso().

fit_headline <- function(fit) {
  spec <- fit$state$spec
  listed <- function(facts) {
    facts <- c(facts, dispersion = fit$dispersion)
    if (spec$link == "identity") names(facts)[length(facts)] <- "sigma2"
    if (length(facts) > 0) toString(paste(names(facts), "=", signif(facts, 4)))
  }
  about <- fit$state$selection
  if (!is.null(about)) {
    counts <- paste0("): ", about$size, " of ", about$of, " variables")
    facts <- listed(c(cost = about$cost))
    return(toString(c(paste0("selected (", family_words(fit), counts), facts)))
  }
  following <- if (is_as_printed(fit$state)) {
    " as printed"
  } else if (spec$as_published) {
    " as published"
  }
  c(
    paste0(
      spec$method, following, if (isTRUE(spec$refit)) " with refit",
      " (", family_words(fit), "): ", length(fit$selected), " of ", length(fit$coefficients) - 1,
      " predictors"
    ),
    listed(c(fraction = fit$fraction, lambda = fit$lambda))
  )
}

# Nobody can read a curve's own coefficients, and its line's alone would mislead. So its predictor
# stands for them all, and gets a note in place of a number.
printed_terms <- function(fit) {
  is_shown <- c(TRUE, !reported_coef(fit$state, NA)[-1] %in% 0)
  for (spline in splines_in(fit)) is_shown[spline$places[-1] + 1] <- FALSE
  names(fit$coefficients)[is_shown]
}

#' @rdname predict.plasso
#' @param digits How many to print.
#' @export
print.plasso <- function(x, digits = 4, ...) {
  refuse_extras(...)
  writeLines(fit_headline(x))
  coef <- stats::setNames(reported_coef(x$state, NA), names(x$coefficients))
  is_shown <- names(coef) %in% setdiff(printed_terms(x), x$curved)
  print(coef[is_shown], digits = digits)
  writeLines(as.character(c(
    if (anyNA(coef[is_shown])) "NA is not estimable: other columns determine that one.",
    curve_notes(are_heaped(x), quartile_effects(x), digits),
    if (length(derived_in(x, "gap")) > 0) {
      "A missing() coef is what the lack of a value adds, beyond its filled value."
    },
    filled_line(x$filled)
  )))
  invisible(x)
}

# By the name of each curved predictor.
are_heaped <- function(fit) {
  is_heaped <- vapply(splines_in(fit), function(spline) isTRUE(spline$is_heaped), TRUE)
  stats::setNames(is_heaped, fit$curved)
}

# `curves` is as quartile_effects() gives it.
curve_notes <- function(is_heaped, curves, digits) {
  if (length(is_heaped) == 0) {
    return(NULL)
  }
  curves <- lapply(curves, signif, digits)
  spans <- sprintf(
    ifelse(
      is_heaped, "From %s to %s, which are its commonest value and the median of its others,",
      "From its lower quartile, %s, to its upper, %s,"
    ),
    curves$q1, curves$q3
  )
  ends <- ""
  if (!is.null(curves$effect_lower)) {
    ends <- sprintf(" (%s to %s)", curves$effect_lower, curves$effect_upper)
  }
  effects <- sprintf("%s its effect on coef's scale is %s%s.", spans, curves$effect, ends)
  effects[is.na(curves$effect)] <- "It is in a product, so see plot_effects()."
  sprintf(
    "%s is curved, so no one coef gives its effect, and this table is no equation. %s",
    encodeString(names(is_heaped)), effects
  )
}

#' @rdname predict.plasso
#' @param level That of the coefficients' intervals, which come from projecting the full model's
#'   posterior. They need a refit or a selected model, and do not allow for the selection.
#' @param exponentiate Give odds, rate or hazard ratios; or after `log(y) ~`, ratios of geometric
#'   means. Predictions stay on the log scale.
#' @export
summary.plasso <- function(object, level = NULL, exponentiate = FALSE, ...) {
  refuse_extras(...)
  check_number(level, "level", "(0, 1)")
  check_flag(exponentiate, "exponentiate")
  state <- object$state
  scaled <- if (exponentiate) to_ratios(object) else identity
  if (is.null(scaled)) {
    stop_input("exponentiate has no meaning with the ", state$spec$link, " link: it has no ratios.")
  }
  ends <- if (!is.null(level)) {
    do.call(coef_intervals, c(list(state, level), data_for_intervals(object)))
  }
  position <- match(state$lambda, state$cv$lambdas)
  estimates <- c(list(coef = reported_coef(state, NA)), ends)
  estimates$full_model <- state$full_model$coef
  curves <- quartile_effects(object, level)
  effects <- setdiff(names(curves), c("q1", "q3"))
  curves[effects] <- lapply(curves[effects], scaled)
  curves <- lapply(curves, `[`, match(names(object$coefficients), object$curved))
  columns <- c(lapply(Filter(length, estimates), scaled), curves, list(
    penalty = c(NA, state$penalty),
    stability = if (!is.na(position)) c(NA, state$cv$stability[, position])
  ))
  table <- data.frame(Filter(Negate(is.null), columns), row.names = names(object$coefficients))
  baselines <- baseline_levels(object$layout$encoding)
  brief <- if (!is.null(state$selection)) {
    list(dim = dim(table), terms = printed_terms(object), is_heaped = are_heaped(object))
  }
  if (is.null(baselines %||% brief)) {
    return(table)
  }
  structure(table, baselines = baselines, brief = brief, class = c("plasso_summary", class(table)))
}

# A summary holds numbers alone, and shows its dummies' baselines when printed. That of a selected
# model prints only the model's terms, but any part that is taken from it prints in full.
#' @export
print.plasso_summary <- function(x, digits = NULL, ...) {
  table <- as.data.frame(x)
  brief <- attr(x, "brief")
  notes <- NULL
  if (identical(dim(x), brief$dim)) {
    digits <- digits %||% 4
    curved <- names(brief$is_heaped)
    of_curves <- grepl("^(q|effect)", names(table))
    notes <- curve_notes(brief$is_heaped, table[curved, of_curves], digits)
    table <- table[rownames(x) %in% brief$terms, !of_curves & names(x) != "penalty", drop = FALSE]
    table[] <- lapply(table, formatC, digits = digits, format = "g")
    table[curved, ] <- ""
    table[curved, "coef"] <- "curve"
  }
  levels <- unname(attr(x, "baselines")[rownames(table)])
  if (!all(is.na(levels))) table$baseline <- ifelse(is.na(levels), "", levels)
  print(table, digits = digits, ...)
  writeLines(as.character(notes))
  invisible(x)
}

#' @rdname predict.plasso
#' @export
coef.plasso <- function(object, ...) {
  refuse_extras(...)
  object$coefficients
}

#' @rdname predict.plasso
#' @param size,lambda,fraction,budget,variables Where to move to: one of these. The result of
#'   [select_variables()] takes a size, a budget, or the names of any variables. The model then has
#'   just those, whatever `keep` was, and no calibrated intervals.
#' @export
at <- function(fit, size = NULL, lambda = NULL, fraction = NULL, budget = NULL, variables = NULL) {
  where <- Filter(length, list(size = size, lambda = lambda, fraction = fraction, budget = budget))
  where$variables <- variables
  is_selection <- inherits(fit, "plasso_selection")
  known <- c("size", if (is_selection) c("budget", "variables") else c("lambda", "fraction"))
  if (!isTRUE(names(where) %in% known)) stop_input("Give one of ", toString(known), ".")
  refuse_model_only(fit$state, "at()")
  if (is.null(fit$data)) stop_input("at() needs the data, and this fit was saved without them.")
  check_value(lambda, "lambda")
  check_value(budget, "budget")
  check_whole(size, "size", 0, max(length(fit$state$coef) - 1, fit$state$selection$of))
  move <- if (is_selection) plasso_chosen else plasso_at
  numbered <- where
  if (!is.null(variables)) {
    numbered$variables <- variable_numbers(variables, fit$layout$encoding, "variables")
  }
  state <- with_names(fit$layout, do.call(move, c(list(fit$state), fit$data, numbered)))
  origin <- fit[intersect(c("call", "model", "terms", "na.action"), names(fit))]
  named_fit(state, fit$layout, fit$data, c(origin, list(moved_to = where)))
}
