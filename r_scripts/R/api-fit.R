# The method, in a straight line:
#   data -> full model -> predictive means -> glmnet path -> choose lambda -> variance, scores

# `x` is a numeric matrix without an intercept, and a binomial `y` lies in [0, 1]. `groups`
# gives each column's predictor, so that the dummies of a categorical one share a number. The
# other arguments are those of plasso_r.fit(); priors come from prior_raftery() and its kin,
# and `mcmc` from mcmc_options(). `progress` is called after each fit of the full model.
plasso_fit <- function(x, y, method = "plasso", family = "gaussian", link = NULL, prior = NULL,
                       mcmc = NULL, reference = NULL, x_future = NULL, offset_future = NULL,
                       penalty_weights = NULL, standardize = TRUE, weights = NULL, offset = NULL,
                       lambda = NULL, tau = NULL, lambdas = NULL, folds = 5, loss = "deviance",
                       rule = "min", seed = 0, tol = 1e-7, max_iter = 1e6, as_published = FALSE,
                       groups = NULL, progress = function() NULL, normalize_weights = FALSE) {
  spec <- complete_spec(list(
    method = method, family = family, link = link, prior = prior, mcmc = mcmc,
    reference = reference, penalty_weights = penalty_weights, standardize = standardize,
    loss = loss, rule = rule, seed = seed, tol = tol, max_iter = max_iter,
    as_published = as_published, groups = groups, progress = progress,
    normalize_weights = normalize_weights, solvers = new.env()
  ))
  data <- make_rows(unname(x), y, weights, offset, prior$alpha0)
  future <- if (!is.null(x_future)) {
    make_rows(by_name(x_future, colnames(x), "x_future"), offset = offset_future)
  }
  check_data(data, future, spec)
  data$weights <- counted_weights(data, spec)
  spec$penalty_weights <- weights_by_name(spec$penalty_weights, colnames(x))
  if (!is.list(folds) && length(folds) == 1 && is.null(lambda) && is.null(tau)) {
    folds <- draw_folds(nrow(x), folds, seed)
  }
  fit <- gathering_warnings(with_glmnet_defaults(tol, {
    warn_if_weights_small(data, spec)
    run_pipeline(data, future, list(lambda = lambda, tau = tau, grid = lambdas), folds, spec)
  }))
  fit$columns <- colnames(x)
  fit$solvers <- if (length(spec$solvers) > 0) sort(names(spec$solvers), method = "radix")
  fit
}

run_pipeline <- function(data, future, asked, folds, spec) {
  if (uses_least_squares(spec)) data <- with_gram(data)
  stage <- fit_stage(data, future, spec)
  scales <- penalty_scales(stage$problem, spec)
  grid <- path_grid(stage$problem, scales, asked, spec)
  path <- lasso_path(stage$problem, grid$lambdas, spec)
  spec$progress()
  cv <- if (is.null(grid$lambda)) cross_validate(data, future, folds, grid, scales, spec)
  lambda <- grid$lambda %||% cv$choices[[spec$rule]]
  check_reached(path, grid$lambdas, lambda)
  if (!is.null(cv) && is.null(asked$grid)) {
    warn_if_grid_too_short(stage$problem, path, grid$lambdas, cv, spec)
  }
  fit <- c(recorded_fit(stage, grid, path, cv, spec), scales)
  c(fit, fit_point(fit, stage, lambda, path[, match(lambda, grid$lambdas)]))
}

uses_least_squares <- function(spec) {
  closed_form <- has_full_model(spec) && is.null(spec$reference) && is_conjugate(spec$prior)
  closed_form || identical(spec$penalty_weights, "mle")
}

# All that does not depend on the choice of lambda. Saved fits hold these names.
recorded_fit <- function(stage, grid, path, cv, spec) {
  kept <- c(
    "method", "family", "link", "standardize", "tol", "max_iter", "as_published",
    "normalize_weights"
  )
  y <- stage$training$y
  list(
    spec = c(spec[kept], penalty_weights = if (is.character(spec$penalty_weights)) "estimated"),
    lambdas = grid$lambdas[seq_len(ncol(path))], path = path,
    cv = if (!is.null(cv)) with_sizes(cv, path),
    predicted = stage$full$design, full_model = stage$full$model,
    proportions = spec$family == "binomial" && any(y > 0 & y < 1)
  )
}

# All that depends on the choice of lambda.
fit_point <- function(fit, stage, lambda, coef) {
  if (lambda == 0) check_finite_optimum(stage$problem, fit$spec)
  warn_if_twins(stage$problem, coef)
  dispersion <- stage_dispersion(stage, coef, fit$spec)
  useless_intervals <- has_useless_intervals(stage, dispersion, fit$spec)
  if (useless_intervals) warn_of_useless_intervals()
  weights <- fit$bound_weights
  list(
    lambda = lambda, coef = coef, tau = weighted_norm(coef, weights),
    penalty = ifelse(is.finite(weights), lambda * fit$rescaling * weights, Inf),
    dispersion = dispersion, useless_intervals = useless_intervals
  )
}
