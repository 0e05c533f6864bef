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
                       groups = NULL, progress = function() NULL) {
  spec <- complete_spec(list(
    method = method, family = family, link = link, prior = prior, mcmc = mcmc,
    reference = reference, penalty_weights = penalty_weights, standardize = standardize,
    loss = loss, rule = rule, seed = seed, tol = tol, max_iter = max_iter,
    as_published = as_published, groups = groups, progress = progress
  ))
  data <- make_rows(unname(x), y, weights, offset, prior$alpha0)
  future <- if (!is.null(x_future)) make_rows(x_future, offset = offset_future)
  check_data(data, future, spec)
  if (!is.list(folds) && length(folds) == 1 && is.null(lambda) && is.null(tau)) {
    folds <- draw_folds(nrow(x), folds, seed)
  }
  gathering_warnings(with_glmnet_defaults(tol, {
    run_pipeline(data, future, lambda, tau, lambdas, folds, spec)
  }))
}

has_full_model <- function(spec) spec$method %in% c("plasso", "wplasso")

# From training rows to the problem that glmnet solves. Each fold repeats exactly this.
fit_stage <- function(rows, future, spec, fold = 0, held_out = NULL) {
  training <- weighted_rows(rows)
  design <- future %||% rows
  check_response(training$y, spec)
  constant <- constant_columns(training$x)
  columns <- seq_len(ncol(rows$x))
  if (length(constant) > 0) columns <- columns[-constant]
  full <- if (has_full_model(spec)) {
    points <- c(list(design = design), if (!is.null(held_out)) list(held_out = held_out))
    full_model(training, columns, points, spec, fold)
  } else {
    list(design = list(mean = rows$y))
  }
  check_means(full$design$mean[design$weights > 0], spec)
  weights <- penalty_weights(training, columns, full$model, spec, fold > 0)
  if (!is.null(future)) constant <- union(constant, constant_columns(future$x))
  if (length(constant) > 0) {
    weights[constant] <- Inf
    warn_plasso(
      "constant", "The coefficient is 0 for {columns}: constant in the training rows",
      if (!is.null(future)) " or at the design points", ".",
      columns = constant
    )
  }
  problem <- lasso_problem(design, full$design, weights, spec)
  list(training = training, design = design, full = full, problem = problem)
}

stage_dispersion <- function(stage, coef, spec) {
  full <- stage$full
  sparse_dispersion(coef, stage$training, stage$design, full$design, full$model$s2, spec)
}

run_pipeline <- function(data, future, lambda, tau, lambdas, folds, spec) {
  closed_form <- has_full_model(spec) && is.null(spec$reference) && is_conjugate(spec$prior)
  if (closed_form || identical(spec$penalty_weights, "mle")) data <- with_gram(data)
  stage <- fit_stage(data, future, spec)
  problem <- stage$problem
  sds <- column_sds(problem$x, problem$weights)
  check_spread(problem, sds, spec)
  weights <- bound_weights(problem, sds)
  rescaling <- glmnet_rescaling(problem$penalty_weights)
  whole_grid <- lambda_grid(problem, weights * rescaling, spec)
  lambdas <- lambdas %||% whole_grid
  lambdas <- sort.int(unique(lambdas), decreasing = TRUE)
  if (!is.null(tau)) lambda <- lambda_for_bound(problem, lambdas, tau, weights, whole_grid[1], spec)
  if (!is.null(lambda)) lambdas <- c(lambdas[lambdas > lambda], lambda, lambdas[lambdas < lambda])
  path <- lasso_path(problem, lambdas, spec)
  spec$progress()

  cv <- NULL
  if (is.null(lambda)) {
    cv <- cross_validate(data, future, fold_splits(folds), lambdas, rescaling, spec)
    cv$choices <- rule_choices(cv)
    cv$folds <- if (!is.list(folds)) folds
    lambda <- cv$choices[[spec$rule]]
  }
  chosen <- match(lambda, lambdas)
  if (chosen > ncol(path)) stop_unreached(lambda)
  if (ncol(path) < length(lambdas)) {
    warn_plasso(
      "convergence_path", "glmnet converged at only the largest ", ncol(path), " of ",
      length(lambdas), " lambdas, so the path is short. The chosen lambda is among them."
    )
  }
  kept <- c("method", "family", "link", "standardize", "tol", "max_iter", "as_published")
  fit <- list(
    spec = c(spec[kept], penalty_weights = if (is.character(spec$penalty_weights)) "estimated"),
    lambdas = lambdas[seq_len(ncol(path))], path = path,
    cv = if (!is.null(cv)) with_sizes(cv, path),
    raw_weights = problem$penalty_weights, bound_weights = weights, rescaling = rescaling,
    x_sds = sds,
    predicted = stage$full$design, full_model = stage$full$model,
    proportions = spec$family == "binomial" && any(data$y > 0 & data$y < 1)
  )
  c(fit, fit_point(fit, stage, lambda, path[, chosen]))
}

# All that depends on the choice of lambda.
fit_point <- function(fit, stage, lambda, coef) {
  if (lambda == 0) check_finite_optimum(stage$problem, fit$spec)
  weights <- fit$bound_weights
  list(
    lambda = lambda, coef = coef, tau = weighted_norm(coef, weights),
    penalty = ifelse(is.finite(weights), lambda * fit$rescaling * weights, Inf),
    dispersion = stage_dispersion(stage, coef, fit$spec)
  )
}
