# Which options each method of a comparison gets, for both languages.

# "full" is the full model of "select", and so takes its options.
search_methods <- c("select", "full")

# For each method, the names of the options that it does without. `given` has those that the user
# set, by name; only the values of `family` and `penalty_weights` matter. `spellings` has the
# caller's own name for an option, where that differs.
comparison_plan <- function(given, methods = NULL, spellings = list()) {
  is_linear <- family_named(given$family %||% "gaussian")$is_linear
  # wplasso's score needs a variance for each held-out row, which a split's reference lacks.
  has_wplasso <- is_linear && is.null(given$reference)
  methods <- unique(methods %||% setdiff(option_words("method"), if (!has_wplasso) "wplasso"))
  known <- c(option_words("method"), "select", "full")
  if (length(methods) == 0 || !all(methods %in% known)) {
    stop_input("methods must be some of: ", toString(known), ".")
  }
  barred <- intersect(c("wplasso", "full"), methods)[1]
  if (!is.na(barred) && !is.null(given$reference)) {
    stop_input("A comparison cannot score ", barred, " with a reference. Leave it out of methods.")
  }
  refuse_unused <- function(options, reason) {
    unused <- intersect(options, names(given))
    if (length(unused) > 0) stop_input(spellings[[unused[1]]] %||% unused[1], reason)
  }
  if (!"select" %in% methods) {
    of_full_model <- if ("full" %in% methods) c("curves", "impute", "keep")
    unused <- setdiff(c(search_options, "budget"), of_full_model)
    refuse_unused(unused, " has no meaning without the method 'select'.")
  }
  if (all(methods %in% search_methods)) {
    reason <- paste0(" has no meaning for ", methods[1], ", which has no lasso.")
    refuse_unused(lasso_options, reason)
  }
  if (identical(methods, "full")) {
    refuse_unused(c("size", "folds", "loss"), " has no meaning for full, which chooses nothing.")
  }
  sapply(methods, simplify = FALSE, function(method) {
    intersect(names(given), options_left_out(method, methods, given, is_linear))
  })
}

# An option is left out for a method only if another of the methods uses it.
options_left_out <- function(method, methods, given, is_linear) {
  if (method %in% search_methods) {
    return(lasso_options)
  }
  left_out <- character()
  others_project <- any(c("plasso", "wplasso", search_methods) %in% methods)
  if (!has_full_model(list(method = method)) && others_project) {
    left_out <- c("mcmc", "reference", "x_future", "offset_future")
    if (!identical(given$penalty_weights, "mode")) left_out <- c(left_out, "prior")
  }
  if (method == "lasso" && length(methods) > 1) left_out <- c(left_out, "as_published")
  # As published, the linear alasso is a plain lasso.
  is_plain_lasso <- !is.null(given$as_published) && is_linear
  is_adaptive <- method == "alasso" && is.null(given$penalty_weights) && !is_plain_lasso
  if (is_adaptive && !all(methods %in% c("alasso", search_methods))) {
    left_out <- c(left_out, "standardize")
  }
  left_out
}
