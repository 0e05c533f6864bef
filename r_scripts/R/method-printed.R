# The procedure that gives the numbers printed in the paper's linear tables. It is our inference
# from those numbers, and docs/as-printed.md defines it. Every fit lies on an exact path.

printed_pipeline <- function(data, options) {
  stage <- fit_stage(data, NULL, options)
  scales <- penalty_scales(stage$problem)
  noise <- if (options$method != "alasso") least_squares_variance(data, scales$bound_weights)
  rule <- if (options$method == "alasso") "blocks" else if (is.null(noise)) "gcv" else "cp"
  exact <- exact_path(stage$problem, scales$bound_weights, drops = rule != "cp")
  grid <- fraction_grid(exact, if (rule == "blocks") 1:1000 / 1000 else 0:99 / 99)
  path <- exact_coef(exact, grid$fractions)
  criterion <- switch(rule,
    blocks = block_cv(data, scales$bound_weights, grid),
    cp = mallows_cp(stage, path, grid$lambdas, noise),
    gcv = generalised_cv(stage, path, grid$lambdas)
  )
  fit <- recorded_fit(stage, grid, path, path, list(), scales)
  # Without its knots: at_point() would use them to check glmnet, which plays no part here.
  fit <- c(at_point(fit[names(fit) != "knots"], stage, criterion$choice), fit["knots"])
  fit$fraction <- grid$fractions[match(criterion$choice, grid$lambdas)]
  fit$spec$tuning <- rule
  fit$spec <- c(Filter(length, fit$spec), as_printed = TRUE)
  c(fit, stats::setNames(list(criterion), rule))
}

# RSS / (n - p - 1) for the least-squares fit to y, or NULL if no row is spare. p leaves out
# constant columns, whose `weights` are infinite, and those that others determine.
least_squares_variance <- function(rows, weights) {
  x <- rows$x[, is.finite(weights), drop = FALSE]
  x <- centred(x, colMeans(x))
  # qr() takes time p^2 to find the rank of a wide matrix, and time p for its transpose.
  if (ncol(x) > nrow(x) && qr(t(x) / sqrt(colSums(x^2)))$rank >= nrow(x) - 1) {
    return(NULL)
  }
  decomposition <- qr(x)
  spare <- nrow(x) - decomposition$rank - 1
  if (spare > 0) sum(qr.resid(decomposition, rows$y - mean(rows$y))^2) / spare
}

# Cp = R + 2 d sigma^2. R is the residual sum of squares of the problem that the path solves,
# and d counts the non-zero slopes.
mallows_cp <- function(stage, path, lambdas, noise) {
  problem <- stage$problem
  score <- nrow(problem$x) * problem_mean_square(problem, path) + 2 * path_sizes(path) * noise
  list(score = score, choice = lambdas[which.min(score)])
}

# Cross-validation on five consecutive blocks of rows, which are centred and scaled once for all.
# The least fraction j / 999 within one sd of the least error stands for the `grid`'s
# (j + 1) / 1000. The rule is that of crossvalidate.m, which goes with Karl Skoglund's lars.m.
block_cv <- function(rows, sds, grid) {
  n <- nrow(rows$x)
  if (n < 5) stop_input("alasso as printed needs 5 rows for its five blocks, and has ", n, ".")
  varying <- is.finite(sds)
  x <- rows$x[, varying, drop = FALSE]
  z <- centred(x, colMeans(x)) / each_row(sds[varying], n)
  y <- rows$y - mean(rows$y)
  size <- n %/% 5
  warn_if_blocks_unsafe(c(4 * size, n), ncol(z))
  errors <- vapply(1:5, function(block) {
    held <- (block - 1) * size + seq_len(size)
    kept <- setdiff(seq_len(5 * size), held)
    slopes <- lasso_knots(z[kept, , drop = FALSE], y[kept], rep(1, ncol(z)))$slopes
    fractions <- knot_fractions(colSums(abs(slopes)))$fractions
    predicted <- between_knots(fractions, z[held, , drop = FALSE] %*% slopes, 0:999 / 999)
    colMeans((y[held] - predicted)^2)
  }, numeric(1000))
  # The grid has one point if nothing can enter.
  errors <- errors[seq_along(grid$lambdas), , drop = FALSE]
  means <- rowMeans(errors)
  spread <- sqrt(rowSums((errors - means)^2) / 4)
  best <- which.min(means)
  chosen <- which(means <= means[best] + spread[best])[1]
  list(mean = means, se = spread / sqrt(5), choice = grid$lambdas[chosen])
}

warn_if_blocks_unsafe <- function(sizes, p) {
  if (are_fractions_unsafe(sizes, p)) {
    warn_plasso(
      "fraction_cv", "alasso as printed is unsafe when the rows (", sizes[1], " to ", sizes[2],
      ") are about as many as the predictors (", p, "): it can keep nearly all of them. To ",
      "predict well, use the ordinary fit."
    )
  }
}
