# Scores on held-out rows: of one fit, or of whole procedures on the same splits.

# As plasso_compare() with metrics, for a fit that never saw these rows.
plasso_evaluate <- function(fit, x, y, weights = NULL, offset = NULL, clusters = NULL,
                            normalize_weights = NULL, variance = NULL) {
  if (isTRUE(normalize_weights) && is.null(weights)) {
    stop_input("normalize_weights has no meaning without {weights}.")
  }
  scored <- plasso_pps(fit, x, y, weights, offset, variance = variance)
  family <- family_of(fit$spec)
  rows <- list(y = y, weights = weights %||% scored$weights, clusters = clusters)
  is_survey <- !is.null(weights) && (normalize_weights %||% isTRUE(fit$spec$normalize_weights))
  if (is_survey) {
    check_observed(rows, family$name, normalize_weights = TRUE)
    rows$weights <- counted_weights(rows, list(normalize_weights = TRUE))
    rows$clusters <- clusters %||% seq_along(y)
  }
  counted <- seq_along(y)
  if (min(rows$weights) == 0) {
    counted <- which(rows$weights > 0)
    rows <- lapply(rows, `[`, counted)
  }
  with_default_arithmetic({
    mu <- family$linkinv(scored$eta)
    if (!all(is.finite(mu))) {
      k <- which(!is.finite(mu))[1]
      stop_input("The link gives no finite mean in {row}.", row = counted[k])
    }
    units <- with_totals(list(weights = scored$weights, clusters = rows$clusters))
    table <- list(pps = scored$pps, se = error_of_mean(units, scored$scores))
    held_out <- list(row = counted, observed = rows$y, means = list(model = mu))
    # One sort serves the AUC, the slope and the groups.
    ranked <- quick_order(mu, ties = if (family$is_binary) scored$eta else mu)
    rows <- with_totals(lapply(rows, `[`, ranked), family$is_binary)
    mu <- mu[ranked]
    unit <- if (family$is_binary) event_weight(rows, mu)
    table <- c(table, held_out_metrics(rows, scored$eta[ranked], family, mu = mu, unit = unit))
    warn_if_metrics_unsound(rows, table, mu, unit)
    held_out$calibration <- list(model = calibration_groups(rows, mu, family$is_binary))
    c(table, list(held_out = held_out))
  })
}

# As order(values, ties), if `ties` rises with the values. R sorts small whole numbers much faster,
# and they leave it only short runs.
quick_order <- function(values, ties) {
  low <- min(values)
  order(as.integer((values - low) / max(max(values) - low, 1e-300) * 9e4), ties)
}

# `settings` is a named list with, for each method, the arguments of plasso_fit() that are not rows.
# A `reference` that is not a function is a list, with its answers for each split. Each fit chooses
# its model from its own training rows, unless `size` or `budget` does. With `time`, the splits and
# each fit's own folds train on the past. With `metrics`, the table has more columns, and `held_out`
# has the predictions behind them.
plasso_compare <- function(x, y, settings, splits = 5, seed = 0, weights = NULL, offset = NULL,
                           progress = function() NULL, clusters = NULL, metrics = FALSE,
                           size = NULL, budget = NULL, time = NULL) {
  shared <- Find(function(setting) !is.null(setting$prior), settings) %||% settings[[1]]
  data <- make_rows(x, y, weights, offset, shared$prior$alpha0, clusters)
  check_data(
    data, shared$family %||% "gaussian", NULL, !is.null(weights), shared$normalize_weights,
    takes_na = any(vapply(settings, function(setting) isTRUE(setting$impute), TRUE))
  )
  if (!is.null(time)) splits <- time_splits(splits, time, weights, clusters, "splits")
  splits <- scored_splits(fold_splits(checked_folds(splits, data, seed, "splits")), data$weights)
  # Every split's model predicts these, to show how far the models agree.
  common <- if (metrics) unique(round(seq(1, nrow(x), length.out = 500)))
  settings <- lapply(settings, with_choice, size, budget)
  search <- Find(function(setting) !is.null(setting$search), settings)$search
  if (!is.null(settings$full)) settings$full$is_full <- TRUE
  scored <- gathering_warnings(lapply(settings, function(setting) {
    results <- lapply(splits, function(split) {
      on.exit(progress())
      if (!is.null(time) && has_inner_folds(setting)) {
        past <- split$train
        count <- setting$folds %||% 5
        setting$folds <- time_splits(count, time[past], weights[past], clusters[past])
      }
      score_split(rows_for_method(data, split, setting, search), split, setting, common, search)
    })
    joined <- function(name) unlist(lapply(results, `[[`, name))
    names <- c("scores", "weights", "size", "eta", "common")
    c(sapply(names, joined, simplify = FALSE), results[[1]]["family"])
  }))
  tests <- lapply(splits, `[[`, "test")
  data$clusters <- error_units(data, splits, settings[[1]]$normalize_weights)
  held_out <- lapply(data[c("y", "weights", "clusters")], `[`, unlist(tests))
  held_out$split <- rep(seq_along(tests), lengths(tests))
  table <- score_table(scored, held_out$clusters)
  if (!metrics) {
    return(table)
  }
  # A row's luck meets the model's only if the splits train on each other's held-out rows.
  are_crossed <- length(tests) > 1 && is.null(time)
  with_metrics(table, scored, held_out, tests, sum(data$weights > 0), are_crossed)
}

