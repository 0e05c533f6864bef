# Warnings about a finished fit: it is the right answer, but not to the question the user meant.

# The default grid ends at a fixed share of its largest lambda. When columns or slopes differ
# greatly in size, the penalty there still hides effects that would lower the held-out loss.
# Each column's score gives the deviance that it alone could still remove, and counts only if it
# is beyond what chance gives the best of p columns.
warn_if_grid_too_short <- function(problem, path, lambdas, cv_curve) {
  family <- problem$family
  last <- length(lambdas)
  best <- which.min(cv_curve$mean)
  is_whole <- ncol(path) == last && length(cv_curve$mean) == last && lambdas[last] > 0
  if (!is_whole || !isTRUE(cv_curve$mean[last] <= cv_curve$mean[best] + cv_curve$se[best])) {
    return(invisible())
  }
  eta <- drop(linear_predictor(path[, last], problem))
  if (total_deviance(problem, eta, family) / sum(problem$weights) < cv_curve$end_deviance / 20) {
    return(invisible())
  }
  information <- problem$weights * family$information(eta)
  curvature <- column_sds(problem$x, information)^2 * sum(information) / sum(problem$weights)
  gains <- loss_gradient(problem, path[, last])^2 / curvature
  shares <- gains[is_penalised(problem$penalty_weights)] / cv_curve$end_deviance
  noise_level <- (2 * log(length(shares)) + 6) / nrow(problem$x)
  if (isTRUE(sum(shares[shares > noise_level]) > 0.05)) {
    warn_plasso(
      "grid_floor", "The grid ends too soon: at its smallest lambda the penalty still holds back ",
      "effects that would lower the held-out loss. Give lambdas that fall geometrically from ",
      format(lambdas[1], digits = 3), " to ", format(lambdas[last] * 1e-4, digits = 3),
      ", with tol 1e-14."
    )
  }
}

# Two selected columns that are one measurement share its effect in an arbitrary way. In a spectrum
# every column has such neighbours, and rare levels of two categories may coincide: no mistake.
# Nor is a product that is like one of its factors, if the prior allows for that.
warn_if_twins <- function(problem, coef, column_table, is_hierarchical) {
  is_plain <- column_table$degree <= 1 & !is_derived(column_table)
  selected <- setdiff(which(coef[-1] != 0 & is_plain), level_columns(column_table$group))
  n <- nrow(problem$x)
  if (length(selected) < 2 || n < 10) {
    return(invisible())
  }
  # Sums over 61 sets of rows keep twins alike, and spare most pairs a pass over all the rows.
  sets <- seq_len(n) %% 61
  sums <- rowsum(problem$x, sets, reorder = FALSE)[, selected]
  sketch <- sums - tcrossprod(rowsum(rep(1, n), sets, reorder = FALSE), colSums(sums) / n)
  alike <- abs(crossprod(sketch / each_row(sqrt(colSums(sketch^2)), nrow(sketch)))) > 0.995
  for (cell in which(alike & upper.tri(alike))) {
    pair <- selected[arrayInd(cell, dim(alike))]
    correlation <- stats::cor(problem$x[, pair[1]], problem$x[, pair[2]])
    # That prior lets them cancel only where the data show that their difference matters.
    are_contrasted <- is_hierarchical && correlation * prod(coef[pair + 1]) < 0 &&
      !all(column_table$is_kept[pair])
    if (abs(correlation) > 0.999 && !are_contrasted) {
      closeness <- abs(suppressWarnings(stats::cor(problem$x[, pair[1]], problem$x)))
      if (sum(closeness > 0.98, na.rm = TRUE) > 5) break
      warn_plasso(
        "twins", "The model keeps both of {columns}, whose correlation is above 0.999 in size. ",
        "The data hardly say how they share their effect. If they are one measurement, drop one.",
        columns = pair
      )
      break
    }
  }
}

# With p near n or above, w(x) is small at the training rows and huge at new ones. Leaving a row
# out turns its w into that of a new row: 1 + h / (1 - h v), where h = w - 1 and v is its weight.
has_useless_intervals <- function(stage, dispersion) {
  rows <- stage$training
  covariance <- stage$full$model$covariance
  if (stage$options$method != "wplasso" || is.null(covariance) || 2 * ncol(rows$x) < nrow(rows$x)) {
    return(FALSE)
  }
  h <- variance_factor(covariance, rows$x) - 1
  new_w <- 1 + h / pmax(1 - h * rows$weights, 0)
  y_sd <- column_sds(as.matrix(less_offset(rows$y, rows)), rows$weights)
  dispersion * stats::median(new_w) > 2 * y_sd^2
}

warn_of_useless_intervals <- function() {
  warn_plasso(
    "intervals", "With so many predictors for so few rows, w(x) is huge at new rows. So wplasso's ",
    "intervals there are wider than y itself varies, and its PPS is poor. Use plasso."
  )
}

