# The sparse model's dispersion, for each column of `coef`; or NULL, if the family has none.
#   plasso:  sigma^2 = mean( s^2 w(x) + (y-bar - x'beta)^2 )
#   wplasso: sigma^2 = mean( s^2 + (y-bar - x'beta)^2 / w(x) )
# Where no full model gives variances, it is the maximum likelihood estimate from the observed y,
# which is RSS / n for the Gaussian family.
sparse_dispersion <- function(stage, coef) {
  predicted <- stage$full$design
  s2 <- stage$full$model$s2
  if (stage$options$row_scaled_variance) { # Only under as_published.
    return(s2 + problem_mean_square(stage$problem, coef))
  }
  # `average_w`, where present, is the mean of w(x), which is all that plasso's formula needs.
  w <- predicted$average_w %||% predicted$w
  if (is.null(w) || !stage$family$has_dispersion) {
    return(stage$family$best_dispersion(stage$training, linear_predictor(coef, stage$training)))
  }
  gap <- (predicted$mean - linear_predictor(coef, stage$design))^2
  terms <- if (stage$options$method == "wplasso") s2 + gap / w else s2 * w + gap
  weighted_means(terms, stage$design$weights)
}

problem_mean_square <- function(problem, coef) {
  weighted_means((problem$y - linear_predictor(coef, problem))^2, problem$weights)
}
