# Held-out PPS of several methods on the same splits. `settings` is a named list with, for each
# method, the arguments of plasso_fit() that are not rows, and perhaps a `size`, or an `x` with
# curves. Every row is held out once, and each fit chooses its lambda from its own training rows.
# With `metrics`, the table has more columns, and `held_out` has the predictions behind them.
plasso_compare <- function(x, y, settings, splits = 5, seed = 0, weights = NULL, offset = NULL,
                           progress = function() NULL, clusters = NULL, metrics = FALSE) {
  one <- Find(function(setting) !is.null(setting$prior), settings) %||% settings[[1]]
  filling <- Find(function(setting) isTRUE(setting$impute), settings)
  data <- make_rows(x, y, weights, offset, one$prior$alpha0, clusters)
  check_data(
    data, one$family %||% "gaussian", NULL, !is.null(weights), one$normalize_weights,
    takes_na = !is.null(filling)
  )
  splits <- lapply(fold_splits(checked_folds(splits, data, seed, "splits")), function(split) {
    list(train = split$train, test = split$test[data$weights[split$test] > 0])
  })
  splits <- Filter(function(split) length(split$test) > 0, splits)
  # Every split's model predicts these, to show how far the models agree.
  common <- if (metrics) unique(round(seq(1, nrow(x), length.out = 500)))
  scored <- gathering_warnings(lapply(settings, function(setting) {
    data$x <- setting[["x"]] %||% x
    setting$x <- NULL
    parts <- lapply(splits, function(split) {
      on.exit(progress())
      score_split(data, split, setting, common, filling$search$needs)
    })
    joined <- function(name) unlist(lapply(parts, `[[`, name))
    names <- c("scores", "weights", "size", "eta", "common")
    c(sapply(names, joined, simplify = FALSE), parts[[1]]["family"])
  }))
  tests <- lapply(splits, `[[`, "test")
  data$clusters <- error_units(data, splits, settings[[1]]$normalize_weights)
  rows <- lapply(data[c("y", "weights", "clusters")], `[`, unlist(tests))
  rows$split <- rep(seq_along(tests), lengths(tests))
  weights <- scored[[1]]$weights
  scores <- vapply(scored, `[[`, weights, "scores")
  pps <- weighted_means(scores, weights)
  # Rows are paired across methods, so a difference is far more precise than either score.
  differences <- scores - scores[, which.min(pps)]
  table <- list(
    pps = pps, se = standard_errors(scores, weights, rows$clusters),
    size = vapply(scored, function(one) mean(one$size), 0), behind_best = pps - min(pps),
    behind_best_se = standard_errors(differences, weights, rows$clusters)
  )
  if (!metrics) {
    return(table)
  }
  held <- mean(lengths(tests)) / sum(data$weights > 0)
  found <- do.call(rbind, lapply(scored, function(one) {
    noise <- noise_share(matrix(one$common, ncol = length(tests)), held)
    held_out_metrics(rows, one$eta, one$family, noise)
  }))
  table[colnames(found)] <- split(found, col(found))
  means <- lapply(scored, function(one) one$family$linkinv(one$eta))
  warn_if_metrics_unsound(rows, table, means[[1]])
  c(table, list(held_out = list(
    row = unlist(tests), split = rows$split, observed = rows$y, means = means,
    calibration = lapply(means, calibration_groups, rows = rows, is_binary = !is.null(table$auc))
  )))
}

score_split <- function(data, split, setting, common, needs) {
  # A lasso cannot fill missing values, so it gets the rows as the search's full model does.
  if (is.null(setting$search) && anyNA(data$x)) {
    rows <- counted_rows(take_rows(data, split$train))
    rows$weights <- counted_weights(rows, setting)
    p <- ncol(rows$x)
    column_table <- describe_columns(p, variables = needs[seq_len(p), , drop = FALSE])
    data$x <- filled_rows(data, learn_fill(rows, column_table))$x
  }
  train <- take_rows(data, split$train)
  test <- take_rows(data, split$test)
  if (!is.null(setting$prior$alpha0)) setting$prior$alpha0 <- setting$prior$alpha0[split$train]
  rows <- row_arguments(train)
  count <- length(unique(train$clusters))
  if (count > 0 && count < (setting$folds %||% 5) && cross_validates(setting)) {
    stop_input("A split trains on only ", count, " clusters. Set folds to that many at most.")
  }
  size <- setting[["size"]]
  # A split's coefficients are never shown, so it is no news that some are not estimable.
  withCallingHandlers(
    {
      fit <- do.call(plasso_fit, c(rows, setting[names(setting) != "size"], is_split = TRUE))
      if (!is.null(size)) fit <- at_most(fit, row_arguments(c(rows, setting)), size)
    },
    plasso_warning = function(raised) if (raised$kind == "aliased") invokeRestart("muffleWarning")
  )
  c(plasso_pps(fit, test$x, test$y, test$weights, test$offset), list(
    size = fit$selection$size %||% sum(fit$coef[-1] != 0), family = family_of(fit$spec),
    eta = plasso_predict(fit, test$x, test$offset)$link,
    common = if (!is.null(common)) {
      plasso_predict(fit, data$x[common, , drop = FALSE], data$offset[common])$link
    }
  ))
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
