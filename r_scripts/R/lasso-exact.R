# The Gaussian lasso's exact path. It is linear in lambda between knots, where a column enters or
# leaves. A fit's fraction is its weighted L1 norm over that at the path's end, lambda -> 0.
# Without `drops` no column ever leaves, which is least angle regression (LAR).

# Returns the knots' decreasing `lambdas`, their `fractions` of `end_norm`, and `coef` at each.
# `unit_penalty` is each column's penalty at lambda = 1.
exact_path <- function(problem, unit_penalty, drops = TRUE) {
  penalised <- which(is_penalised(unit_penalty))
  free <- unaliased(problem, which(unit_penalty == 0))
  root_weights <- sqrt(problem$weights / sum(problem$weights))
  whitened <- function(x) centred(x, weighted_means(x, problem$weights)) * root_weights
  y <- as.matrix(less_offset(problem$y, problem))
  unpenalised <- qr(cbind(root_weights, whitened(problem$x[, free, drop = FALSE])))
  z <- whitened(problem$x[, penalised, drop = FALSE])
  response <- if (is_constant(y)) 0 * root_weights else drop(whitened(y))
  knots <- lasso_knots(
    qr.resid(unpenalised, z), qr.resid(unpenalised, response), unit_penalty[penalised],
    lengths = sqrt(colSums(z^2)), y_length = sqrt(sum(response^2)), drops = drops
  )
  coef <- matrix(0, ncol(problem$x) + 1, length(knots$lambdas))
  coef[penalised + 1, ] <- knots$slopes
  coef[free + 1, ] <- qr.coef(unpenalised, response - z %*% knots$slopes)[-1, ]
  x_mean <- weighted_means(problem$x, problem$weights)
  coef[1, ] <- weighted_means(y, problem$weights) - crossprod(x_mean, coef[-1, , drop = FALSE])
  c(knots["lambdas"], knot_fractions(weighted_norm(coef, unit_penalty)), list(coef = coef))
}

# The norm can fall along a LAR path, and by rounding along any, so a knot counts the largest yet.
knot_fractions <- function(norms) {
  end <- max(norms)
  list(fractions = if (end > 0) cummax(norms) / end else norms, end_norm = end)
}

# Follows the minimum of |y - z beta|^2 / 2 + lambda sum(penalty_j |beta_j|). While the active
# columns and their signs hold,
#   beta = at_zero - lambda * rate,   z'(y - z beta) = score_at_zero + lambda * score_rate.
# The next knot is where a beta_j reaches 0, or that score its bound.
# Rounding is judged against the `lengths` of the columns and of y, before any projection.
lasso_knots <- function(z, y, penalty, lengths = sqrt(colSums(z^2)), y_length = sqrt(sum(y^2)),
                        drops = TRUE) {
  noise <- 1e-11 * y_length
  basis <- list(q = matrix(0, nrow(z), 0), r = matrix(0, 0, 0))
  active <- signs <- aliased <- lambdas <- numeric()
  slopes <- list()
  solve_r <- function(b, ...) if (length(b) > 0) backsolve(basis$r, b, ...) else numeric()
  for (step in seq_len(100 + 50 * min(dim(z)) + ncol(z))) {
    whitened_penalty <- solve_r(penalty[active] * signs, transpose = TRUE)
    projection <- drop(crossprod(basis$q, y))
    at_zero <- solve_r(projection)
    rate <- solve_r(whitened_penalty)
    score_at_zero <- drop(crossprod(z, y - basis$q %*% projection))
    score_rate <- drop(crossprod(z, basis$q %*% whitened_penalty))
    events <- abs(score_at_zero) / (penalty - sign(score_at_zero) * score_rate)
    events[c(aliased, which(abs(score_at_zero) <= noise * lengths))] <- 0
    events[active] <- ifelse(drops & signs * at_zero * lengths[active] < -noise, at_zero / rate, 0)
    lambda <- min(max(events, 0), lambdas)
    column <- which.max(events)
    beta <- replace(numeric(ncol(z)), active, at_zero - lambda * rate)
    if (lambda > 0) beta[column] <- 0
    lambdas <- c(lambdas, lambda)
    slopes[[step]] <- beta
    if (lambda == 0) {
      return(list(lambdas = lambdas, slopes = matrix(unlist(slopes), ncol(z), step)))
    }
    if (column %in% active) {
      basis <- basis_without(basis, match(column, active))
      signs <- signs[active != column]
      active <- active[active != column]
      aliased <- numeric()
      next
    }
    wider <- basis_with(basis, z[, column], 1e-7 * lengths[column])
    if (is.null(wider)) {
      aliased <- c(aliased, column)
    } else {
      basis <- wider
      signs <- c(signs, sign(score_at_zero[column]))
      active <- c(active, column)
    }
  }
  stop_convergence("The exact path does not end: columns keep coming and going. Use grid lambda.")
}

# The QR decomposition with one more column; or NULL, if less than `least` of it is new.
basis_with <- function(basis, column, least) {
  above <- crossprod(basis$q, column)
  rest <- column - basis$q %*% above
  # A second pass removes what rounding left of the first.
  again <- crossprod(basis$q, rest)
  rest <- rest - basis$q %*% again
  size <- sqrt(sum(rest^2))
  if (size > least) {
    list(
      q = cbind(basis$q, rest / size),
      r = rbind(cbind(basis$r, above + again), c(numeric(length(above)), size))
    )
  }
}

# Rotations make R a triangle again once a column is gone.
basis_without <- function(basis, position) {
  q <- basis$q
  r <- basis$r[, -position, drop = FALSE]
  for (j in seq.int(position, length.out = ncol(q) - position)) {
    pair <- j + 0:1
    unit <- r[pair, j] / sqrt(sum(r[pair, j]^2))
    rotation <- cbind(unit, c(-unit[2], unit[1]), deparse.level = 0)
    r[pair, ] <- crossprod(rotation, r[pair, , drop = FALSE])
    q[, pair] <- q[, pair] %*% rotation
  }
  list(q = q[, -ncol(q), drop = FALSE], r = r[-ncol(q), , drop = FALSE])
}

exact_coef <- function(exact, fractions) between_knots(exact$fractions, exact$coef, fractions)

# The margin keeps rounding from letting a predictor into the first model.
lambdas_of <- function(knots, fractions) {
  margin <- ifelse(fractions == 0, 1 + 1e-12, 1)
  drop(between_knots(knots$fractions, knots$lambdas, fractions)) * margin
}

fractions_of <- function(knots, lambdas) {
  drop(between_knots(-knots$lambdas, knots$fractions, -lambdas))
}

# The columns of `values`, which belong to the rising `knots`, at each of `points`.
between_knots <- function(knots, values, points) {
  values <- rbind(values, deparse.level = 0)
  before <- pmax(findInterval(points, knots), 1)
  after <- pmin(before + 1, length(knots))
  gap <- knots[after] - knots[before]
  share <- each_row(ifelse(gap > 0, pmax(points - knots[before], 0) / gap, 0), nrow(values))
  values[, before, drop = FALSE] * (1 - share) + values[, after, drop = FALSE] * share
}
