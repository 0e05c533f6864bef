# What a fit holds. Saved fits have these names.

# All that does not depend on the choice of lambda. With a refit, `path` holds the refits, and
# `lasso_path` what chose their columns.
recorded_fit <- function(stage, grid, lasso, path, tuned, scales) {
  y <- stage$training$y
  lasso <- if (ncol(path) < ncol(lasso)) lasso[, seq_len(ncol(path)), drop = FALSE] else lasso
  fit <- list(
    spec = stage$options$spec, lambdas = grid$lambdas, path = path, cv = tuned[["cv"]],
    predicted = stage$full$design, full_model = stage$full$model,
    proportions = stage$family$is_binary && has_proportions(y),
    ranking = ranking(lasso, grid$lambdas, scales$x_sds, tuned$fold_lassos)
  )
  fit$gcv <- tuned$gcv
  fit$fold_models <- tuned$fold_models
  fit$spec$overdispersion <- stage$family$overdispersion
  if (stage$options$refit) fit$lasso_path <- lasso
  if (!is.null(grid$exact)) {
    fit$fractions <- grid$fractions
    fit$knots <- grid$exact[c("lambdas", "fractions", "end_norm")]
  }
  c(fit, scales)
}

# The fit, with all that depends on the choice of lambda, which is one of its `lambdas`.
at_point <- function(fit, stage, lambda) {
  options <- stage$options
  position <- match(lambda, fit$lambdas)
  coef <- fit$path[, position]
  if (lambda == 0) check_finite_optimum(stage$problem)
  weights <- fit$bound_weights
  lasso <- (fit$lasso_path %||% fit$path)[, position]
  is_refitted <- options$refit & lasso[-1] != 0
  free <- which(is.finite(weights) & (lambda * weights == 0 | is_refitted))
  # A refit has already set any aliased column to 0.
  may_alias <- length(free) > 1 && !(options$refit && all(coef[free + 1] != 0))
  column_table <- options$column_table
  fit$estimable <- if (may_alias) estimable_coef(stage$problem, coef, free, column_table$group)
  is_hierarchical <- isTRUE(fit$full_model$is_hierarchical)
  estimable <- replace(coef, is.na(fit$estimable), 0)
  warn_if_twins(stage$problem, estimable, column_table, is_hierarchical)
  dispersion <- sparse_dispersion(stage, coef)
  useless_intervals <- has_useless_intervals(stage, dispersion)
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
