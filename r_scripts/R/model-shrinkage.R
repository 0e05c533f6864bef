# A full model that learns how much to shrink: the mean of a ridge, which suits many small effects,
# and a lasso, which suits a few large ones. docs/shrinkage.md defines it.

prior_shrinkage <- function() list(name = "shrinkage")

shrinkage_model <- function(rows, prior, spec) {
  check_enough_rows(rows, prior)
  total <- sum(rows$weights)
  standard <- standardised(rows)
  ridge <- averaged_ridge(standard, spec)
  coef <- (about_means(ridge$coef / c(1, standard$sds), -standard$x_mean) +
    averaged_lasso(rows, standard, ridge, spec)) / 2
  model <- list(coef = coef, learns_shrinkage = TRUE)
  if (has_dispersion(spec)) {
    model <- c(model, list(dispersion = ridge$objective / (total - 3), df = total - 1))
  }
  if (!spec$in_fold || needs_w(spec, TRUE)) {
    eta <- drop(linear_predictor(model$coef, rows))
    rows$weights <- rows$weights * fisher_information(eta, spec)
    # The intercept's prior is flat, to the last digit.
    variances <- c(1e100, 1 / (ridge$penalty * standard$sds^2))
    prior <- list(name = "conjugate", m = 0 * coef, v = variances)
    model$covariance <- conjugate_posterior(rows, prior, NULL)$covariance
  }
  model
}

# By their own means and sds, or by those of the rows `like`.
standardised <- function(rows, like = NULL) {
  x_mean <- like$x_mean %||% weighted_means(rows$x, rows$weights)
  sds <- like$sds %||% column_sds(rows$x, rows$weights)
  z <- centred(rows$x, x_mean) / each_row(sds, nrow(rows$x))
  c(make_rows(z, rows$y, rows$weights, rows$offset), list(x_mean = x_mean, sds = sds))
}

# Weights proportional to exp(-score / 2).
soft_minimum <- function(scores) {
  weights <- exp((min(scores) - scores) / 2)
  weights / sum(weights)
}

# A deviance as -2 log likelihood of `count` rows. An unknown dispersion is integrated out.
misfit <- function(deviance, count, spec) {
  if (has_dispersion(spec)) count * log(pmax(deviance, 1e-300)) else deviance
}

# Minimises deviance + penalty |slopes|^2 for each ratio of signal to noise, and averages by the
# evidence. The prior makes ratio / (1 + ratio) uniform.
averaged_ridge <- function(rows, spec) {
  ratios <- 10^(-6:16 / 2)
  information <- weighted_means(fisher_information(null_predictor(rows, spec), spec), rows$weights)
  if (!is.finite(information)) stop_no_ridge(rows)
  penalties <- information * max(ncol(rows$x), 1) / ratios
  # Rotation spares a Gaussian ridge its solver, and a wide one most of its columns.
  components <- if (spec$family == "gaussian" || ncol(rows$x) >= nrow(rows$x)) {
    principal_components(rows)
  } else {
    list(scores = rows$x, slopes = identity)
  }
  x <- cbind(1, components$scores)
  coef <- matrix(0, ncol(x), length(ratios))
  objectives <- numeric(length(ratios))
  scores <- rep(Inf, length(ratios))
  fit <- NULL
  # From the ratio 1 down, and then up, until the rest would weigh less than `tol`.
  for (way in list(7:1, 8:length(ratios))) {
    if (is.finite(scores[7])) fit <- middle
    for (k in way) {
      precision <- c(0, rep(penalties[k], ncol(x) - 1))
      fit <- component_ridge(x, rows, spec, fit, precision) %||% if (k > 7) break else next
      if (k == 7) middle <- fit
      coef[, k] <- fit$coef
      objectives[k] <- fit$objective
      alone <- misfit(fit$objective, sum(rows$weights) - 1, spec)
      scores[k] <- alone + fit$log_determinant - sum(log(precision[-1])) -
        2 * log(ratios[k] / (1 + ratios[k])^2)
      # On the way down the other terms shrink, but not below the intercept's.
      least <- if (k > 7) scores[k] else alone + log(information * sum(rows$weights))
      if (least > min(scores) - 2 * log(spec$tol / 10)) break
    }
  }
  if (!any(is.finite(scores))) stop_no_ridge(rows)
  weights <- soft_minimum(scores)
  coef <- drop(coef %*% weights)
  list(
    coef = c(coef[1], components$slopes(coef[-1])), objective = sum(weights * objectives),
    penalty = exp(sum(weights * log(penalties))), score = min(scores) + 2 * log(max(weights)),
    unit_hessian = if (!is.null(fit$hessian)) fit$hessian / sum(rows$weights)
  )
}

