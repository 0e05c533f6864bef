# A fit's options: checked once, and from then on read-only.

# What a fit records of its options, as its `spec`. Saved fits hold these names.
recorded_options <- c(
  "method", "family", "link", "standardize", "tol", "max_iter", "as_published", "normalize_weights",
  "tuning", "grid", "refit"
)

# `given` has the arguments of plasso_fit(), and `defaults` their defaults.
checked_arguments <- function(given, defaults) {
  for (name in c("method", "family", "loss", "rule", "tuning", "grid", "refit")) {
    check_value(given[[name]] %||% NA, name)
  }
  given$link <- given$link %||% family_links[[given$family]][1]
  check_value(given$link, "link", paste("link", given$family))
  check_value(given$fractions, "fractions")
  check_conflicts(given, defaults, essential_conflicts)
  # Beyond these glmnet might never stop: rounding exceeds its threshold, or its count overflows.
  given$tol <- max(given$tol, 1e-22)
  given$max_iter <- min(given$max_iter, 2e9)
  given$penalty_weights <- weights_by_name(given$penalty_weights, colnames(given$x))
  if (is.null(given$penalty_weights) && departures(given)$adaptive) given$penalty_weights <- "mle"
  given$search <- checked_search(given$search)
  given
}

# From checked arguments: the `spec` that the fit will record, and all else that fitting needs.
fit_options <- function(given, column_table = columns_of_arguments(given)) {
  weights <- given$penalty_weights
  spec <- c(given[recorded_options], penalty_weights = if (is.character(weights)) "estimated")
  spec <- c(spec, recorded_columns(column_table, given))
  if (isTRUE(given$impute)) {
    spec$impute <- TRUE
    spec$rules <- given$search$rules
  }
  options_from(spec, c(given[c("reference", "loss", "rule", "progress")], list(
    prior = checked_prior(given, column_table), penalty_weights = weights,
    column_table = column_table
  )))
}

# A locked environment, so that a write is an error. It has all of `spec` and the `others`, but its
# `family` is the object. A finished fit has no others.
options_from <- function(spec, others = NULL) {
  settings <- replace(spec, names(others), others)
  options <- list2env(c(settings, departures(settings)), parent = emptyenv())
  options$family <- family_of(spec)
  options$control <- spec[c("tol", "max_iter")]
  options$refit <- isTRUE(spec$refit)
  options$impute <- isTRUE(spec$impute)
  options$spec <- spec
  lockEnvironment(options, bindings = TRUE)
  options
}

# The prior, with all else that fitting it depends on.
checked_prior <- function(given, column_table) {
  prior <- given$prior %||% default_prior(given$family)
  published <- departures(given)
  prior$always_arm <- published$always_arm || isTRUE(prior$always_arm)
  # In a fold, w(x) would cost as much as the lasso, and few settings need it.
  uses_w <- given$method == "wplasso" || given$loss == "pps"
  prior$folds_need_w <- uses_w && family_of(given)$is_linear
  prior$has_current_rules <- has_current_rules(given$search)
  c(
    prior, published["always_ols"], given[c("mcmc", "seed", "normalize_weights")],
    list(control = given[c("tol", "max_iter")], column_table = column_table)
  )
}

# Named penalty weights, in the order of `columns`. A column that they leave out gets 1.
weights_by_name <- function(weights, columns) {
  if (is.null(names(weights)) || is.null(columns) || identical(names(weights), columns)) {
    return(weights)
  }
  unknown <- setdiff(names(weights), columns)
  if (length(unknown) > 0 || anyDuplicated(names(weights))) {
    stop_input("penalty_weights must name columns of x, once each, and not ", quoted(unknown), ".")
  }
  replace(rep(1, length(columns)), match(names(weights), columns), weights)
}

has_full_model <- function(spec) spec$method %in% c("plasso", "wplasso")

cross_validates <- function(options) {
  fixed <- c(options[["lambda"]], options$tau)
  is.null(fixed) && !fixes_model(options$search) && !identical(options$tuning, "gcv")
}

# A row of weight k counts as k rows. Survey weights say only how rows compare, so
# `normalize_weights` makes those that are not 0 average 1.
counted_weights <- function(rows, spec) {
  weights <- rows$weights
  if (isTRUE(spec$normalize_weights)) weights / mean(weights[weights > 0]) else weights
}
