# Priors for the linear model: beta | sigma^2 ~ N(m, sigma^2 V), sigma^2 ~ InvGamma(d / 2, a / 2).

# V = diag(s_y^2, kappa^2 / s_1^2, ..., kappa^2 / s_p^2) and m = (OLS intercept, 0, ..., 0).
# The dummies D of a predictor with three or more levels, centred, get kappa^2 (D'D / n)^-1.
# Unlike the paper's, m[1] is mean(y) if p >= n, and may be shrunken: see with_ols_intercept().
raftery_terms <- function(prior, rows, groups, squares) {
  total <- sum(rows$weights)
  y <- less_offset(rows$y, rows)
  y_mean <- weighted_means(y, rows$weights)
  x_squares <- if (is.null(squares)) {
    total * column_sds(rows$x, rows$weights)^2
  } else {
    colSums(squares$root^2)
  }
  blocks <- lapply(dummy_blocks(groups), function(columns) {
    root <- least_squares(take_columns(rows, columns))$root / sqrt(total)
    list(columns = columns, root = prior$kappa * backsolve(root, diag(length(columns))))
  })
  terms <- list(
    m = c(y_mean, numeric(ncol(rows$x))),
    intercept_variance = sum(rows$weights * (y - y_mean)^2) / (total - 1),
    prior_root = list(scale = prior$kappa / sqrt(x_squares / (total - 1)), blocks = blocks)
  )
  if (!is.null(squares)) {
    return(with_ols_intercept(terms, rows, squares, prior))
  }
  warn_if_uncentred(weighted_means(rows$x, rows$weights)^2 * total / x_squares)
  terms
}

# OLS leaves out aliased columns, as lm() does. A column that others determine only up to rounding
# stays in, and then the OLS intercept can be anything. Where that would inflate s^2, m takes the
# intercept that the slopes' prior alone gives, and `collinear` names the columns to blame.
with_ols_intercept <- function(terms, rows, squares, prior) {
  kept <- setdiff(seq_len(ncol(rows$x)), squares$aliased)
  ols <- if (length(squares$aliased) > 0) least_squares(take_columns(rows, kept)) else squares
  ols_coef <- least_squares_coef(ols)
  if (is.null(ols_coef)) {
    return(terms)
  }
  terms$m[1] <- ols_coef[1]
  if (length(kept) == 0) {
    return(terms)
  }
  # The rest is not in the paper. Noise reaches the intercept along G^-1 x-bar, where G = X'WX.
  direction <- solve_by_root(ols$root, ols$x_mean)
  lengths <- sqrt(colSums(ols$root^2))
  shares <- abs(direction) * lengths / sqrt(ols$total - 1)
  if (!isTRUE(sum(shares^2) > 10 * sum(ols$x_mean * direction))) {
    return(terms)
  }
  free <- tall_posterior(squares, precision_root(terms)[-1, , drop = FALSE], terms$m)
  free$covariance$columns <- seq_len(ncol(rows$x))
  spread <- variance_factor(free$covariance, matrix(0, 1, ncol(rows$x))) - 1
  conflict <- (terms$m[1] - free$coef[1])^2 / (terms$intercept_variance + spread)
  residuals <- rows$y - drop(linear_predictor(free$coef, rows))
  numerator <- prior$a + sum(rows$weights * residuals^2) + free$distance
  determined <- sum(abs(diag(ols$root)) < 0.04 * lengths)
  if (determined == 0 || nrow(rows$x) <= length(kept) + 5) {
    # Any columns are nearly collinear in so few rows. The prior is then the paper's, as it stands.
    terms$has_noisy_intercept <- conflict > numerator
  } else if (conflict > 0.02 * numerator) {
    if (!isTRUE(prior$always_ols)) terms$m[1] <- free$coef[1]
    # In a spectrum most columns are like that, and none is a mistake.
    if (determined <= max(3, length(kept) / 5)) {
      terms$collinear <- kept[order(-shares)[seq_len(sum(shares > max(shares) / 20))]]
    }
  }
  terms
}

warn_of_noisy_intercept <- function() {
  warn_plasso(
    "uncentred", "With so few rows to spare, the least-squares intercept is mostly noise. ",
    "Raftery's prior is centred on it, which spoils the fit and inflates sigma2. Subtract the ",
    "columns' means first."
  )
}

warn_of_collinear <- function(columns, prior) {
  warn_plasso(
    "collinear", "One of {columns} is almost exactly a function of the others, as a rounded sum ",
    "or z-score is. The least-squares intercept then means nothing, so Raftery's prior ",
    if (isTRUE(prior$always_ols)) "as published spoils the fit" else "is centred on a shrunken one",
    ". Drop the column that you derived.",
    columns = columns
  )
}

# With mean(y) as its prior mean, the intercept holds the fit at x = 0 near mean(y). That flattens
# the slope of a column that lies much further from 0, in its own sds, than all the others.
warn_if_uncentred <- function(squared_distances) {
  if (max(squared_distances) > max(100, sum(squared_distances) / 2)) {
    warn_plasso(
      "uncentred", "With p >= n, Raftery's prior shrinks the slope of a column whose mean is far ",
      "from 0 beside its sd, and one column is like that. Subtract the columns' means first."
    )
  }
}

# Where the baseline level is absent, the other dummies sum to 1: the last becomes the baseline.
without_aliased_dummies <- function(rows, columns, groups) {
  aliased <- lapply(dummy_blocks(groups[columns]), function(block) {
    setdiff(columns[block], unaliased(rows, columns[block]))
  })
  setdiff(columns, unlist(aliased))
}

# A prior whose intercept is independent of its slopes, in the terms of raftery_terms().
diagonal_terms <- function(prior) {
  list(
    m = prior$m, intercept_variance = prior$v[1],
    prior_root = list(scale = sqrt(prior$v[-1]), blocks = list())
  )
}

# s^2 adds the prior's a and its distance from the fit to the residual sum of squares. With few
# rows to spare that sum is small anyway, and says little of the noise.
warn_if_prior_swamps <- function(rows, prior, residual_squares, distance, s2) {
  total <- sum(rows$weights)
  spare <- total - ncol(rows$x) - 1
  y_squares <- function() total * column_sds(as.matrix(less_offset(rows$y, rows)), rows$weights)^2
  if (prior$a > residual_squares + distance && (spare > 9 || prior$a > y_squares())) {
    warn_plasso(
      "variance_prior", "y varies so little that the prior's a makes up most of s^2, so sigma2, ",
      "intervals and PPS overstate the noise. Rescale y, or give the prior a smaller a."
    )
  } else if (spare > 9 && s2 > 2 * residual_squares / spare) {
    warn_plasso(
      "variance_prior", "The predictors explain so much of y that the prior's terms swamp s^2: ",
      "it is ", format(s2, digits = 3), ", and the residuals' variance is ",
      format(residual_squares / spare, digits = 3), ". So sigma2, intervals and PPS overstate ",
      "the noise. Give the prior a larger ", if (prior$name == "g") "c" else "kappa",
      ", or use the Flat prior."
    )
  }
}
