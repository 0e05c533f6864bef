# plasso() and its kin, for R users: their data and options, checked and encoded as Python does it,
# go to plasso_fit(), and its numbers come back with their names.

# plasso(), select_variables() and compare_methods() take their data alike. `arguments_from` gives
# the arguments of plasso_fit() for their options, and `finish` does the work.
taking_data <- function(arguments_from, finish = fitted_table) {
  # nolint start: object_name_linter. na.action is glm's name.
  function(x, y = NULL, family = "gaussian", ..., formula = NULL, data = NULL, weights = NULL,
           offset = NULL, event = NULL, folds = NULL, subset = NULL, na.action = NULL,
           clusters = NULL) {
    # nolint end
    call <- match.call()
    options <- function(encoding) arguments_from(list(...), encoding)
    if (is.null(formula) && !inherits(x, "formula")) {
      if (!is.null(c(data, call$subset, na.action))) {
        stop_input("data, subset and na.action have no meaning without a formula.")
      }
      table <- c(table_variables(x, "x"), list(y = y))
      by_row <- list(weights = weights, offset = offset, folds = folds, clusters = clusters)
      encoded <- encoded_table(table, by_row, family, event, options, list())
      return(finish(encoded$arguments, event, encoded$layout, list(call = call)))
    }
    # What came by position is the formula, and then the data; or, as glm() has it, the family.
    given <- c(list(), if (!missing(x)) list(x = x), if (!is.null(y)) list(y = y))
    places <- c("formula", "data", "family")[c(is.null(formula), is.null(data), missing(family))]
    if (length(given) > length(places)) stop_input("With a formula and data, y has no meaning.")
    places <- places[seq_along(given)]
    names(call)[match(names(given), names(call))] <- places
    names(given) <- places
    formula <- formula %||% given$formula
    data <- data %||% given$data
    if (!is.null(data) && !is.list(data)) stop_input("data must be a data frame.")
    scope <- parent.frame()
    # An argument that names no column is an ordinary one, wherever it was passed on from.
    found <- function(part, value) {
      if (any(names_in(part) %in% names(data))) eval(part, data, scope) else value
    }
    written <- list(weights = substitute(weights), offset = substitute(offset))
    by_row <- list(
      weights = found(written$weights, weights), offset = found(written$offset, offset),
      folds = found_folds(substitute(folds), folds, found),
      clusters = found(substitute(clusters), clusters)
    )
    if (inherits(by_row$clusters, "formula")) stop_input("Give clusters = id, with no ~.")
    label <- if (length(by_row$clusters) == 1) by_row$clusters else deparse1(call$clusters)
    for (name in c("folds", "clusters")) {
      if (is.character(by_row[[name]]) && length(by_row[[name]]) == 1) {
        by_row[[name]] <- named_column(by_row[[name]], list(variables = data), "data")
      }
    }
    has_rows <- lengths(by_row) > c(0, 0, 1, 0) & !vapply(by_row, is.list, TRUE)
    subset <- found(substitute(subset), subset)
    frame <- formula_frame(formula, data, by_row[has_rows], subset, na.action)
    by_row[has_rows] <- frame[sprintf("(%s)", names(by_row)[has_rows])]
    table <- formula_variables(frame, names(data))
    if (length(both <- intersect(label, unlist(lapply(table$formula$calls, names_in)))) == 1) {
      warn_plasso(
        "clusters", "The column ", quoted(both), " gives the clusters, and is a predictor too. A ",
        "held-out cluster has a new label, so that says nothing of it. Leave it out of the model."
      )
    }
    # Weights and offsets that come from the data are found again in new rows.
    written <- Filter(function(part) length(columns_in(part, table)) > 0, written)
    written <- lapply(written, learnt_call, data, scope)
    layout <- if (length(written) > 0) list(written = written, scope = scope)
    origin <- list(call = call, model = frame, terms = attr(frame, "terms"))
    origin$na.action <- attr(frame, "na.action")
    encoded <- encoded_table(table, by_row, given$family %||% family, event, options, layout)
    finish(encoded$arguments, event, encoded$layout, origin)
  }
}

# The caller's own variable comes before a column of that name, since it may well be a count.
found_folds <- function(part, value, found) {
  own <- tryCatch(list(value), error = function(error) NULL)
  if (is.null(own) || is.function(own[[1]])) suppressWarnings(found(part, value)) else own[[1]]
}

plasso <- taking_data(function(options, encoding) check_options(options))

compare_methods <- taking_data(comparison_options, compared)

encoded_table <- function(table, by_row, family, event, options, layout) {
  family <- family_options(family)
  response <- with_trials(table[["y"]], by_row$weights, family$family)
  encoding <- learn_encoding(table)
  options <- c(check_options(family), options(encoding), Filter(length, by_row["folds"]))
  if (anyDuplicated(names(options))) stop_input("The link is given twice.")
  layout <- c(
    layout, list(encoding = encoding, takes_offset = !is.null(by_row$offset), rows = table$rows)
  )
  rows <- list(x = encode(encoding, table, "x"), offset = total_offset(table, by_row$offset))
  if (options$family == "binomial") layout$classes <- learn_classes(response$y, event, table$rows)
  rows$y <- encode_response(response$y, options$family, layout$classes, table$rows)
  rows$weights <- row_weights(response$weights, table$rows)
  rows$clusters <- encoded_ids(by_row$clusters, table$rows, "clusters", unique)
  check_informative(rows, options$family, isTRUE(options$normalize_weights))
  list(arguments = c(rows, encoded_options(options, encoding, table$rows)), layout = layout)
}

# `origin` holds what update(), model.frame() and their kin look for in a fit.
fitted_table <- function(arguments, event, layout, origin) {
  check_conflicts(c(arguments, list(event = event)))
  state <- with_names(layout, do.call(plasso_fit, arguments))
  named_fit(state, layout, row_arguments(arguments), origin)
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
named_fit <- function(state, layout, data, origin = NULL) {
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
  fit <- structure(c(fit, origin), class = "plasso")
  fit$selected_columns <- selected_columns(fit)
  if (is.null(state$search)) fit else named_selection(fit)
}
