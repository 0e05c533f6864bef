# Priors for the linear model: beta | sigma^2 ~ N(m, sigma^2 V), sigma^2 ~ InvGamma(d / 2, a / 2).

prior_raftery <- function(kappa = 2.85, a = 0.72, d = 2.58) {
  list(name = "raftery", kappa = kappa, a = a, d = d)
}

prior_g <- function(c = NULL, a = 0.72, d = 2.58, intercept_mean = NULL) {
  list(name = "g", c = c, a = a, d = d, intercept_mean = intercept_mean)
}

# `v` is the whole matrix, or its diagonal. The intercept comes first in `m` and in `v`.
prior_conjugate <- function(m, v, a, d) list(name = "conjugate", m = m, v = v, a = a, d = d)

prior_flat <- function() list(name = "flat")

is_conjugate <- function(prior) prior$name %in% c("raftery", "g", "conjugate", "flat")

# V = diag(s_y^2, kappa^2 / s_1^2, ..., kappa^2 / s_p^2) and m = (OLS intercept, 0, ..., 0).
# The dummies D of a predictor with three or more levels, centred, get kappa^2 (D'D / n)^-1.
# When p >= n, m starts with mean(y).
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
  terms$m[1] <- (least_squares_coef(ols) %||% return(terms))[1]
  if (length(kept) == 0) {
    return(terms)
  }
  # Noise reaches the intercept through the slopes' direction G^-1 x-bar, where G = X'WX.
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
    terms$is_adrift <- conflict > numerator
  } else if (conflict > 0.02 * numerator) {
    if (!isTRUE(prior$always_ols)) terms$m[1] <- free$coef[1]
    # In a spectrum most columns are like that, and none is a mistake.
    if (determined <= max(3, length(kept) / 5)) {
      terms$collinear <- kept[order(-shares)[seq_len(sum(shares > max(shares) / 20))]]
    }
  }
  terms
}

warn_of_adrift_intercept <- function() {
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

# `groups` gives each column's predictor. Returns the positions of each one that has several.
dummy_blocks <- function(groups) {
  repeated <- if (!is.null(groups)) unique(groups[duplicated(groups)])
  lapply(repeated, function(group) which(groups == group))
}

level_columns <- function(spec) unlist(dummy_blocks(spec$groups))

# Where the baseline level is absent, the other dummies sum to 1: the last becomes the baseline.
without_aliased_dummies <- function(rows, columns, groups) {
  if (is.null(groups)) {
    return(columns)
  }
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

# A root of V^-1, for the terms above.
precision_root <- function(terms) {
  inverse <- 1 / c(sqrt(terms$intercept_variance), terms$prior_root$scale)
  root <- diag(inverse, length(inverse))
  for (block in terms$prior_root$blocks) {
    root[block$columns + 1, block$columns + 1] <- solve(block$root)
  }
  root
}
