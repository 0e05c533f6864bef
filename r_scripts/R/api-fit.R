# The method, in a straight line:
#   data -> full model -> predictive means -> glmnet path -> choose lambda -> variance, scores

# `x` is a numeric matrix without an intercept, and a binomial `y` lies in [0, 1]. `groups`
# gives each column's predictor, so that the dummies of a categorical one share a number. The
# other arguments are those of plasso_r.fit(); priors come from prior_raftery() and its kin,
# and `mcmc` from mcmc_options(). `progress` is called after each fit of the full model. With a
# `search`, which plasso_r.select() and select_variables() make, that takes the lasso's place.
plasso_fit <- function(x, y, method = "plasso", family = "gaussian", link = NULL, prior = NULL,
                       mcmc = NULL, reference = NULL, x_future = NULL, offset_future = NULL,
                       penalty_weights = NULL, standardize = TRUE, weights = NULL, offset = NULL,
                       lambda = NULL, tau = NULL, lambdas = NULL, folds = 5, loss = "deviance",
                       rule = "min", seed = 0, tol = 1e-7, max_iter = 1e6, as_published = FALSE,
                       groups = NULL, progress = function() NULL, normalize_weights = FALSE,
                       tuning = "cv", grid = "lambda", fractions = NULL, refit = FALSE,
                       search = NULL, clusters = NULL) {
  spec <- complete_spec(list(
    method = method, family = family, link = link, prior = prior, mcmc = mcmc,
    reference = reference, penalty_weights = penalty_weights, standardize = standardize,
    loss = loss, rule = rule, seed = seed, tol = tol, max_iter = max_iter,
    as_published = as_published, groups = groups, progress = progress,
    normalize_weights = normalize_weights, tuning = tuning, grid = grid, refit = refit,
    solvers = new.env()
  ), mget(c("lambda", "tau", "lambdas", "fractions", "x_future", "offset", "offset_future")))
  asked <- list(lambda = lambda, tau = tau, grid = lambdas, fractions = fractions)
  data <- make_rows(unname(x), y, weights, offset, prior$alpha0, clusters)
  future <- if (!is.null(x_future)) {
    make_rows(by_name(x_future, colnames(x), "x_future"), offset = offset_future)
  }
  check_data(data, future, spec)
  data$weights <- counted_weights(data, spec)
  spec$penalty_weights <- weights_by_name(spec$penalty_weights, colnames(x))
  if (spec$prior$name == "hierarchical") {
    spec$kept <- spec$prior$kept %||% kept_columns(spec$penalty_weights, search)
    spec$degrees <- spec$prior$degrees
  }
  has_folds <- cross_validates(list(lambda = lambda, tau = tau, tuning = tuning, search = search))
  if (has_folds) folds <- checked_folds(folds, data, seed, "folds")
  splits <- if (has_folds) fold_splits(folds)
  fit <- gathering_warnings(with_glmnet_defaults(spec$tol, {
    warn_if_weights_small(data, spec)
    data <- with_short_rows(data, splits, spec)
    if (is.null(search)) {
      run_pipeline(data, future, asked, splits, spec)
    } else {
      run_search(data, future, search, splits, spec)
    }
  }))
  if (has_folds && !is.list(folds)) fit[[if (is.null(search)) "cv" else "search"]]$folds <- folds
  fit$columns <- colnames(x)
  fit$solvers <- if (length(spec$solvers) > 0) sort(names(spec$solvers), method = "radix")
  fit
}

# 1 for each column that the user insists on: by `keep`, or by a penalty weight of 0.
kept_columns <- function(penalty_weights, search) {
  if (!is.null(search)) {
    as.double(rowSums(lacking(search, search$keep)) == 0)
  } else if (is.numeric(penalty_weights)) {
    as.double(penalty_weights == 0)
  }
}

cross_validates <- function(options) {
  fixed <- c(options[["lambda"]], options$tau, options$search[["size"]], options$search$budget)
  is.null(fixed) && !identical(options$tuning, "gcv")
}

