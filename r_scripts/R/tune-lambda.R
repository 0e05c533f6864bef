# Choosing lambda by cross-validation: what each fold fits, and what its losses say.

# For cross_validate(). With a refit, the path `by_size` has the fold's own model of each size
# from 0, since at one lambda the folds' sizes differ, and their losses by whole predictors.
lasso_models <- function(grid, scales, steps) {
  function(stage) {
    problem <- with_fewer_passes(stage$problem)
    lasso <- fold_path(problem, grid, scales)
    if (!stage$options$refit) {
      return(list(paths = list(by_lambda = lasso), converged = ncol(lasso)))
    }
    paths <- fold_refits(problem, lasso, steps$refitted_path)
    list(paths = paths, converged = ncol(lasso), lasso = packed_path(lasso))
  }
}

# A fold's weights rescale differently from those of all the data, so its lambdas are converted:
# one point of the grid then means the same lambda * w_j rule in every fold. A fraction refers to
# the fold's own exact path.
fold_path <- function(problem, grid, scales) {
  if (!is.null(grid$exact)) {
    weights <- bound_weights(problem, column_sds(problem$x, problem$weights))
    return(exact_coef(exact_path(problem, weights), grid$fractions))
  }
  conversion <- scales$rescaling / glmnet_rescaling(problem$penalty_weights)
  path <- lasso_path(problem, grid$lambdas * conversion)
  if (ncol(path) == 0) stop_unreached(grid$lambdas[1])
  path
}

# A size takes the last model that has it; or, if the grid steps over it, part of the next model.
# The grid is that of all the data, so the fold's empty model must be put before it.
fold_refits <- function(problem, lasso, refitted_path) {
  refits <- refitted_path(problem, lasso)
  models <- cbind(unpenalised_coef(problem), refits)
  # The first lambda gives all the data's empty model, so the fold's can stand in there.
  if (ncol(refits) == 0) refits <- models
  sizes <- path_sizes(models)
  sds <- column_sds(problem$x, problem$weights)
  skipped <- skipped_sizes(sizes)
  afters <- findInterval(skipped, cummax(sizes)) + 1
  between <- do.call(cbind, lapply(unique(afters), function(after) {
    # The lasso's coefficients give the order of entry, and the refit's say which are aliased.
    entered <- replace(lasso[, after - 1], models[, after] == 0, 0)
    cut_to_sizes(models[, after - 1], entered, skipped[afters == after], sds)
  }))
  if (!is.null(between)) models <- cbind(refitted_path(problem, between), models)
  sizes <- path_sizes(models)
  last <- best_of_each_size(sizes, -seq_along(sizes))
  positions <- last[pmax(findInterval(0:max(sizes), sizes[last]), 1)]
  list(by_lambda = refits, by_size = models[, positions, drop = FALSE])
}

# `lasso` and `path` are those of all the data: with a refit, `path` holds the refits.
tuned_by_cv <- function(scored, splits, stage, lambdas, lasso, path, steps) {
  options <- stage$options
  tried <- if (ncol(path) < ncol(lasso)) ncol(path) else length(lambdas)
  converged <- all(vapply(scored, `[[`, 0L, "converged") == tried)
  counts <- vapply(scored, function(fold) ncol(fold$packed$by_lambda$coef), 0L)
  reached <- seq_len(min(counts, ncol(path)))
  if (!converged) {
    warn_plasso(
      "convergence_folds", "glmnet did not converge in every fold, so cross-validation covers ",
      "only the largest ", length(reached), " of ", tried, " lambdas. Raise max_iter."
    )
  }
  losses <- compared_losses(scored, "by_lambda", list(reached))
  by_row <- sum(lengths(lapply(splits, `[[`, "test"))) < 3 * length(splits) &&
    !anyDuplicated(unlist(lapply(scored, `[[`, "units")))
  cv <- c(list(lambdas = lambdas[reached]), cv_curve(scored, losses, by_row))
  choices <- rule_choices(cv, stage$family)
  cv <- c(cv, loss_gaps(scored, losses, cv$mean), list(
    full_loss = held_out_mean(scored, "full_losses"),
    end_deviance = held_out_mean(scored, "end_deviance"),
    stability = stability(scored, nrow(path) - 1, reached), choices = choices,
    nonzero = path_sizes(path)[reached]
  ))
  cv$by_size <- if (options$refit) refits_by_size(scored, cv, stage, steps) else by_size(cv)
  cv$suggested_size <- suggested_size(cv$by_size, options$loss)
  if (options$refit && converged) warn_if_refits_end_early(cv, length(lambdas))
  list(
    lambda = choices[[options$rule]], cv = cv, cv_curve = cv,
    fold_lassos = lapply(scored, function(fold) fold$lasso %||% fold$packed$by_lambda),
    fold_models = fold_models(scored, if (options$refit) "by_size" else "by_lambda")
  )
}

# For each of the p predictors and each lambda `reached`, the share of folds that select it.
stability <- function(scored, p, reached) {
  votes <- matrix(0, p, length(reached))
  for (fold in scored) {
    path <- fold$packed$by_lambda
    votes[path$columns, ] <- votes[path$columns, ] + (path$coef[-1, reached] != 0)
  }
  votes / length(scored)
}

# The lambda of least loss, and the largest within one standard error of it, and within one
# standard deviation between folds.
rule_choices <- function(cv, family) {
  if (!any(is.finite(cv$mean))) {
    stop_input(
      "The held-out loss is infinite at every lambda, so none can be chosen.",
      if (family$link == "inverse") " The inverse link gives some row no mean: use the log link."
    )
  }
  best <- which.min(cv$mean)
  within <- function(margin) cv$lambdas[which(cv$mean <= cv$mean[best] + margin)[1]]
  list(min = within(0), `1se` = within(cv$se[best]), `1sd` = within(cv$se[best] * sqrt(cv$units)))
}

# The best lambda of each size, and its loss.
by_size <- function(cv) {
  best <- best_of_each_size(cv$nonzero, cv$mean)
  losses <- cv[c("mean", "excess", "excess_se", "behind_best", "behind_best_se")]
  c(list(size = cv$nonzero[best], lambda = cv$lambdas[best]), lapply(losses, `[`, best))
}

# A lambda for each size, and the loss of each fold's own model of that size, or else its largest.
refits_by_size <- function(scored, cv, stage, steps) {
  on_grid <- by_size(cv)
  skipped <- skipped_sizes(cv$nonzero)
  between <- steps$lambdas_of_sizes(stage$problem, cv$lambdas, cv$nonzero, skipped)
  table <- list(size = c(on_grid$size, skipped), lambda = c(on_grid$lambda, between))
  table <- lapply(table, `[`, order(table$size))
  c(table, loss_table(scored, compared_losses(scored, "by_size", list(table$size + 1))))
}

warn_if_refits_end_early <- function(cv, asked_count) {
  last <- length(cv$mean)
  if (last < asked_count && cv$mean[last] <= min(cv$mean)) {
    warn_plasso(
      "refit_end", "The best refit is the last one that exists in every fold: larger models ",
      "separate the response, or have too many columns for the rows. One of those might predict ",
      "better. Fit with no refit, or refit to a full model that shrinks more."
    )
  }
}
