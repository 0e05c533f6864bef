# The options of plasso(): their values, and which of them go together. The rules are Python's.

check_options <- function(given) {
  given <- Filter(Negate(is.null), given)
  known <- c(setdiff(names(formals(plasso_fit)), c("groups", "progress")), "event")
  wrong <- c(setdiff(names(given), known), names(given)[duplicated(names(given))])
  if (length(wrong) > 0) {
    stop_input("plasso() has no option ", quoted(wrong), ", or it is given twice.")
  }
  check_values(given)
  check_prior(given$prior)
  check_combinations(given)
}

check_number <- function(value, name, rule, holds, several = FALSE) {
  is_sound <- is.numeric(value) && (several || length(value) == 1) && length(value) > 0
  if (!is.null(value) && !(is_sound && isTRUE(all(holds(value))))) {
    stop_input(name, " must be ", rule, ", not ", quoted(value), ".")
  }
}

check_whole <- function(value, name, least, most = .Machine$integer.max) {
  rule <- paste("a whole number from", least, "to", most)
  check_number(value, name, rule, function(x) x == round(x) & x >= least & x <= most)
}

check_values <- function(given) {
  for (name in c("lambda", "tau", "lambdas", "fractions")) {
    holds <- function(x) is.finite(x) & x >= 0
    check_number(given[[name]], name, "finite and 0 or more", holds, endsWith(name, "s"))
  }
  check_number(given[["tol"]], "tol", "between 0 and 1", function(x) x > 0 & x < 1)
  check_whole(given[["seed"]], "seed", -.Machine$integer.max)
  check_whole(given[["max_iter"]], "max_iter", 1)
  if (!is.null(given$mcmc) && !setequal(names(given$mcmc), names(mcmc_options()))) {
    stop_input("mcmc must come from mcmc_options().")
  }
  check_whole(given$mcmc$draws, "draws", 40, 1e7)
  check_whole(given$mcmc$burnin, "burnin", 0, 1e7)
  if (length(given$folds) == 1) check_whole(given$folds, "folds", 2, length(given[["y"]]))
  for (name in c("standardize", "as_published", "normalize_weights", "refit")) {
    flag <- given[[name]] %||% TRUE
    if (!isTRUE(flag) && !isFALSE(flag)) stop_input(name, " must be TRUE or FALSE.")
  }
  words <- given$penalty_weights
  if (is.character(words) && !isTRUE(words %in% c("equal", "mle", "mode"))) {
    stop_input("penalty_weights must be numbers, or one of: equal, mle, mode.")
  }
}

check_prior <- function(prior) {
  if (!is.null(prior) && !(is.list(prior) && is.character(prior$name))) {
    stop_input("prior must be a prior such as prior_raftery().")
  }
  for (name in c("kappa", "c", "scale", "intercept_scale")) {
    check_number(prior[[name]], name, "finite and above 0", function(x) is.finite(x) & x > 0)
  }
  for (name in c("a", "d", "gamma0")) {
    check_number(prior[[name]], name, "finite and 0 or more", function(x) is.finite(x) & x >= 0)
  }
  check_number(prior[["df"]], "df", "above 0", function(x) x > 0)
  check_number(prior[["intercept_mean"]], "intercept_mean", "finite", is.finite)
  for (name in c("m", "alpha0")) check_number(prior[[name]], name, "finite", is.finite, TRUE)
  check_number(prior[["v"]], "v", "symmetric and positive definite", several = TRUE, function(v) {
    if (is.matrix(v)) isSymmetric(unname(v)) && !is.null(cholesky_or_null(v)) else v > 0 & v < Inf
  })
}

# An option that has no meaning beside the others is an error, never ignored.
check_combinations <- function(given) {
  defaults <- formals(plasso_fit)
  refuse <- function(applies, names, reason) {
    set <- Filter(function(name) !isTRUE(all.equal(given[[name]], defaults[[name]])), names(given))
    if (applies && any(names %in% set)) {
      stop_input(intersect(names, set)[1], " has no meaning ", reason, ".")
    }
  }
  method <- given$method %||% "plasso"
  by_mode <- identical(given$penalty_weights, "mode")
  has <- function(...) any(c(...) %in% names(given))
  refuse(
    isTRUE(method %in% c("lasso", "alasso")),
    c("mcmc", "reference", "x_future", if (!by_mode) "prior"),
    paste0("for ", method[1], ", which fits y itself, with no full model")
  )
  refuse(identical(method, "lasso"), "as_published", "for lasso: the paper has no such column")
  refuse(
    identical(method, "alasso") && isTRUE(given$as_published), "penalty_weights",
    "for alasso as published, which sets its own"
  )
  refuse(given$family != "binomial", "event", paste("for the", given$family, "family"))
  refuse(!has("weights"), "normalize_weights", "without weights")
  refuse(!has("x_future") || !has("offset"), "offset_future", "without both x_future and offset")
  refuse(has("lambda"), "tau", "with lambda: each fixes the other")
  refuse(has("lambda", "tau"), c("folds", "loss", "rule"), "when lambda or tau fixes the penalty")
  refuse(identical(given$tuning, "gcv"), c("folds", "loss", "rule"), "with GCV, which has no folds")
  refuse(has("reference"), c("prior", "mcmc"), "with reference, which is the full model")
  refuse(has("reference") && by_mode, "penalty_weights", "as \"mode\" with a reference")
  if (has("reference") && !is.function(given$reference)) {
    stop_input("reference must be a function of x_train, y_train and x_new.")
  }
}
