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
  encoding <- learn_encoding(table)
  layout <- list(encoding = encoding, takes_offset = !is.null(offset))
  rows <- list(x = encode(encoding, table, "x"), offset = total_offset(table, offset))
  response <- with_trials(y, weights, options$family)
  if (options$family == "binomial") layout$classes <- learn_classes(response$y, event, table$rows)
  rows$y <- encode_response(response$y, options$family, layout$classes, table$rows)
  rows$weights <- row_weights(response$weights, table$rows)
  check_options(c(options, rows, list(event = event)))
  check_informative(rows, options$family, isTRUE(options$normalize_weights))
  arguments <- c(rows, encoded_options(options, encoding, table$rows))
  state <- with_names(layout, do.call(plasso_fit, arguments))
  named_fit(state, layout, row_arguments(arguments))
}

# `family` may be a name, or as glm() takes it.
family_options <- function(family) {
  if (identical(family, "Gamma")) family <- stats::Gamma
  if (is.function(family)) family <- family()
  if (inherits(family, "family")) {
    return(list(family = tolower(family$family), link = family$link))
  }
  if (!is.character(family) || length(family) != 1) {
    stop_input("family must be a name, or a family such as binomial(\"probit\").")
  }
  list(family = family)
}

encoded_options <- function(options, encoding, rows) {
  n <- length(rows)
  p <- length(encoding$names)
  if (any(encoding$is_dummy)) options$groups <- encoding$groups
  options$penalty_weights <- encoded_penalty(options$penalty_weights, encoding)
  options$folds <- encoded_folds(options$folds, rows)
  if (!is.null(options$x_future)) {
    future <- new_variables(encoding, options$x_future, "x_future")
    options$x_future <- encode(encoding, future, "x_future")
    options$offset_future <- total_offset(future, options$offset_future, "offset_future")
  }
  recycled <- function(values, size, name) {
    if (!is.numeric(values) || !all(c(dim(values), NROW(values)) %in% c(1, size))) {
      stop_input("The prior's ", name, " must be one number, or have ", size, " of them.")
    }
    if (length(values) == 1) rep(as.double(values), size) else unname(values)
  }
  for (name in intersect(c("m", "v", "alpha0"), names(Filter(length, options$prior)))) {
    values <- options$prior[[name]]
    if (name != "alpha0") values <- by_coefficient(values, encoding, name)
    options$prior[[name]] <- recycled(values, if (name == "alpha0") n else p + 1, name)
  }
  if (is.function(reference <- options$reference)) {
    named <- function(x) `colnames<-`(x, encoding$names)
    options$reference <- function(x, y, new) reference(named(x), y, named(new))
  }
  options
}

# A prior's m or v, in the coefficients' order if it has names.
by_coefficient <- function(values, encoding, name) {
  wanted <- c("(Intercept)", encoding$names)
  given <- rownames(as.matrix(values))
  if (is.null(given)) {
    return(values)
  }
  if (!setequal(given, wanted)) stop_input("The prior's ", name, " must be named ", quoted(wanted))
  order <- match(wanted, given)
  if (is.matrix(values)) values[order, order] else values[order]
}

# A dummy takes its own weight, else its predictor's, else 1.
encoded_penalty <- function(given, encoding) {
  if (is.null(given) || is.character(given)) {
    return(if (identical(given, "equal")) rep(1, length(encoding$names)) else given)
  }
  labels <- names(encoding$terms)
  weights <- if (!is.null(names(given))) {
    own <- given[!names(given) %in% setdiff(labels, encoding$names)]
    weights <- weights_by_name(own, encoding$names)
    inherited <- !encoding$names %in% names(own) & labels[encoding$sources] %in% names(given)
    replace(weights, inherited, given[labels[encoding$sources][inherited]])
  } else if (length(given) == length(labels)) {
    given[encoding$sources]
  } else {
    given
  }
  if (!is.numeric(weights) || length(weights) != length(encoding$names)) {
    stop_input("penalty_weights needs a number for each of the ", length(labels), " predictors.")
  }
  if (length(wrong <- which(is.na(weights) | weights < 0)) > 0) {
    stop_input(
      "penalty_weights is ", weights[wrong[1]], " for column ", quoted(encoding$names[wrong[1]]),
      ", but a weight must be 0 or more."
    )
  }
  as.double(weights)
}

encoded_folds <- function(folds, rows) {
  if (is.list(folds)) stop_input("folds must be a count, or one id for each row.")
  if (length(folds) <= 1) {
    return(folds)
  }
  check_complete(check_length(folds, rows, "folds"), rows, "folds")
  ids <- match(folds, sort(unique(folds), method = "radix"))
  if (max(ids) < 2) stop_input("folds must have at least two different ids.")
  ids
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