stop_no_ridge <- function(rows) {
  stop_convergence(
    "The shrinkage prior's ridge has no fit. Try another prior.", offset_advice(rows)
  )
}

# With orthogonal columns, the Gaussian ridge needs no solver. Others start from the fit `before`.
component_ridge <- function(x, rows, spec, before, precision) {
  if (spec$family != "gaussian") {
    start <- before$coef %||% null_start(rows, spec, ncol(x))
    start <- borrowed_steps(x, rows, spec, start, before$hessian, precision)
    long <- is_long(rows, spec, 20)
    settled <- max(if (long) 3 * sqrt(spec$tol), 1e-7)
    fit <- damped_newton(x, rows, spec, start, precision, settled) %||% return(NULL)
    if (long) fit$hessian <- crossprod(fit$root) - diag(precision)
    return(c(fit, log_determinant = sum(log(diag(fit$root)^2))))
  }
  curvature <- drop(crossprod(rows$weights, x^2)) + precision
  coef <- drop(crossprod(x, rows$weights * less_offset(rows$y, rows))) / curvature
  deviance <- total_deviance(rows, drop(plus_offset(x %*% coef, rows)), spec)
  list(
    coef = coef, objective = deviance + sum(precision * coef^2),
    log_determinant = sum(log(curvature))
  )
}

# A ridge is the same in rotated columns, and at most n - 1 of those vary. `slopes` rotates back.
principal_components <- function(rows) {
  if (ncol(rows$x) == 0) {
    return(list(scores = rows$x, slopes = identity))
  }
  weighted <- rows$x * sqrt(rows$weights)
  is_wide <- ncol(weighted) > nrow(weighted)
  squares <- eigen(tcrossprod(if (is_wide) weighted else t(weighted)), symmetric = TRUE)
  kept <- squares$values > 1e-13 * squares$values[1]
  vectors <- squares$vectors[, kept, drop = FALSE]
  if (!is_wide) {
    return(list(scores = rows$x %*% vectors, slopes = function(coef) drop(vectors %*% coef)))
  }
  lengths <- sqrt(squares$values[kept])
  list(
    scores = vectors * each_row(lengths, nrow(vectors)) / sqrt(rows$weights),
    slopes = function(coef) drop(crossprod(weighted, vectors %*% (coef / lengths)))
  )
}

# The lasso on y, averaged over its path by the cross-validated likelihood.
averaged_lasso <- function(rows, standard, ridge, spec) {
  near <- ridge$coef
  problem_of <- function(rows) {
    weights <- replace(rep(1, ncol(rows$x)), constant_columns(rows$x), Inf)
    c(rows, list(penalty_weights = weights, standardize = FALSE), list(
      near = near, unit_hessian = ridge$unit_hessian
    ))
  }
  unstandardised <- function(path) {
    slopes <- path[-1, , drop = FALSE] / standard$sds
    rbind(path[1, ] - crossprod(standard$x_mean, slopes), slopes)
  }
  spec$on_the_way <- TRUE
  spec$edge <- 1e-5
  problem <- problem_of(standard)
  lambdas <- lambda_grid(problem, problem$penalty_weights, spec)
  lambdas <- lambdas[seq.int(1, length(lambdas), 3)]
  path <- lasso_path(problem, lambdas, spec)
  if (ncol(path) > 0) near <- path[, ncol(path)]
  folds <- if (is.null(rows$inner)) inner_folds(rows) else seq_along(rows$inner)
  deviance <- numeric(ncol(path))
  for (fold in unique(folds)) {
    short <- rows$inner[[fold]]
    training <- if (is.null(short)) {
      take_rows(standard, folds != fold)
    } else {
      standardised(short$training, standard)
    }
    if (training$y[1] %in% mean_edges(spec) && is_constant(training$y)) next
    coef <- lasso_path(problem_of(training), lambdas[seq_along(deviance)], spec)
    if (ncol(coef) == 0) stop_unreached(lambdas[1])
    deviance <- deviance[seq_len(ncol(coef))] + if (is.null(short)) {
      held_out <- take_rows(standard, folds == fold)
      losses <- unit_deviance(held_out$y, linear_predictor(coef, held_out), spec)
      drop(crossprod(held_out$weights, losses))
    } else {
      short$deviance(unstandardised(coef))
    }
  }
  deviance[!is.finite(deviance)] <- .Machine$double.xmax
  weights <- soft_minimum(misfit(deviance, sum(rows$weights), spec))
  drop(unstandardised(path[, seq_along(weights), drop = FALSE] %*% weights))
}