run_pipeline <- function(data, future, asked, splits, spec) {
  stage <- fit_stage(data, future, spec)
  spec <- stage$spec
  scales <- penalty_scales(stage$quick, spec)
  grid <- path_grid(stage$problem, scales, asked, spec)
  lasso <- lasso_path(stage$problem, grid$lambdas, spec)
  path <- if (spec$refit) refitted_path(stage$quick, lasso, spec) else lasso
  spec$progress()
  if (ncol(lasso) == 0) stop_unreached(grid$lambda %||% grid$lambdas[1])
  if (ncol(path) == 0) stop_no_refit(stage$problem, lasso[, 1], grid$lambdas[1], spec)
  tuned <- if (!is.null(grid$lambda)) {
    grid["lambda"]
  } else if (spec$tuning == "gcv") {
    tuned_by_gcv(stage, grid, path, spec)
  } else {
    # The folds need not go where all the data have no refit.
    tried <- if (ncol(path) < ncol(lasso)) first_of_grid(grid, ncol(path)) else grid
    if (spec$grid == "fraction") warn_if_fractions_unsafe(data, splits, scales)
    scored <- cross_validate(data, future, splits, spec, lasso_models(tried, scales))
    tuned_by_cv(scored, splits, stage$quick, grid$lambdas, lasso, path, spec)
  }
  check_reached(lasso, grid$lambdas, tuned$lambda)
  if (match(tuned$lambda, grid$lambdas) > ncol(path)) {
    stop_no_refit(stage$problem, lasso[, ncol(path) + 1], grid$lambdas[ncol(path) + 1], spec)
  }
  if (!is.null(tuned$curve) && is.null(asked$grid) && spec$grid == "lambda") {
    warn_if_grid_too_short(stage$problem, path, grid$lambdas, tuned$curve, spec)
  }
  fit <- recorded_fit(stage, first_of_grid(grid, ncol(path)), lasso, path, tuned, scales, spec)
  warn_if_raw_exposure(stage$training, fit$ranking$columns, spec)
  fit$is_overdispersed <- is_overdispersed(stage, path[, ncol(path)], is.null(future), spec)
  at_point(fit, stage, tuned$lambda)
}

# On a grid of fractions the exact path is at hand, and then the choice does not depend on `tol`.
tuned_by_gcv <- function(stage, grid, path, spec) {
  if (spec$grid == "fraction") path <- exact_coef(grid$exact, grid$fractions)
  gcv <- generalised_cv(stage, path, grid$lambdas, spec)
  warn_if_gcv_overfits(gcv, sum(stage$design$weights), spec)
  curve <- list(mean = gcv$score, se = 0 * gcv$nonzero, end_deviance = gcv$score[ncol(path)])
  list(lambda = gcv$choice, gcv = gcv, curve = curve)
}

# All that does not depend on the choice of lambda. Saved fits hold these names. With a refit,
# `path` holds the refits, and `lasso_path` what chose their columns.
recorded_fit <- function(stage, grid, lasso, path, tuned, scales, spec) {
  kept <- c(
    "method", "family", "link", "standardize", "tol", "max_iter", "as_published",
    "normalize_weights", "tuning", "grid", "refit"
  )
  y <- stage$training$y
  lasso <- if (ncol(path) < ncol(lasso)) lasso[, seq_len(ncol(path)), drop = FALSE] else lasso
  fit <- list(
    spec = c(spec[kept], penalty_weights = if (is.character(spec$penalty_weights)) "estimated"),
    lambdas = grid$lambdas, path = path, cv = tuned$cv,
    predicted = stage$full$design, full_model = stage$full$model,
    proportions = spec$family == "binomial" && any(y > 0 & y < 1),
    ranking = ranking(lasso, grid$lambdas, scales$x_sds, tuned$fold_lassos)
  )
  fit$gcv <- tuned$gcv
  fit$fold_models <- tuned$fold_models
  fit$spec$groups <- spec$groups
  fit$spec$kept <- spec$kept
  fit$spec$degrees <- spec$degrees
  fit$spec$overdispersion <- spec$overdispersion
  if (isTRUE(spec$refit)) fit$lasso_path <- lasso
  if (spec$grid == "fraction") {
    fit$fractions <- grid$fractions
    fit$knots <- grid$exact[c("lambdas", "fractions", "end_norm")]
  }
  c(fit, scales)
}

# The fit, with all that depends on the choice of lambda, which is one of its `lambdas`.
at_point <- function(fit, stage, lambda) {
  spec <- with_departures(fit$spec)
  position <- match(lambda, fit$lambdas)
  coef <- fit$path[, position]
  if (lambda == 0) check_finite_optimum(stage$problem, spec)
  weights <- fit$bound_weights
  lasso <- (fit$lasso_path %||% fit$path)[, position]
  is_refitted <- isTRUE(spec$refit) & lasso[-1] != 0
  free <- which(is.finite(weights) & (lambda * weights == 0 | is_refitted))
  # A refit has already set any aliased column to 0.
  may_alias <- length(free) > 1 && !(isTRUE(spec$refit) && all(coef[free + 1] != 0))
  fit$estimable <- if (may_alias) estimable_coef(stage$problem, coef, free, spec)
  warn_if_twins(stage$problem, replace(coef, is.na(fit$estimable), 0), spec)
  dispersion <- stage_dispersion(stage, coef, spec)
  useless_intervals <- has_useless_intervals(stage, dispersion, spec)
  if (useless_intervals) warn_of_useless_intervals()
  point <- list(
    lambda = lambda, coef = coef, tau = weighted_norm(lasso, weights),
    penalty = ifelse(is.finite(weights), lambda * fit$rescaling * weights, Inf),
    dispersion = dispersion, useless_intervals = useless_intervals
  )
  if (!is.null(fit$knots)) {
    point$fraction <- fit$fractions[position]
    warn_if_off_exact_path(point, fit, stage$problem)
  }
  fit[names(point)] <- point
  fit$residuals <- path_residuals(fit, stage$rows)
  fit
}
