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

#' @rdname predict.plasso
#' @param digits How many to print.
#' @export
print.plasso <- function(x, digits = 4, ...) {
  refuse_extras(...)
  writeLines(fit_headline(x))
  coef <- stats::setNames(reported_coef(x$state, NA), names(x$coefficients))
  splines <- splines_in(x)
  is_shown <- c(TRUE, !coef[-1] %in% 0)
  # Nobody can read a curve's own coefficients, and its line's alone would mislead.
  is_shown[unlist(lapply(splines, `[[`, "places")) + 1] <- FALSE
  print(coef[is_shown], digits = digits)
  writeLines(as.character(c(
    if (anyNA(coef[is_shown])) "NA is not estimable: other columns determine that one.",
    curve_notes(x, vapply(splines, function(spline) isTRUE(spline$is_heaped), TRUE), digits),
    if (length(derived_in(x, "gap")) > 0) {
      "A missing() coef is what the lack of a value adds, beyond its filled value."
    },
    filled_line(x$filled)
  )))
  invisible(x)
}

curve_notes <- function(fit, is_heaped, digits) {
  if (length(fit$curved) == 0) {
    return(NULL)
  }
  curves <- lapply(quartile_effects(fit), signif, digits)
  spans <- sprintf(
    ifelse(
      is_heaped, "From %s to %s, which are its commonest value and the median of its others,",
      "From its lower quartile, %s, to its upper, %s,"
    ),
    curves$q1, curves$q3
  )
  effects <- sprintf("%s its effect on coef's scale is %s.", spans, curves$effect)
  effects[is.na(curves$effect)] <- "It is in a product, so see plot_effects()."
  sprintf(
    "%s is curved, so no one coef gives its effect, and this table is no equation. %s",
    encodeString(fit$curved), effects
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
  if (is.null(baselines)) {
    return(table)
  }
  structure(table, baselines = baselines, class = c("plasso_summary", class(table)))
}

# A summary holds numbers alone, and shows its dummies' baselines when printed.
#' @export
print.plasso_summary <- function(x, ...) {
  levels <- unname(attr(x, "baselines")[rownames(x)])
  table <- as.data.frame(x)
  if (!all(is.na(levels))) table$baseline <- ifelse(is.na(levels), "", levels)
  print(table, ...)
  invisible(x)
}

#' @rdname predict.plasso
#' @export
coef.plasso <- function(object, ...) {
  refuse_extras(...)
  object$coefficients
}

#' @rdname predict.plasso
#' @param size,lambda,fraction,budget Where to move to: one of these. The result of
#'   [select_variables()] takes a size or a budget.
#' @export
at <- function(fit, size = NULL, lambda = NULL, fraction = NULL, budget = NULL) {
  where <- Filter(length, list(size = size, lambda = lambda, fraction = fraction, budget = budget))
  is_selection <- inherits(fit, "plasso_selection")
  known <- c("size", if (is_selection) "budget" else c("lambda", "fraction"))
  if (!isTRUE(names(where) %in% known)) stop_input("Give one of ", toString(known), ".")
  if (is.null(fit$data)) stop_input("at() needs the data, and this fit was saved without them.")
  check_value(lambda, "lambda")
  check_value(budget, "budget")
  check_whole(size, "size", 0, max(length(fit$state$coef) - 1, fit$state$selection$of))
  move <- if (is_selection) plasso_chosen else plasso_at
  state <- with_names(fit$layout, do.call(move, c(list(fit$state), fit$data, where)))
  origin <- fit[intersect(c("call", "model", "terms", "na.action"), names(fit))]
  named_fit(state, fit$layout, fit$data, c(origin, list(moved_to = where)))
}
