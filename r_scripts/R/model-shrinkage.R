# A full model that learns how much to shrink: the mean of a ridge, which suits many small effects,
# and a lasso, which suits a few large ones. docs/shrinkage.md defines it.

prior_shrinkage <- function() list(name = "shrinkage")

shrinkage_model <- function(rows, prior, spec) {
  total <- sum(rows$weights)
  if (total <= 3 || nrow(rows$x) <= 3) {
    stop_input(
      "The shrinkage prior needs more than 3 rows, and has ", format(min(total, nrow(rows$x))),
      ". A row counts as often as its sample weight says, unless normalize_weights is set."
    )
  }
  standard <- standardised(rows)
  ridge <- averaged_ridge(standard, spec)
  coef <- (ridge$coef + averaged_lasso(standard, spec)) / 2
  slopes <- coef[-1] / standard$sds
  model <- list(coef = c(coef[1] - sum(standard$x_mean * slopes), slopes), learns_shrinkage = TRUE)
  if (has_dispersion(spec)) {
    model <- c(model, list(dispersion = ridge$objective / (total - 3), df = total - 1))
  }
  if (spec$family == "gaussian" || !spec$in_fold) {
    eta <- drop(linear_predictor(model$coef, rows))
    rows$weights <- rows$weights * fisher_information(eta, spec)
    if (spec$family != "gaussian") rows$gram <- NULL
    # The intercept's prior is flat, to the last digit.
    variances <- c(1e100, 1 / (ridge$penalty * standard$sds^2))
    prior <- list(name = "conjugate", m = 0 * coef, v = variances)
    model$covariance <- conjugate_posterior(rows, prior, NULL)$covariance
  }
  model
}

standardised <- function(rows) {
  x_mean <- weighted_means(rows$x, rows$weights)
  sds <- column_sds(rows$x, rows$weights)
  z <- centred(rows$x, x_mean) / each_row(sds, nrow(rows$x))
  rows <- make_rows(z, rows$y, rows$weights, rows$offset, clusters = rows$clusters)
  c(rows, list(x_mean = x_mean, sds = sds))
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
  components <- principal_components(rows)
  x <- cbind(1, components$scores)
  fit <- list(coef = null_start(rows, spec, ncol(x)))
  coef <- NULL
  objectives <- scores <- numeric()
  for (k in seq_along(ratios)) {
    precision <- c(0, rep(penalties[k], ncol(x) - 1))
    fit <- component_ridge(x, rows, spec, fit$coef, precision) %||% break
    coef <- cbind(coef, fit$coef)
    objectives[k] <- fit$objective
    scores[k] <- misfit(fit$objective, sum(rows$weights) - 1, spec) + fit$log_determinant -
      sum(log(precision[-1])) - 2 * log(ratios[k] / (1 + ratios[k])^2)
    # The rest would weigh nothing.
    if (scores[k] > min(scores) + 80) break
  }
  if (is.null(coef)) stop_no_ridge(rows)
  weights <- soft_minimum(scores)
  coef <- drop(coef %*% weights)
  list(
    coef = c(coef[1], components$slopes(coef[-1])), objective = sum(weights * objectives),
    penalty = exp(sum(weights * log(penalties[seq_along(weights)]))),
    score = min(scores) + 2 * log(max(weights))
  )
}

stop_no_ridge <- function(rows) {
  stop_convergence(
    "The shrinkage prior's ridge has no fit. Try another prior.", offset_advice(rows)
  )
}

# With orthogonal columns, the Gaussian ridge needs no solver.
component_ridge <- function(x, rows, spec, start, precision) {
  if (spec$family != "gaussian") {
    fit <- damped_newton(x, rows, spec, start, precision) %||% return(NULL)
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
averaged_lasso <- function(rows, spec) {
  problem_of <- function(rows) {
    weights <- replace(rep(1, ncol(rows$x)), constant_columns(rows$x), Inf)
    c(rows, list(penalty_weights = weights, standardize = FALSE))
  }
  spec$on_the_way <- TRUE
  problem <- problem_of(rows)
  lambdas <- lambda_grid(problem, problem$penalty_weights, spec)
  lambdas <- lambdas[seq.int(1, length(lambdas), 3)]
  path <- lasso_path(problem, lambdas, spec)
  folds <- inner_folds(rows)
  spec$edge <- 1e-5
  deviance <- numeric(ncol(path))
  for (fold in unique(folds)) {
    training <- take_rows(rows, folds != fold)
    if (training$y[1] %in% mean_edges(spec) && is_constant(training$y)) next
    held_out <- take_rows(rows, folds == fold)
    coef <- lasso_path(problem_of(training), lambdas[seq_along(deviance)], spec)
    if (ncol(coef) == 0) stop_unreached(lambdas[1])
    losses <- unit_deviance(held_out$y, linear_predictor(coef, held_out), spec)
    deviance <- deviance[seq_len(ncol(coef))] + drop(crossprod(held_out$weights, losses))
  }
  deviance[!is.finite(deviance)] <- .Machine$double.xmax
  weights <- soft_minimum(misfit(deviance, sum(rows$weights), spec))
  drop(path[, seq_along(weights), drop = FALSE] %*% weights)
}

# Dealing the rows to five folds in the order of y spreads a rare class, and needs no random
# numbers. Clusters are dealt whole, in the order of their mean y.
inner_folds <- function(rows) {
  if (is.null(rows$clusters)) {
    return(rank(rows$y, ties.method = "first") %% 5)
  }
  ids <- match(rows$clusters, unique(rows$clusters))
  if (max(ids) < 2) stop_input("The shrinkage prior needs two clusters or more to train on.")
  sums <- rowsum(rows$weights * cbind(rows$y, 1), ids)
  # Rounding must not break a tie.
  unname(rank(signif(sums[, 1] / sums[, 2], 12), ties.method = "first") %% 5)[ids]
}
