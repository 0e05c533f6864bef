# The entry points that Python and the R package share. method-lasso.R has the paper's method, and
# method-search.R the search over variables.

# `x` is a numeric matrix without an intercept, and a binomial `y` lies in [0, 1]. Most arguments
# are those of plasso_r.fit(); priors come from prior_raftery() and its kin, and `mcmc` from
# mcmc_options(). The others are:
#   groups    each column's predictor, so that the dummies of a category share a number
#   progress  called after each fit of the full model
#   search    a search over variables, which takes the lasso's place: see checked_search()
#   impute    a search's x may have NA
#   curves    a search's variables may bend
#   is_split  these are the training rows of a comparison, which may vary as little as a fold's
#   held_out  rows for a comparison's full model to predict. There is then no search
plasso_fit <- function(x, y, method = "plasso", family = "gaussian", link = NULL, prior = NULL,
                       mcmc = NULL, reference = NULL, x_future = NULL, offset_future = NULL,
                       penalty_weights = NULL, standardize = TRUE, weights = NULL, offset = NULL,
                       lambda = NULL, tau = NULL, lambdas = NULL, folds = 5, loss = "deviance",
                       rule = "min", seed = 0, tol = 1e-7, max_iter = 1e6, as_published = FALSE,
                       groups = NULL, progress = function() NULL, normalize_weights = FALSE,
                       tuning = "cv", grid = "lambda", fractions = NULL, refit = FALSE,
                       search = NULL, clusters = NULL, is_split = FALSE, impute = FALSE,
                       curves = FALSE, held_out = NULL) {
  # `given` is every argument above, by name.
  given <- checked_arguments(as.list(environment()), formals(plasso_fit))
  data <- make_rows(unname(x), y, weights, offset, prior$alpha0, clusters)
  future <- if (!is.null(x_future)) {
    make_rows(by_name(x_future, colnames(x), "x_future"), offset = offset_future)
  }
  check_data(
    data, family, future, !is.null(weights), normalize_weights, given$penalty_weights, is_split,
    takes_na = impute
  )
  data$weights <- counted_weights(data, given)
  has_folds <- cross_validates(given) && is.null(held_out)
  if (has_folds) folds <- checked_folds(folds, data, seed, "folds")
  splits <- if (has_folds) fold_splits(folds)

  # Each row's fold is recorded, unless the folds came as a list of splits.
  has_fold_ids <- has_folds && !is.list(folds)
  if (is.null(search)) {
    fit <- run_lasso(data, future, splits, given)
    if (has_fold_ids) fit$cv$folds <- folds
  } else {
    fit <- run_search(data, future, splits, given)
    if (has_fold_ids) fit$search$folds <- folds
  }
  fit$columns <- colnames(x)
  fit
}

run_lasso <- function(data, future, splits, given) {
  options <- fit_options(given)
  asked <- list(
    lambda = given$lambda, tau = given$tau, grid = given$lambdas, fractions = given$fractions
  )
  in_clean_session(options$tol, {
    warn_if_weights_small(data, options)
    steps <- chosen_steps(data, splits, options) # usual_steps(), or their equivalents
    predictive_lasso(data, future, asked, splits, options, steps)
  })
}

# Adds any derived columns, such as splines, to x, and then searches.
run_search <- function(data, future, splits, given) {
  column_table <- columns_of_arguments(given)
  derived <- learn_derived(data, future, column_table, given)
  options <- fit_options(given, with_derived_rows(column_table, derived))
  data$x <- with_derived_columns(data$x, derived, is_full = TRUE)
  if (!is.null(future)) future$x <- with_derived_columns(future$x, derived, is_full = TRUE)
  # glmnet takes a second to load, and then slows every garbage collection. A search needs it
  # only for the Shrinkage prior. With no tolerance, it is not loaded.
  glmnet_tol <- if (identical(options$prior$name, "shrinkage")) options$tol
  fit <- naming_sources(derived, ncol(given$x), in_clean_session(glmnet_tol, {
    warn_if_weights_small(data, options)
    if (is.null(given$held_out)) {
      has_gaps <- given$impute && (anyNA(data$x) || anyNA(future$x))
      steps <- chosen_steps(data, splits, options, has_gaps) # usual_steps(), or their equivalents
      if (length(derived) > 0 && !is.null(future) && has_current_rules(given$search)) {
        steps$held_out_losses <- losses_as_new_rows(derived)
      }
      select_by_search(data, future, given$search, splits, options, steps)
    } else {
      given$held_out$x <- with_derived_columns(unname(given$held_out$x), derived, is_full = TRUE)
      full_model_predictions(data, future, given$held_out, options)
    }
  }))
  if (length(derived) > 0) fit$derived <- derived
  fit
}

# The fit that `expr` gives, whatever the state of R's session, with its notes, and with one warning
# for each kind of trouble.
in_clean_session <- function(glmnet_tol, expr) {
  with_notes(gathering_warnings(with_glmnet_defaults(glmnet_tol, expr)))
}

# Takes numbers as plasso_fit() does, and returns what it returns.
printed_fit <- function(x, y, method = "plasso", groups = NULL) {
  if (!is.character(method) || !isTRUE(method %in% c("alasso", "plasso", "wplasso"))) {
    stop_input("method must be one of the paper's columns: alasso, plasso, wplasso.")
  }
  # The tables' variances are those of as_published under GCV, whichever rule chooses the fit.
  given <- list(
    method = method, family = "gaussian", standardize = TRUE, loss = "deviance", rule = "min",
    tuning = "gcv", grid = "fraction", refit = FALSE, as_published = TRUE, groups = groups, x = x
  )
  options <- fit_options(checked_arguments(given, formals(plasso_fit)))
  data <- make_rows(unname(x), y)
  check_data(data, "gaussian")
  fit <- gathering_warnings(with_default_arithmetic(printed_pipeline(data, options)))
  fit$columns <- colnames(x)
  fit
}

# The fit that a case or an export describes.
fit_from <- function(arguments) {
  fitter <- if (isTRUE(arguments$as_printed)) printed_fit else plasso_fit
  do.call(fitter, arguments[names(arguments) != "as_printed"])
}
