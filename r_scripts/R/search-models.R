# The models that a search moves among. A model is a set of variables, and has every column that is
# made from those alone. Its `loss` is the deviance of its unpenalised fit to the predictive means.

# `search$needs` has a row for each column of the design: its variables, padded with 0. The space's
# `x` and `needs` start with the intercept's. `project`, `view` and `gains` are its solvers.
search_space <- function(stage, search) {
  problem <- stage$problem
  family <- problem$family
  usable <- which(is.finite(problem$penalty_weights))
  rows <- take_columns(problem, usable)
  x_mean <- weighted_means(rows$x, rows$weights)
  space <- list(
    family = family, usable = usable, x_mean = x_mean, p = ncol(problem$x), n = nrow(rows$x),
    needs = rbind(0, search$needs[usable, , drop = FALSE]), panels = dummy_blocks(search$price_of),
    margin = swap_margin(stage, length(usable)), view = local_view, gains = block_gains
  )
  if (family$is_linear) {
    space <- c(space, plain_rows(rows, x_mean))
    return(c(space, list(squares = colSums(space$x^2), project = squares_projection)))
  }
  space$x <- cbind(1, centred(rows$x, x_mean))
  space$rows <- rows[c("y", "weights", "offset")]
  if (!is.null(family$saturated)) space$rows$saturated <- family$saturated(rows$y)
  c(space, list(project = glm_projection))
}

# A Gaussian problem as unweighted least squares. p + 1 rows do for a long table, and leave out
# `rest` of the sum of squares.
plain_rows <- function(rows, x_mean) {
  y <- less_offset(rows$y, rows)
  roots <- sqrt(rows$weights)
  if (nrow(rows$x) <= 2 * ncol(rows$x) + 2 || ncol(rows$x) == 0 || !is.null(rows$blank)) {
    return(list(x = cbind(1, centred(rows$x, x_mean)) * roots, y = y * roots, rest = 0))
  }
  squares <- least_squares(rows)
  list(
    x = rbind(c(sqrt(squares$total), 0 * x_mean), cbind(0, squares$root)),
    y = c(sqrt(squares$total) * squares$y_mean, squares$rhs),
    rest = max(sum(rows$weights * (y - squares$y_mean)^2) - sum(squares$rhs^2), 0)
  )
}

# With more columns than rows, some swap always imitates the full model's noise a little better. It
# must then gain more than chance gives the best of p columns.
swap_margin <- function(stage, p) {
  rows <- stage$training
  family <- stage$family
  if (p < nrow(rows$x)) {
    return(0)
  }
  dispersion <- if (!family$has_dispersion) 1 else stage$full$model$s2
  if (is.null(dispersion)) {
    # With no variance of the full model's, a tenth of that of y errs on the side of caution.
    deviance <- total_deviance(rows, null_predictor(rows, family), family)
    dispersion <- deviance / sum(rows$weights) / 10
  }
  2 * log(p) * dispersion * sum(stage$problem$weights) / sum(rows$weights)
}

# The model of `variables`, or NULL if it does not exist. Its `columns` leave out those that earlier
# ones determine. Newton's method starts from the model `near`.
model_of <- function(space, variables, near = NULL) {
  projection <- space$project(space, columns_of(space, variables), near) %||% return(NULL)
  # With a coefficient for each row, a model would repeat the means exactly.
  if (length(projection$columns) < max(space$n, 2)) c(list(variables = variables), projection)
}

squares_projection <- function(space, columns, near) {
  solved <- stats::.lm.fit(space$x[, columns, drop = FALSE], space$y)
  kept <- seq_len(solved$rank)
  list(
    columns = columns[solved$pivot[kept]], coef = solved$coefficients[kept],
    loss = sum(solved$residuals^2) + space$rest
  )
}

glm_projection <- function(space, columns, near) {
  solved <- qr(space$x[, columns, drop = FALSE] * sqrt(space$rows$weights))
  columns <- columns[solved$pivot[seq_len(solved$rank)]]
  newton_projection(space, columns, if (!is.null(near)) coef_for(columns, near))
}

coef_for <- function(columns, near) {
  c(near$coef, 0)[match(columns, near$columns, length(near$coef) + 1)]
}

# From `start` if that works, and else from the intercept alone.
newton_projection <- function(space, columns, start, settled = 1e-5) {
  x <- space$x[, columns, drop = FALSE]
  from <- function(start) damped_newton(x, space$rows, space$family, start, settled = settled)
  fit <- (if (!is.null(start)) from(start)) %||% from(null_start(space$rows, space$family, ncol(x)))
  if (!is.null(fit)) list(columns = columns, coef = fit$coef, loss = fit$objective)
}

# On the scale of the data, over all p predictors.
model_coef <- function(model, space) {
  columns <- model$columns[-1] - 1
  slopes <- model$coef[-1]
  intercept <- model$coef[1] - sum(space$x_mean[columns] * slopes)
  spread_coef(c(intercept, slopes), space$usable[columns], space$p)
}