has_inner_folds <- function(setting) cross_validates(setting) && is.null(setting$is_full)

# The splits that hold out any weight, each with its `number` among all of them.
scored_splits <- function(splits, weights) {
  splits <- Map(function(split, number) {
    list(train = split$train, test = split$test[weights[split$test] > 0], number = number)
  }, splits, seq_along(splits))
  splits <- Filter(function(split) length(split$test) > 0, splits)
  if (length(splits) == 0) stop_input("{weights} is zero for every held-out row.")
  splits
}

# A lasso moves to its `size` once it is fitted. A search goes straight there.
with_choice <- function(setting, size, budget) {
  if (is.null(setting$search)) {
    setting$size <- size
    return(setting)
  }
  setting$search$size <- size
  setting$search$budget <- budget
  setting$search <- checked_search(setting$search)
  setting
}

# A lasso cannot fill missing values, so it gets the rows as the search's full model does.
rows_for_method <- function(data, split, setting, search) {
  if (is.null(setting$search) && anyNA(data$x)) {
    training <- take_rows(data, split$train)
    training$weights <- counted_weights(training, setting)
    column_table <- describe_columns(ncol(data$x), variables = search$needs)
    options <- list(impute = TRUE, column_table = column_table, spec = search)
    data$x <- filled_sets(list(rows = training, all = data), options)$all$x
  }
  data
}

score_split <- function(data, split, setting, common, search) {
  if (!is.null(setting$is_full)) {
    return(score_full_model(data, split, setting, common))
  }
  fit <- fit_to_split(take_rows(data, split$train), split, setting, search)
  test <- take_rows(data, split$test)
  shared <- take_rows(data, common)
  c(plasso_pps(fit, test$x, test$y, test$weights, test$offset), list(
    size = fit$selection$size %||% sum(fit$coef[-1] != 0), family = family_of(fit$spec),
    common = if (!is.null(common)) plasso_predict(fit, shared$x, shared$offset)$link
  ))
}

# The method "full": the model that a search would imitate, with every variable.
score_full_model <- function(data, split, setting, common) {
  setting$is_full <- NULL
  setting$held_out <- take_rows(data, c(split$test, common))
  train <- take_rows(data, split$train)
  full <- fit_to_split(train, split, setting, NULL)
  tested <- seq_along(split$test)
  are_proportions <- any(train$y > 0 & train$y < 1 & train$weights > 0)
  scored <- log_scores(
    take_rows(data, split$test), full$eta[tested], full$family, full$dispersion[tested],
    are_proportions
  )
  c(scored, list(size = setting$search$count, family = full$family, common = full$eta[-tested]))
}

