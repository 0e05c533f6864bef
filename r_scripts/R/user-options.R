# The options of plasso(): checked, and encoded for plasso_fit().

# Returns the options that are set. `refused` are those of plasso_fit() that `caller` lacks.
check_options <- function(given, caller = "plasso()", refused = NULL) {
  given <- Filter(Negate(is.null), given)
  internal <- c("x", "y", "groups", "progress", "search", "is_split", "held_out")
  known <- setdiff(names(formals(plasso_fit)), c(internal, search_options, refused))
  names <- option_names(given)
  wrong <- c(setdiff(names, known), names[duplicated(names)])
  if (length(wrong) > 0) {
    stop_input(caller, " has no option ", quoted(wrong), ", or it is given twice.")
  }
  if (!is.null(given$mcmc) && !setequal(names(given$mcmc), names(mcmc_options()))) {
    stop_input("mcmc must come from mcmc_options().")
  }
  if (!is.null(given$reference) && !is.function(given$reference)) {
    stop_input("reference must be a function of x_train, y_train and x_new.")
  }
  check_prior(given$prior)
  values <- c(given, given$prior, given$mcmc)
  for (name in names(values)) check_value(values[[name]], name)
  given
}

option_names <- function(given) names(given) %||% character(length(given))

check_prior <- function(prior) {
  if (!is.null(prior) && !(is.list(prior) && is.character(prior$name))) {
    stop_input("prior must be a prior such as prior_raftery().")
  }
  for (name in c("m", "v", "alpha0")) check_number(prior[[name]], name, "(-Inf, Inf)", "numbers")
  v <- prior[["v"]]
  is_sound <- if (is.matrix(v)) isSymmetric(unname(v)) && !is.null(cholesky_or_null(v)) else v > 0
  if (!all(is_sound)) stop_input("v must be symmetric and positive definite.")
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
  if (tolower(family) %in% c("cox", "coxph", "survival")) refuse_survival()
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
  options$prior <- with_terms(options$prior, encoding)
  reference <- options$reference
  if (is.function(reference)) {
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
    by_column <- given[!names(given) %in% setdiff(labels, encoding$names)]
    weights <- weights_by_name(by_column, encoding$names)
    predictors <- labels[encoding$sources]
    inherited <- !encoding$names %in% names(by_column) & predictors %in% names(given)
    replace(weights, inherited, given[predictors[inherited]])
  } else if (length(given) == length(labels)) {
    given[encoding$sources]
  } else {
    given
  }
  if (!is.numeric(weights) || length(weights) != length(encoding$names)) {
    stop_input("penalty_weights needs a number for each of the ", length(labels), " predictors.")
  }
  as.double(weights)
}

encoded_folds <- function(folds, rows, name = "folds") {
  if (is.list(folds)) stop_input(name, " must be a count, or one id for each row.")
  if (length(folds) <= 1) {
    check_whole(folds, name, 2, length(rows))
    return(folds)
  }
  encoded_ids(folds, rows, name, function(ids) sort(unique(ids), method = "radix"))
}

# A comparison also takes one pair of training and test rows, or a list of such pairs.
encoded_splits <- function(splits, rows, has_all_rows) {
  if (!is.list(splits)) {
    return(encoded_folds(splits, rows, "splits"))
  }
  if (!has_all_rows) stop_input("splits lists rows, so first drop those that are not fitted.")
  positions <- function(part) {
    if (is.logical(part) && !anyNA(part)) part <- which(check_length(part, rows, "splits"))
    if (!is.numeric(part) || length(part) == 0 || !all(part %in% seq_along(rows))) {
      stop_input("splits must list row numbers from 1 to ", length(rows), ".")
    }
    part
  }
  pairs <- if (length(splits) > 0 && all(vapply(splits, is.list, TRUE))) splits else list(splits)
  lapply(unname(pairs), function(pair) {
    if (is.null(names(pair)) && length(pair) == 2) names(pair) <- c("train", "test")
    if (!identical(sort(names(pair)), c("test", "train"))) {
      stop_input("A pair in splits must be list(train = ..., test = ...).")
    }
    pair <- lapply(pair, positions)
    if (any(pair$test %in% pair$train)) stop_input("splits tests on rows that it also trains on.")
    pair
  })
}

encoded_time <- function(time, rows) {
  if (is.null(time)) {
    return(NULL)
  }
  if (!is.numeric(time) && !inherits(time, c("Date", "POSIXct", "difftime", "ordered"))) {
    stop_input("time must hold numbers or dates. Convert text with as.Date(), and its format.")
  }
  if (is.numeric(time)) check_numeric_times(time)
  encoded_ids(as.numeric(time), rows, "time", function(times) sort(unique(times)))
}

# Numbers from 1, in the order that `distinct` gives the labels.
encoded_ids <- function(labels, rows, name, distinct) {
  if (is.null(labels)) {
    return(NULL)
  }
  if (is.data.frame(labels) && ncol(labels) == 1) labels <- labels[[1]]
  check_complete(check_length(labels, rows, name), rows, name)
  ids <- match(labels, distinct(labels))
  if (max(ids) < 2) stop_input(name, " must have at least two different ids.")
  ids
}
