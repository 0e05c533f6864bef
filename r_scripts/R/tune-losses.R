# The held-out losses of one fold's models. Those of a path are a list of their weighted `sums`, one
# for each model, and the function `rows`, which gives each row's own under the models asked for.

# The stage's full model has predicted its held-out rows. The first path's last model stands in for
# a full model that is missing, and gives `end_deviance`.
score_fold <- function(stage, paths, steps) {
  held_out <- stage$held_out
  end <- paths[[1]][, ncol(paths[[1]]), drop = FALSE]
  end_eta <- linear_predictor(end, held_out)
  list(
    test = stage$test, weights = held_out$weights, losses = steps$held_out_losses(stage, paths),
    full_losses = c(full_model_losses(stage, end, end_eta)),
    end_deviance = c(stage$family$unit_deviance(held_out$y, end_eta, stage$edge))
  )
}

held_out_losses <- function(stage, paths) {
  if (is.null(stage$fill)) {
    return(losses_of_paths(stage, paths))
  }
  lapply(paths, losses_with_model_fills, stage)
}

# The step `held_out_losses`, with the columns that predict() would give to the small models. They
# differ from the full model's where design points narrow a curve's range.
losses_as_new_rows <- function(terms) {
  function(stage, paths) {
    x <- stage$held_out$x
    given_columns <- seq_len(ncol(x) - sum(derived_widths(terms)))
    stage$held_out$x <- with_derived_columns(x[, given_columns, drop = FALSE], terms)
    blank <- stage$held_out$blank
    # A column of gaps is no longer to be had from its source, which has been filled.
    if (!is.null(blank)) {
      stays <- blank | each_row(stage$options$column_table$kind == "gap", nrow(x))
      stage$held_out$x[stays] <- x[stays]
    }
    held_out_losses(stage, paths)
  }
}

# Each model is scored on rows that it has filled from its own variables, as it would in use.
losses_with_model_fills <- function(path, stage) {
  # Only the PPS needs a model's dispersion, and so its other rows.
  sets <- c("held_out", if (stage$options$loss == "pps") c("training", "design"))
  bounds <- column_bounds(stage, used_columns(path))
  losses <- do.call(cbind, lapply(seq_len(ncol(path)), function(k) {
    model <- path[, k, drop = FALSE]
    columns <- used_columns(model)
    has_gaps <- any(vapply(stage[sets], function(rows) any(rows$blank[, columns]), TRUE))
    filled <- if (has_gaps) stage_of_model(stage, columns, sets, bounds) else stage
    loss_of_models(filled, model)(linear_predictor(model, filled$held_out), filled$held_out)
  }))
  losses_at(seq_len(ncol(path)), losses, drop(crossprod(stage$held_out$weights, losses)))
}

# A refit's two paths repeat many models, and each is scored once.
losses_of_paths <- function(stage, paths) {
  models <- paths[[1]]
  positions <- list(seq_len(ncol(models)))
  if (length(paths) > 1) {
    models <- do.call(cbind, paths)
    first <- first_copies(models)
    distinct <- unique(first[order(path_sizes(models))])
    models <- models[, distinct, drop = FALSE]
    positions <- split(match(first, distinct), rep(seq_along(paths), vapply(paths, ncol, 0L)))
  }
  held_out <- stage$held_out
  losses <- path_losses(models, held_out, seq_along(held_out$y), loss_of_models(stage, models))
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

# For the rows `which` of `data`, in blocks that fit the cache.
path_losses <- function(path, data, which, loss) {
  losses <- matrix(0, length(which), ncol(path))
  for (block in index_blocks(length(which), ncol(path))) {
    rows <- take_rows(data, which[block])
    losses[block, ] <- loss(linear_predictor(path, rows), rows, block)
  }
  losses
}

# The loss, as a function of some held-out `rows`, their positions, and each model's `eta` there.
#   "deviance": D(y, mu) / w        "pps": -log p(y | x, beta, variance = dispersion * w)
loss_function <- function(stage, dispersion, w) {
  family <- stage$family
  function(eta, rows, positions = TRUE) {
    losses <- if (stage$options$loss == "pps") {
      spread <- if (!is.null(dispersion)) each_row(dispersion, NROW(eta)) * (w[positions] %||% 1)
      -family$log_density(rows$y, eta, spread, rows$weights)
    } else {
      deviance <- family$unit_deviance(rows$y, eta, stage$edge)
      if (is.null(w)) deviance else deviance / w[positions]
    }
    if (anyNA(losses)) losses[is.na(losses)] <- Inf
    losses
  }
}

loss_of_models <- function(stage, path) {
  dispersion <- if (stage$options$loss == "pps") sparse_dispersion(stage, path)
  loss_function(stage, dispersion, if (stage$options$loss_uses_w) stage$full$held_out$w)
}

# A full model with no variances of its own takes the dispersion of the model `end`.
full_model_losses <- function(stage, end, end_eta) {
  predicted <- stage$full$held_out
  loss <- if (stage$options$loss == "pps" && !is.null(predicted$w)) {
    loss_function(stage, stage$full$model$s2, predicted$w)
  } else {
    loss_of_models(stage, end)
  }
  loss(if (is.null(predicted)) end_eta else stage$family$linkfun(predicted$mean), stage$held_out)
}