fit_to_split <- function(train, split, setting, search) {
  if (!is.null(setting$prior$alpha0)) setting$prior$alpha0 <- setting$prior$alpha0[split$train]
  if (is.list(setting$reference)) setting$reference <- setting$reference[[split$number]]
  count <- length(unique(train$clusters))
  draws_folds <- cross_validates(setting) && !is.list(setting$folds) && is.null(setting$held_out)
  if (count > 0 && draws_folds && count < (setting$folds %||% 5)) {
    stop_input("A split trains on only ", count, " clusters. Set folds to that many at most.")
  }
  size <- setting[["size"]]
  arguments <- c(row_arguments(train), setting[names(setting) != "size"])
  about_split <- function(raised) {
    # A split's coefficients are never shown, so it is no news that some are not estimable.
    if (identical(raised$kind, "aliased")) invokeRestart("muffleWarning")
    if (!is.null(raised[["row"]])) raised$row <- split$train[raised$row]
    worded(raised)
  }
  changing_conditions(change = about_split, {
    fit <- do.call(plasso_fit, c(arguments, is_split = TRUE))
    if (!is.null(size)) {
      fit <- at_most(fit, row_arguments(arguments), size)
    } else if (is.null(setting$search) && !is.null(search$budget) && !is.null(search$prices)) {
      fit <- lasso_within_budget(fit, row_arguments(arguments), search)
    }
    fit
  })
}

# A lasso keeps to the search's budget too. If its own choice costs more, it takes the best of the
# models on its path that do not.
lasso_within_budget <- function(fit, rows, search) {
  is_affordable <- apply(fit$path[-1, , drop = FALSE] != 0, 2, function(is_used) {
    within_budget(cost_of(setdiff(search$needs[is_used, ], 0), search), search$budget) > 0
  })
  if (is_affordable[match(fit$lambda, fit$lambdas)]) {
    return(fit)
  }
  if (!any(is_affordable)) stop_input("No model on ", fit$spec$method, "'s path is within budget.")
  # With a fixed lambda, the best is the least shrunk.
  losses <- c(fit$cv$mean, fit$gcv$score)[seq_along(fit$lambdas)] %||% fit$lambdas
  best <- which(is_affordable)[which.min(losses[is_affordable])]
  do.call(plasso_at, c(list(fit), rows, lambda = fit$lambdas[best]))
}

# A split's path may lack the size, and then the largest below it will have to do.
at_most <- function(fit, rows, size) {
  moved <- function(size) do.call(plasso_at, c(list(fit), rows, size = size))
  sizes <- path_sizes(fit$path)
  tryCatch(moved(size), plasso_input = function(error) {
    if (size < min(sizes) || size %in% sizes) stop(error)
    moved(max(sizes[sizes < size]))
  })
}

score_table <- function(scored, clusters) {
  weights <- scored[[1]]$weights
  scores <- vapply(scored, `[[`, weights, "scores")
  pps <- weighted_means(scores, weights)
  # Rows are paired across methods, so a difference is far more precise than either score.
  differences <- scores - scores[, which.min(pps)]
  list(
    pps = pps, se = standard_errors(scores, weights, clusters),
    size = vapply(scored, function(method) mean(method$size), 0), behind_best = pps - min(pps),
    behind_best_se = standard_errors(differences, weights, clusters)
  )
}

with_metrics <- function(table, scored, held_out, tests, n, are_crossed) {
  is_binary <- scored[[1]]$family$is_binary
  held_out <- with_totals(held_out, is_binary)
  share_held_out <- mean(lengths(tests)) / n
  metrics <- do.call(rbind, lapply(scored, function(method) {
    by_model <- matrix(method$common, ncol = length(tests))
    noise <- if (are_crossed) noise_share(by_model, share_held_out) else 0
    held_out_metrics(held_out, method$eta, method$family, noise)
  }))
  table[colnames(metrics)] <- split(metrics, col(metrics))
  means <- lapply(scored, function(method) method$family$linkinv(method$eta))
  warn_if_metrics_unsound(held_out, table, means[[1]])
  c(table, list(held_out = list(
    row = unlist(tests), split = held_out$split, observed = held_out$y, means = means,
    calibration = lapply(means, calibration_groups, rows = held_out, is_binary = is_binary)
  )))
}
