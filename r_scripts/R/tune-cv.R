# The one cross-validation loop. Each fold refits the full model and the penalty weights, and
# is scored against the observed y: the predictive means carry no noise, so scoring against
# them would always choose the smallest lambda.

shuffled_folds <- function(n, count) sample(rep(seq_len(count), length.out = n))

# As cv.glmnet draws them after set.seed(seed).
draw_folds <- function(n, count, seed) with_seed(seed, shuffled_folds(n, count))

# `folds` is one id for each row, or already a list of `train` and `test` row numbers.
fold_splits <- function(folds) {
  if (is.list(folds)) {
    return(folds)
  }
  lapply(sort(unique(folds)), function(id) {
    list(train = which(folds != id), test = which(folds == id))
  })
}

cross_validate <- function(data, future, folds, grid, scales, spec) {
  splits <- fold_splits(folds)
  warn_if_table_of_counts(data)
  if (spec$grid == "fraction") {
    counted <- data$weights > 0
    sizes <- c(sum(counted), vapply(splits, function(split) sum(counted[split$train]), 0L))
    warn_if_fractions_unsafe(sizes, sum(is.finite(scales$raw_weights)))
  }
  tested <- sum(vapply(splits, function(split) length(split$test), 0L))
  # With fewer than three rows in a fold, cv.glmnet takes its standard error over rows.
  by_row <- tested / length(splits) < 3
  if (spec$family == "binomial") {
    # cv.glmnet's 1e-5, unless a class is so rare that it would flatten the whole curve.
    rate <- weighted_means(data$y, data$weights)
    spec$edge <- min(1e-5, rate / 100, (1 - rate) / 100)
  }
  scored <- list()
  for (fold in seq_along(splits)) {
    held_out <- take_rows(data, splits[[fold]]$test)
    if (any(held_out$weights > 0)) {
      scored[[length(scored) + 1]] <- within_fold(fold, {
        training <- training_rows(data, splits[[fold]], held_out)
        stage <- fit_stage(training, future, spec, fold, held_out)
        lasso <- fold_path(stage$problem, grid, scales, spec)
        path <- if (spec$refit) refitted_path(stage$problem, lasso, spec) else lasso
        if (ncol(path) == 0) stop_no_refit(stage$problem, lasso[, 1], grid$lambdas[1], spec)
        c(
          score_fold(stage, path, held_out, by_row, spec),
          list(converged = ncol(lasso), order = entry_order(lasso, scales$x_sds)$columns)
        )
      })
      stage <- training <- lasso <- path <- NULL
      # R collects lazily, and would hold several folds' copies of a large x at once.
      if (length(data$x) > 5e6) gc(full = FALSE)
    }
    spec$progress()
  }
  if (length(scored) < 2) stop_input("Cross-validation needs two folds with positive weight.")
  cv <- summarise_folds(scored, grid$lambdas, ncol(data$x))
  cv$choices <- rule_choices(cv)
  cv$folds <- if (!is.list(folds)) folds
  cv
}

# A fold's weights rescale differently from those of all the data, so its lambdas are converted:
# one point of the grid then means the same lambda * w_j rule in every fold. A fraction refers to
# the fold's own exact path.
fold_path <- function(problem, grid, scales, spec) {
  if (spec$grid == "fraction") {
    weights <- bound_weights(problem, column_sds(problem$x, problem$weights))
    return(exact_coef(exact_path(problem, weights), grid$fractions))
  }
  conversion <- scales$rescaling / glmnet_rescaling(problem$penalty_weights)
  path <- lasso_path(problem, grid$lambdas * conversion, spec)
  if (ncol(path) == 0) stop_unreached(grid$lambdas[1])
  path
}

training_rows <- function(data, split, held_out) {
  rows <- take_rows(data, split$train)
  if (!is.null(data$gram) && all(tabulate(c(split$train, split$test), nrow(data$x)) == 1)) {
    rows$gram <- gram_without(data, held_out)
  }
  rows
}

# Each held-out row's loss under each column of `eta`.
row_losses <- function(eta, held_out, dispersion, w, spec) {
  losses <- if (spec$loss == "pps") {
    if (!is.null(dispersion)) dispersion <- each_row(dispersion, NROW(eta)) * (w %||% 1)
    -log_density(held_out$y, eta, spec, dispersion, held_out$weights)
  } else {
    unit_deviance(held_out$y, eta, spec) / (w %||% 1)
  }
  if (anyNA(losses)) losses[is.na(losses)] <- Inf
  losses
}

