# The held-out losses of one fold's models. Those of a path are a list of their weighted `sums`, one
# for each model, and the function `rows`, which gives each row's own under the models asked for.

# `test` numbers the held-out rows of `data`, and the stage's full model has predicted them. The
# first path's last model stands in for a full model that is missing, and gives `end_deviance`.
score_fold <- function(stage, paths, data, test, held_out, moments) {
  spec <- stage$spec
  end <- paths[[1]][, ncol(paths[[1]]), drop = FALSE]
  end_eta <- linear_predictor(end, held_out)
  is_squared_error <- spec$loss != "pps" && !spec$loss_uses_w
  # With fewer rows, the moments would take longer than the rows themselves.
  uses_moments <- !is.null(moments) && is_squared_error && length(test) > 10 * ncol(data$x)
  list(
    test = test, weights = held_out$weights,
    losses = if (uses_moments) {
      lapply(paths, losses_on_request, data, test, moments, spec)
    } else {
      kept_losses(stage, paths, held_out)
    },
    full_losses = c(full_model_losses(stage, end, end_eta, held_out)),
    end_deviance = c(unit_deviance(held_out$y, end_eta, spec))
  )
}

# A long table's losses would take more memory than the table, so they are not kept.
losses_on_request <- function(path, data, test, moments, spec) {
  force(test)
  force(spec)
  list(
    sums = squared_errors(path, moments, data$moments$centre),
    rows = function(models) path_losses(path[, models, drop = FALSE], data, test, NULL, NULL, spec)
  )
}

# A refit's two paths repeat many models, and each is scored once.
kept_losses <- function(stage, paths, held_out) {
  models <- paths[[1]]
  positions <- list(seq_len(ncol(models)))
  if (length(paths) > 1) {
    models <- do.call(cbind, paths)
    first <- first_copies(models)
    distinct <- unique(first[order(path_sizes(models))])
    models <- models[, distinct, drop = FALSE]
    positions <- split(match(first, distinct), rep(seq_along(paths), vapply(paths, ncol, 0L)))
  }
  losses <- path_losses(
    models, held_out, seq_along(held_out$y), loss_dispersion(stage, models), loss_w(stage),
    stage$spec
  )
  sums <- drop(crossprod(held_out$weights, losses))
  stats::setNames(lapply(positions, losses_at, losses, sums), names(paths))
}

losses_at <- function(positions, losses, sums) {
  force(losses)
  list(sums = sums[positions], rows = function(models) losses[, positions[models], drop = FALSE])
}

# For each column, the position of the first that equals it.
first_copies <- function(models) {
  keys <- colSums(models * sqrt(seq_len(nrow(models)) + 1))
  first <- match(keys, keys)
  ifelse(colSums(models != models[, first]) == 0, first, seq_along(first))
}

loss_dispersion <- function(stage, path) {
  if (stage$spec$loss == "pps") stage_dispersion(stage, path, stage$spec)
}

loss_w <- function(stage) if (stage$spec$loss_uses_w) stage$full$held_out$w

# For the rows `which` of `data`. A long table goes by blocks of rows that fit the cache.
path_losses <- function(path, data, which, dispersion, w, spec) {
  losses <- matrix(0, length(which), ncol(path))
  for (block in index_blocks(length(which), ncol(path))) {
    rows <- take_rows(data, which[block])
    losses[block, ] <- row_losses(linear_predictor(path, rows), rows, dispersion, w[block], spec)
  }
  losses
}

# Each held-out row's loss under each column of `eta`.
row_losses <- function(eta, held_out, dispersion, w, spec) {
  losses <- if (spec$loss == "pps") {
    if (!is.null(dispersion)) dispersion <- each_row(dispersion, NROW(eta)) * (w %||% 1)
    -log_density(held_out$y, eta, spec, dispersion, held_out$weights)
  } else {
    unit_deviance(held_out$y, eta, spec)
  }
  if (spec$loss != "pps" && !is.null(w)) losses <- losses / w
  if (anyNA(losses)) losses[is.na(losses)] <- Inf
  losses
}

# A full model with no variances of its own takes the dispersion of the model `end`.
full_model_losses <- function(stage, end, end_eta, held_out) {
  spec <- stage$spec
  predicted <- stage$full$held_out
  eta <- if (is.null(predicted)) end_eta else apply_link(predicted$mean, spec)
  if (spec$loss == "pps" && !is.null(predicted$w)) {
    return(row_losses(eta, held_out, stage$full$model$s2, predicted$w, spec))
  }
  row_losses(eta, held_out, loss_dispersion(stage, end), loss_w(stage), spec)
}