# Near the end of a wide path, glmnet stops well short of the solution unless `tol` is tiny.
warn_if_off_exact_path <- function(point, fit, problem) {
  end_norm <- fit$knots$end_norm / fit$rescaling
  most <- min(fit$gcv$nonzero[fit$gcv$lambdas == point$lambda] + 1, nrow(problem$x) - 1)
  is_off <- abs(point$tau - point$fraction * end_norm) > 0.01 * end_norm
  if (is_off || sum(point$coef[-1] != 0) > most) {
    warn_plasso(
      "convergence_fraction", "glmnet's coefficients are not the exact path's at the fraction ",
      format(point$fraction, digits = 3), ". ",
      if (point$lambda == 0) "At its end many fits may be as good. ", "Try a smaller tol, such ",
      "as 1e-13, or a smaller fraction."
    )
  }
}

# The norm at the path's end explodes as n nears p, so one fraction means a different model in
# each fold.
are_fractions_unsafe <- function(sizes, p) min(sizes) < 1.5 * p && max(sizes) > p / 1.5

warn_if_fractions_unsafe <- function(data, splits, scales) {
  counted <- data$weights > 0
  sizes <- c(sum(counted), vapply(splits, function(split) sum(counted[split$train]), 0L))
  p <- sum(is.finite(scales$raw_weights))
  if (are_fractions_unsafe(sizes, p)) {
    warn_plasso(
      "fraction_cv", "Cross-validation over the fraction is unsafe when the rows (", min(sizes),
      " to ", max(sizes), ") are about as many as the predictors (", p, "): a fraction means a ",
      "different model in each fold. Use grid lambda."
    )
  }
}

# An exposure belongs in the offset as its logarithm. Both forms are tried, with the first `columns`
# of the ranking. An offset that looks like a count needs less evidence.
warn_if_raw_exposure <- function(rows, columns, family) {
  offset <- rows$offset
  if (!family$link %in% c("log", "cloglog") || is_constant(offset) || min(offset) <= 0) {
    return(invisible())
  }
  columns <- columns[seq_len(min(length(columns), 20, length(offset) %/% 10))]
  rows <- take_columns(rows, unaliased(rows, sort(columns)))
  deviances <- vapply(list(offset, log(offset)), function(offset) {
    rows$offset <- offset
    coef <- maximum_likelihood(rows, family)
    eta <- if (is.null(coef)) null_predictor(rows, family) else drop(linear_predictor(coef, rows))
    total_deviance(rows, eta, family)
  }, 0)
  gain <- deviances[1] - deviances[2]
  is_far_better <- gain > deviances[2] * max(0.2, 20 / length(offset))
  if (isTRUE(is_far_better || (gain > 0 && (max(offset) > 20 || all(offset == round(offset)))))) {
    warn_plasso(
      "exposure", "The logarithm of the offset fits ", if (is_far_better) "far ", "better than ",
      "the offset does: the deviance falls from ", format(deviances[1], digits = 3), " to ",
      format(deviances[2], digits = 3), ". An exposure, such as time at risk, belongs in the ",
      "offset as its logarithm. For an exposure, give --exposure on the command line."
    )
  }
}

# The full model's means at the training rows; or failing those, the `richest` sparse model's.
training_means <- function(stage, richest, is_at_rows) {
  if (has_full_model(stage$options) && is_at_rows) {
    return(stage$full$design$mean[stage$rows$weights > 0])
  }
  stage$family$linkinv(drop(linear_predictor(stage$full$model$coef %||% richest, stage$training)))
}

# Chance is ruled out by the score test of Dean and Lawless (1989).
is_overdispersed <- function(stage, richest, is_at_rows) {
  family <- stage$family
  if (!family$is_count || !is.null(family$overdispersion)) {
    return(NULL)
  }
  rows <- stage$training
  mu <- pmax(training_means(stage, richest, is_at_rows), 1e-10)
  if (!is.null(rows$blank)) {
    # A row that lacks a variable which matters varies more, in any family. It is left out.
    effects <- (stage$full$model$coef %||% richest)[-1] * column_sds(rows$x, rows$weights)
    rows$weights <- rows$weights * (mu * drop(rows$blank %*% effects^2) < 0.1)
  }
  squares <- (rows$y - mu)^2
  ratio <- weighted_means(squares / mu, rows$weights)
  score <- sum(rows$weights * (squares - rows$y)) / sqrt(2 * sum((rows$weights * mu)^2))
  is_excessive <- isTRUE(ratio > 1.3 && score > 3.5)
  if (is_excessive) {
    warn_plasso(
      "overdispersed", "The counts vary ", format(ratio, digits = 2), " times as much as the ",
      "Poisson family allows, so its intervals and scores are too sure of themselves. Use the ",
      "negbin family."
    )
  }
  is_excessive
}