score_fold <- function(stage, path, held_out, by_row, spec) {
  full <- stage$full
  dispersion <- if (spec$loss == "pps") stage_dispersion(stage, path, spec)
  w <- if (spec$loss_uses_w) full$held_out$w
  eta <- linear_predictor(path, held_out)
  losses <- row_losses(eta, held_out, dispersion, w, spec)
  end_deviance <- unit_deviance(held_out$y, eta[, ncol(eta)], spec)
  # lasso and alasso have no full model: the end of their path stands in for it.
  full_loss <- losses[, ncol(losses)]
  if (!is.null(full$held_out)) {
    eta <- apply_link(full$held_out$mean, spec)
    dispersion <- dispersion[ncol(path)]
    if (spec$loss == "pps" && !is.null(full$held_out$w)) {
      dispersion <- full$model$s2
      w <- full$held_out$w
    }
    full_loss <- row_losses(eta, held_out, dispersion, w, spec)
  }
  weights <- held_out$weights
  if (!all(weights > 0)) {
    losses <- losses[weights > 0, , drop = FALSE]
    full_loss <- full_loss[weights > 0]
    weights <- weights[weights > 0]
  }
  list(
    loss = if (by_row) losses else t(weighted_means(losses, weights)),
    weight = if (by_row) weights else sum(weights),
    row_weights = weights, row_losses = losses, full_losses = full_loss,
    end_deviance = sum((held_out$weights * end_deviance)[held_out$weights > 0]),
    selected = which(path != 0)
  )
}

# `mean` and `se` are cv.glmnet's cvm and cvsd. `excess` is the loss above the full model's.
# A full model can overfit, so `behind_best` is the loss above the better of it and the path's
# best. Both have standard errors from the paired differences of single rows.
summarise_folds <- function(scored, lambdas, p) {
  reached <- seq_len(min(vapply(scored, function(fold) ncol(fold$loss), 0L)))
  converged <- all(vapply(scored, `[[`, 0L, "converged") == length(lambdas))
  if (!converged) {
    warn_plasso(
      "convergence_folds", "glmnet did not converge in every fold, so cross-validation covers ",
      "only the largest ", length(reached), " of ", length(lambdas), " lambdas. Raise max_iter ",
      "or tol."
    )
  }
  add <- function(part) Reduce(`+`, lapply(scored, part))
  losses <- do.call(rbind, lapply(scored, function(fold) fold$loss[, reached, drop = FALSE]))
  weights <- unlist(lapply(scored, `[[`, "weight"))
  mean <- weighted_means(losses, weights)
  total <- add(function(fold) sum(fold$row_weights))
  full <- add(function(fold) sum(fold$row_weights * fold$full_losses)) / total
  paired_se <- function(gap, baseline) {
    sums <- add(function(fold) crossprod(fold$row_weights, gaps_squared(fold, baseline))[reached])
    sqrt(pmax(sums / total - gap^2, 0) / (add(function(fold) length(fold$row_weights)) - 1))
  }
  votes <- tabulate(unlist(lapply(scored, `[[`, "selected")), (p + 1) * length(reached))
  best <- which.min(mean)
  excess_se <- paired_se(mean - full, NULL)
  full_is_best <- !isTRUE(mean[best] < full)
  list(
    lambdas = lambdas[reached], mean = mean, units = length(weights),
    se = sqrt(weighted_means(centred(losses, mean)^2, weights) / (length(weights) - 1)),
    full_loss = full, excess = mean - full, excess_se = excess_se,
    behind_best = mean - min(full, mean[best]),
    behind_best_se = if (full_is_best) excess_se else paired_se(mean - mean[best], best),
    end_deviance = add(function(fold) fold$end_deviance) / total,
    stability = matrix(votes, p + 1)[-1, , drop = FALSE] / length(scored),
    orders = lapply(scored, `[[`, "order"), converged = converged
  )
}

# Each row's squared gap to the path's model number `baseline`, or else to the full model.
gaps_squared <- function(fold, baseline) {
  (fold$row_losses - if (is.null(baseline)) fold$full_losses else fold$row_losses[, baseline])^2
}

# The lambda of least loss, and the largest within one standard error of it, and within one
# standard deviation between folds.
rule_choices <- function(cv) {
  if (!any(is.finite(cv$mean))) {
    stop_input("The held-out loss is infinite at every lambda, so none can be chosen.")
  }
  best <- which.min(cv$mean)
  within <- function(margin) cv$lambdas[which(cv$mean <= cv$mean[best] + margin)[1]]
  list(min = within(0), `1se` = within(cv$se[best]), `1sd` = within(cv$se[best] * sqrt(cv$units)))
}
