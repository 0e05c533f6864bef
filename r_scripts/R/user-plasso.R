# plasso(), for R users: their data and options, checked and encoded as Python does it, go to
# plasso_fit(), and its numbers come back with their names.

plasso <- function(x, y = NULL, family = "gaussian", ..., formula = NULL, data = NULL,
                   weights = NULL, offset = NULL, event = NULL) {
  if (is.null(formula) && inherits(x, "formula")) {
    formula <- x
  } else if (!is.null(formula) && !missing(x)) {
    y <- x
  }
  if (is.null(formula)) {
    if (!is.null(data)) stop_input("data has no meaning without a formula.")
    table <- table_variables(x, "x")
  } else {
    if (!is.null(data) && !is.null(y)) {
      # As in glm(formula, family, data = ).
      if (!missing(family)) stop_input("With a formula and data, y has no meaning.")
      family <- y
    }
    data <- data %||% y
    if (!is.null(data) && !is.list(data)) stop_input("data must be a data frame.")
    table <- formula_variables(formula, data)
    y <- table$y
    weights <- eval(substitute(weights), data, parent.frame())
    offset <- eval(substitute(offset), data, parent.frame())
  }
  options <- c(family_options(family), Filter(Negate(is.null), list(...)))
  check_options(options)
  encoding <- learn_encoding(table)
  layout <- list(encoding = encoding, takes_offset = !is.null(offset))
  rows <- list(x = encode(encoding, table, "x"), offset = total_offset(table, offset))
  response <- with_trials(y, weights, options$family)
  if (options$family == "binomial") layout$classes <- learn_classes(response$y, event, table$rows)
  rows$y <- encode_response(response$y, options$family, layout$classes, table$rows)
  rows$weights <- row_weights(response$weights, table$rows)
  check_informative(rows, options$family, isTRUE(options$normalize_weights))
  arguments <- c(rows, encoded_options(options, encoding, table$rows))
  check_conflicts(c(arguments, list(event = event)))
  state <- with_names(layout, do.call(plasso_fit, arguments))
  named_fit(state, layout, row_arguments(arguments))
}

# Evaluates `expr`, with the user's names in its errors and warnings.
with_names <- function(layout, expr) {
  renamed <- function(raised) {
    names <- layout$encoding$names[raised$columns]
    classes <- layout$classes %||% 0:1
    fillings <- c(
      `{columns}` = paste(if (length(names) > 1) "columns" else "column", quoted(names)),
      `{non_event}` = quoted(classes[1]), `{event}` = quoted(classes[2])
    )
    text <- raised$template
    places <- gregexpr("[{](columns|event|non_event)[}]", text)
    regmatches(text, places) <- list(fillings[regmatches(text, places)[[1]]])
    replace(raised, "message", text)
  }
  withCallingHandlers(
    expr,
    plasso_error = function(error) stop(renamed(error)),
    plasso_warning = function(raised) {
      warning(renamed(raised))
      invokeRestart("muffleWarning")
    }
  )
}

# `state` is what plasso_fit() returns, and `data` the rows that it was given.
named_fit <- function(state, layout, data) {
  names <- c("(Intercept)", layout$encoding$names)
  table <- function(columns) if (length(columns) > 0) data.frame(Filter(Negate(is.null), columns))
  curve <- function(found, ...) {
    fraction <- state$fractions[match(found$lambdas, state$lambdas)]
    if (!is.null(found)) {
      table(c(list(lambda = found$lambdas), found[c(...)], list(fraction = fraction)))
    }
  }
  ranking <- state$ranking
  fit <- list(
    coefficients = stats::setNames(state$coef, names), selected = names[-1][state$coef[-1] != 0],
    lambda = state$lambda, fraction = state[["fraction"]], dispersion = state$dispersion,
    path = `dimnames<-`(t(state$path), list(NULL, names)), lambdas = state$lambdas,
    cv = curve(state$cv, "mean", "se", "nonzero"), gcv = curve(state$gcv, "score", "nonzero"),
    tradeoff = table(state$cv$by_size), suggested_size = state$cv$suggested_size,
    ranking = if (!is.null(ranking)) {
      table(c(list(predictor = names[ranking$columns + 1]), ranking[c("lambda", "agreement")]))
    },
    predictive_mean = state$predicted$mean, state = state, layout = layout, data = data
  )
  structure(fit, class = "plasso")
}
