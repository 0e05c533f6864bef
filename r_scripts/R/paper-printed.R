# The procedure that gives the numbers printed in the paper's linear tables. It is our inference
# from those numbers, and docs/as-printed.md defines it. Every fit lies on an exact path.

# For R users. The arguments are read as plasso() reads them.
fit_as_printed <- function(x, y = NULL, method = "plasso", data = NULL) {
  if (inherits(x, "formula")) {
    if (!is.null(y) && !is.null(data)) stop_input("With a formula and data, y has no meaning.")
    if (!is.list(data %||% y %||% list())) stop_input("data must be a data frame.")
    table <- formula_variables(formula_frame(x, data %||% y), names(data %||% y))
    y <- table$y
    if (length(table$offsets) > 0) stop_input("The printed procedure has no offset.")
  } else {
    if (!is.null(data)) stop_input("data has no meaning without a formula.")
    table <- table_variables(x, "x")
  }
  encoding <- learn_encoding(table)
  rows <- list(x = encode(encoding, table, "x"), y = finite_numbers(y, table$rows, "y"))
  check_informative(rows, "gaussian", FALSE)
  layout <- list(encoding = encoding, takes_offset = FALSE, rows = table$rows)
  groups <- if (any(encoding$is_dummy)) encoding$groups
  named_fit(with_names(layout, printed_fit(rows$x, rows$y, method, groups)), layout, rows)
}

# Takes numbers as plasso_fit() does, and returns what it returns.
printed_fit <- function(x, y, method = "plasso", groups = NULL) {
  if (!is.character(method) || !isTRUE(method %in% c("alasso", "plasso", "wplasso"))) {
    stop_input("method must be one of the paper's columns: alasso, plasso, wplasso.")
  }
  # The tables' variances are those of as_published under GCV, whichever rule chooses the fit.
  spec <- complete_spec(list(
    method = method, family = "gaussian", standardize = TRUE, loss = "deviance", rule = "min",
    tuning = "gcv", grid = "fraction", refit = FALSE, as_published = TRUE, groups = groups
  ))
  data <- make_rows(unname(x), y)
  check_data(data, NULL, spec)
  fit <- gathering_warnings(with_default_arithmetic(printed_pipeline(data, spec)))
  fit$columns <- colnames(x)
  fit
}

printed_pipeline <- function(data, spec) {
  stage <- fit_stage(data, NULL, spec)
  scales <- penalty_scales(stage$problem, spec)
  noise <- if (spec$method != "alasso") least_squares_variance(data, scales$bound_weights)
  rule <- if (spec$method == "alasso") "blocks" else if (is.null(noise)) "gcv" else "cp"
  exact <- exact_path(stage$problem, scales$bound_weights, drops = rule != "cp")
  grid <- fraction_grid(exact, if (rule == "blocks") 1:1000 / 1000 else 0:99 / 99)
  path <- exact_coef(exact, grid$fractions)
  curve <- switch(rule,
    blocks = block_cv(data, scales$bound_weights, grid),
    cp = mallows_cp(stage, path, grid$lambdas, noise),
    gcv = generalised_cv(stage, path, grid$lambdas, spec)
  )
  fit <- recorded_fit(stage, grid, path, path, list(), scales, spec)
  # Without its knots: at_point() would use them to check glmnet, which plays no part here.
  fit <- c(at_point(fit[names(fit) != "knots"], stage, curve$choice), fit["knots"])
  fit$fraction <- grid$fractions[match(curve$choice, grid$lambdas)]
  fit$spec <- c(Filter(length, replace(fit$spec, "tuning", rule)), as_printed = TRUE)
  c(fit, stats::setNames(list(curve), rule))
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
  score <- nrow(stage$problem$x) * problem_mean_square(stage, path) + 2 * path_sizes(path) * noise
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

is_as_printed <- function(fit) isTRUE(fit$spec$as_printed)

# glmnet, which fits the points between those of the grid, cannot follow LAR.
refuse_if_as_printed <- function(fit) {
  if (is_as_printed(fit)) {
    stop_input(
      "A fit as printed cannot move: its rule fixes lambda. Its path has the coefficients at ",
      "other fractions, and a fit with as_published can move."
    )
  }
}

# The fit that a case or an export describes.
fit_from <- function(arguments) {
  fitter <- if (isTRUE(arguments$as_printed)) printed_fit else plasso_fit
  do.call(fitter, arguments[names(arguments) != "as_printed"])
}
