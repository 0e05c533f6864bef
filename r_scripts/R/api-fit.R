# The entry points that Python and the R package share. method-lasso.R has the method itself.

# `x` is a numeric matrix without an intercept, and a binomial `y` lies in [0, 1]. `groups`
# gives each column's predictor, so that the dummies of a categorical one share a number. The
# other arguments are those of plasso_r.fit(); priors come from prior_raftery() and its kin,
# and `mcmc` from mcmc_options(). `progress` is called after each fit of the full model. With a
# `search`, which plasso_r.select() and select_variables() make, that takes the lasso's place.
# `is_split` marks the training rows of a comparison, which may vary as little as a fold's. With
# `impute`, a search's x may have NA.
plasso_fit <- function(x, y, method = "plasso", family = "gaussian", link = NULL, prior = NULL,
                       mcmc = NULL, reference = NULL, x_future = NULL, offset_future = NULL,
                       penalty_weights = NULL, standardize = TRUE, weights = NULL, offset = NULL,
                       lambda = NULL, tau = NULL, lambdas = NULL, folds = 5, loss = "deviance",
                       rule = "min", seed = 0, tol = 1e-7, max_iter = 1e6, as_published = FALSE,
                       groups = NULL, progress = function() NULL, normalize_weights = FALSE,
                       tuning = "cv", grid = "lambda", fractions = NULL, refit = FALSE,
                       search = NULL, clusters = NULL, is_split = FALSE, impute = FALSE) {
  options <- checked_options(as.list(environment()), formals(plasso_fit))
  asked <- list(lambda = lambda, tau = tau, grid = lambdas, fractions = fractions)
  data <- make_rows(unname(x), y, weights, offset, prior$alpha0, clusters)
  future <- if (!is.null(x_future)) {
    make_rows(by_name(x_future, colnames(x), "x_future"), offset = offset_future)
  }
  penalties <- options$penalty_weights
  check_data(
    data, family, future, !is.null(weights), normalize_weights, penalties, is_split,
    takes_na = impute
  )
  data$weights <- counted_weights(data, options)
  has_folds <- cross_validates(list(lambda = lambda, tau = tau, tuning = tuning, search = search))
  if (has_folds) folds <- checked_folds(folds, data, seed, "folds")
  splits <- if (has_folds) fold_splits(folds)
  # glmnet takes a second to load, and then slows every garbage collection. A search needs none.
  has_lasso <- is.null(search) || identical(options$prior$name, "shrinkage")
  fit <- with_notes(gathering_warnings(with_glmnet_defaults(if (has_lasso) options$tol, {
    warn_if_weights_small(data, options)
    steps <- chosen_steps(data, splits, options) # usual_steps(), or their equivalents
    if (is.null(search)) {
      predictive_lasso(data, future, asked, splits, options, steps)
    } else {
      select_by_search(data, future, search, splits, options, steps)
    }
  })))
  if (has_folds && !is.list(folds)) fit[[if (is.null(search)) "cv" else "search"]]$folds <- folds
  fit$columns <- colnames(x)
  fit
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
  options <- checked_options(given, formals(plasso_fit))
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
