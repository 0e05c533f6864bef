# A search among predictors that have missing values. The full model fills them from all the others.
# A small model has only its own variables to fill from, so it is scored with those: or else a
# variable that is seldom measured would get the credit for all that it was filled from.

with_filling <- function(steps) {
  steps$fit_stage <- filled_stage
  steps$fold_stage <- function(data, split, ...) filled_stage(take_rows(data, split$train), ...)
  steps$search_space <- filling_space
  steps$held_out_losses <- function(stage, paths) {
    stage$held_out <- filled_rows(stage$held_out, stage$fill)
    lapply(paths, function(path) {
      losses <- do.call(cbind, lapply(seq_len(ncol(path)), function(k) {
        model <- path[, k, drop = FALSE]
        held_out_losses(own_stage(stage, used_columns(model)), list(model))[[1]]$rows(1)
      }))
      losses_at(seq_len(ncol(path)), losses, drop(crossprod(stage$held_out$weights, losses)))
    })
  }
  steps
}

filled_stage <- function(rows, future, options, fold = 0, held_out = NULL) {
  fill <- learn_fill(counted_rows(rows), options$needs)
  sets <- lapply(list(rows, future, held_out), filled_rows, fill)
  c(fit_stage(sets[[1]], sets[[2]], options, fold, sets[[3]]), list(fill = fill))
}

filling_space <- function(stage, search) {
  space <- search_space(stage, search)
  blank <- cbind(FALSE, (stage$problem$blank %||% return(space))[, space$usable, drop = FALSE])
  own_space <- function(space, columns) {
    own <- space$usable[columns[-1] - 1]
    x <- with_own_fill(stage$problem, own_fill(stage$fill, own))$x[, own, drop = FALSE]
    # The intercept's column has any factor that the rows were multiplied by.
    space$x[, columns[-1]] <- centred(x, space$x_mean[columns[-1] - 1]) * space$x[, 1]
    space
  }
  project <- space$project
  space$project <- function(space, columns, near) project(own_space(space, columns), columns, near)
  # Where a candidate is missing, it adds nothing to what the model's columns say.
  space$view <- function(space, model) {
    space <- own_space(space, model$columns)
    others <- blank & !col(blank) %in% model$columns
    space$x[others] <- qr.fitted(qr(space$x[, model$columns, drop = FALSE]), space$x)[others]
    local_view(space, model)
  }
  replace(space, c("squares", "refills"), list(NULL, TRUE))
}

# The fit of a model, with its own `fill`. The rows with missing values have added to its
# dispersion, which is to be that of a complete row: their share of the deviance says how much.
with_stored_fill <- function(fit, stage, empty) {
  fit$fill <- own_fill(stage$fill %||% return(fit), which(fit$coef[-1] != 0))
  rows <- stage$training
  blank <- rows$blank[, fit$fill$columns, drop = FALSE]
  warn_if_seldom_together(blank, fit$fill$columns)
  # A row of the level for missing values might have any of the others.
  fit$fill$empty <- empty <- as.double(intersect(empty, fit$fill$columns))
  fit$fill$empty_variances <- vapply(empty, function(column) {
    levels <- stage$options$groups == stage$options$groups[column]
    effects <- rows$x[, levels, drop = FALSE] %*% fit$coef[-1][levels]
    column_sds(effects, rows$weights * (rows$x[, column] == 0))^2
  }, 0)
  if (stage$family$has_dispersion) {
    deviances <- stage$family$unit_deviance(rows$y, drop(linear_predictor(fit$coef, rows)))
    overall <- weighted_means(deviances, rows$weights)
    weights <- rows$weights * (rowSums(blank) + rowSums(rows$x[, empty, drop = FALSE]) == 0)
    # One row's worth of the overall mean serves where none is complete.
    complete <- weighted_means(c(deviances, overall), c(weights, 1))
    if (overall > 0) fit$dispersion <- fit$dispersion * min(complete / overall, 1)
  }
  fit
}

warn_if_seldom_together <- function(blank, columns) {
  together <- crossprod(!blank)
  if (length(together) > 1 && min(together) < min(30, nrow(blank) / 2)) {
    diag(together) <- Inf
    warn_plasso(
      "together", "Only ", min(together), " rows have both of the {columns}. So how they are ",
      "related is a guess, and their separate effects may be far off. Leave one of them out.",
      columns = columns[sort(arrayInd(which.min(together), dim(together)))]
    )
  }
}
