# Generalised cross-validation, for the Gaussian family:
#   GCV = mean( (y - fit)^2 ) / (1 - d / n)^2,  with d = 1 + the non-zero slopes, and d < n.
# The mean and n count rows by their weights. wplasso divides each square by w(x); or, as
# published, takes (y - y-bar)^2 plus the square that its row-scaled problem leaves.
generalised_cv <- function(stage, path, lambdas, spec) {
  rows <- stage$design
  predicted <- stage$full$design
  mean_square <- if (spec$row_scaled) {
    weighted_means((rows$y - predicted$mean)^2, rows$weights) + problem_mean_square(stage, path)
  } else {
    w <- if (spec$method == "wplasso") predicted$w else 1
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

problem_mean_square <- function(stage, coef) {
  problem <- stage$problem
  weighted_means((problem$y - linear_predictor(coef, problem))^2, problem$weights)
}
