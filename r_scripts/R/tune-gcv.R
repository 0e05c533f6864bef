# Generalised cross-validation, for the Gaussian family:
#   GCV = mean( (y - fit)^2 ) / (1 - d / n)^2,  with d = 1 + the non-zero slopes, and d < n.
# The mean and n count rows by their weights. wplasso divides each square by w(x); or, as
# published, takes (y - y-bar)^2 plus the square that its row-scaled problem leaves.
generalised_cv <- function(stage, path, lambdas) {
  rows <- stage$design
  predicted <- stage$full$design
  mean_square <- if (stage$options$row_scaled) {
    weighted_means((rows$y - predicted$mean)^2, rows$weights) +
      problem_mean_square(stage$problem, path)
  } else {
    w <- if (stage$options$method == "wplasso") predicted$w else 1
    weighted_means((rows$y - linear_predictor(path, rows))^2 / w, rows$weights)
  }
  nonzero <- path_sizes(path)
  spare <- 1 - (nonzero + 1) / sum(rows$weights)
  score <- ifelse(spare > 0, mean_square / spare^2, Inf)
  if (!any(is.finite(score))) {
    stop_input(
      "GCV needs more rows than coefficients at some lambda, and the rows count as ",
      format(sum(rows$weights)), ". Give a grid that starts from a smaller model",
      if (any(rows$weights != 1)) "; or, if the weights are relative, set normalize_weights", "."
    )
  }
  lambdas <- lambdas[seq_along(score)]
  list(lambdas = lambdas, score = score, nonzero = nonzero, choice = lambdas[which.min(score)])
}

# On a grid of fractions the exact path is at hand, and then the choice does not depend on `tol`.
tuned_by_gcv <- function(stage, grid, path) {
  if (!is.null(grid$exact)) path <- exact_coef(grid$exact, grid$fractions)
  gcv <- generalised_cv(stage, path, grid$lambdas)
  warn_if_gcv_overfits(gcv, sum(stage$design$weights), !is.null(grid$exact))
  cv_curve <- list(mean = gcv$score, se = 0 * gcv$nonzero, end_deviance = gcv$score[ncol(path)])
  list(lambda = gcv$choice, gcv = gcv, cv_curve = cv_curve)
}

# GCV's factor 1 / (1 - d / N)^2 cannot keep up with a fit that nearly repeats y.
warn_if_gcv_overfits <- function(gcv, total, by_fraction) {
  size <- gcv$nonzero[match(gcv$choice, gcv$lambdas)]
  if (size + 1 > total / 2 && max(gcv$nonzero) + 1 > 0.75 * total) {
    warn_plasso(
      "gcv", "GCV chose ", size, " predictors for ", format(total, digits = 6), " rows. It fails ",
      "as the predictors near the rows in number: the model overfits, and its intervals are too ",
      "narrow. Use cross-validation (tuning cv", if (by_fraction) ", grid lambda", ")."
    )
  }
}
