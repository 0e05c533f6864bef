# The models that a search moves among. A model is a set of variables, and has every column that is
# made from those alone. Its `loss` is the deviance of its unpenalised fit to the predictive means.

# All that a search works with. Its `x` has a column for the intercept, and then the problem's
# `usable` columns, centred. `needs` gives the variables of each, and `gaps` the places that a
# model fills for itself. `panels` are the sets of variables that share a price, and a swap must
# gain more than the `margin`. Three solvers do the work, and a route may bring quicker ones:
#   project(space, columns, near)   fits a model: see model_of()
#   view(space, model)              approximates the loss near it: see local_view()
#   gains(space, view, moves, ...)  says from that what a move would gain: see block_gains()
search_space <- function(stage, search) {
  problem <- stage$problem
  family <- problem$family
  usable <- which(is.finite(problem$penalty_weights))
  rows <- take_columns(problem, usable)
  if (!any(rows$blank)) rows$blank <- NULL
  if (!is.null(rows$blank) && family$is_linear) rows <- condensed_problem(rows)
  x_mean <- weighted_means(rows$x, rows$weights)
  needs <- stage$options$column_table$variables[usable, , drop = FALSE]
  space <- list(
    family = family, usable = usable, x_mean = x_mean, p = ncol(problem$x), n = nrow(problem$x),
    needs = rbind(0, needs), gaps = search_gaps(rows, stage, usable),
    panels = dummy_blocks(search$price_of), margin = swap_margin(stage, length(usable)),
    project = if (family$is_linear) squares_projection else glm_projection,
    view = local_view, gains = block_gains
  )
  if (has_current_rules(search)) {
    space$ranked <- ranked_variables(rows, stage$full$model$coef[usable + 1], needs)
  }
  if (family$is_linear) {
    space <- c(space, unweighted_rows(rows, x_mean))
    if (is.null(space$gaps)) space$squares <- colSums(space$x^2)
  } else {
    space$x <- cbind(1, centred(rows$x, x_mean))
    space$rows <- rows[c("y", "weights", "offset")]
    if (!is.null(family$saturated)) space$rows$saturated <- family$saturated(rows$y)
  }
  space
}

# The variables by the variance of their part in the full model's linear predictor, from the
# largest. One that is in a product has no part of its own, and is left out.
ranked_variables <- function(rows, slopes, needs) {
  columns <- which(!needs[, 1] %in% variables_in_products(needs) & slopes != 0)
  if (length(columns) == 0) {
    return(NULL)
  }
  owners <- needs[columns, 1]
  variables <- sort(unique(owners))
  firsts <- columns[match(variables, owners)]
  sds <- abs(slopes[firsts]) * column_sds(rows$x[, firsts, drop = FALSE], rows$weights)
  for (variable in unique(owners[duplicated(owners)])) {
    its_columns <- columns[owners == variable]
    part <- drop(rows$x[, its_columns] %*% slopes[its_columns])
    sds[variables == variable] <- column_sds(part, rows$weights)
  }
  variables[order(-sds)]
}

# A Gaussian problem as unweighted least squares. A long table is reduced to p + 1 rows with the
# same cross-products, so every model's sum of squares lacks the same `unexplained` part.
unweighted_rows <- function(rows, x_mean) {
  y <- less_offset(rows$y, rows)
  roots <- sqrt(rows$weights)
  if (nrow(rows$x) <= 2 * ncol(rows$x) + 2 || ncol(rows$x) == 0 || !is.null(rows$blank)) {
    return(list(x = cbind(1, centred(rows$x, x_mean)) * roots, y = y * roots, unexplained = 0))
  }
  squares <- least_squares(rows)
  list(
    x = rbind(c(sqrt(squares$total), 0 * x_mean), cbind(0, squares$root)),
    y = c(sqrt(squares$total) * squares$y_mean, squares$rhs),
    unexplained = max(sum(rows$weights * (y - squares$y_mean)^2) - sum(squares$rhs^2), 0)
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
# ones determine. They count the intercept as 1. Newton's method starts from the model `near`.
model_of <- function(space, variables, near = NULL) {
  columns <- columns_made_from(space$needs, variables)
  refilled <- refill(space, columns)
  projection <- space$project(refilled_space(space, refilled), columns, near)
  # With a coefficient for each row, a model would repeat the means exactly.
  if (is.null(projection) || length(projection$columns) >= max(space$n, 2)) {
    return(NULL)
  }
  c(list(variables = variables, refilled = refilled), projection)
}

squares_projection <- function(space, columns, near) {
  solved <- stats::.lm.fit(space$x[, columns, drop = FALSE], space$y)
  kept <- seq_len(solved$rank)
  list(
    columns = columns[solved$pivot[kept]], coef = solved$coefficients[kept],
    loss = sum(solved$residuals^2) + space$unexplained
  )
}

glm_projection <- function(space, columns, near) {
  solved <- qr(space$x[, columns, drop = FALSE] * sqrt(space$rows$weights))
  columns <- columns[solved$pivot[seq_len(solved$rank)]]
  newton_projection(space, columns, if (!is.null(near)) coef_for(columns, near))
}

# The coefficients that the model `near` has for these columns, and else 0.
coef_for <- function(columns, near) {
  places <- match(columns, near$columns)
  ifelse(is.na(places), 0, near$coef[places])
}

# From `start` if that works, and else from the intercept alone.
newton_projection <- function(space, columns, start, settled = 1e-5) {
  x <- space$x[, columns, drop = FALSE]
  newton <- function(start) damped_newton(x, space$rows, space$family, start, settled = settled)
  fit <- if (!is.null(start)) newton(start)
  if (is.null(fit)) fit <- newton(null_start(space$rows, space$family, ncol(x)))
  if (!is.null(fit)) list(columns = columns, coef = fit$coef, loss = fit$objective)
}

# On the scale of the data, over all p predictors.
model_coef <- function(model, space) {
  columns <- model$columns[-1] - 1
  slopes <- model$coef[-1]
  intercept <- model$coef[1] - sum(space$x_mean[columns] * slopes)
  spread_coef(c(intercept, slopes), space$usable[columns], space$p)
}
