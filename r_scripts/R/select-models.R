# The models that a search moves among. A model is a set of variables, and has every column that is
# made from those alone. Its `loss` is the deviance of its unpenalised fit to the predictive means.

# `search$needs` has a row for each column of the design: its variables, padded with 0. The space's
# `x` and `needs` start with the intercept's.
search_space <- function(stage, search, spec) {
  problem <- stage$quick
  usable <- which(is.finite(problem$penalty_weights))
  rows <- take_columns(problem, usable)
  x_mean <- weighted_means(rows$x, rows$weights)
  space <- list(
    spec = spec, usable = usable, x_mean = x_mean, p = ncol(problem$x), n = nrow(rows$x),
    needs = rbind(0, search$needs[usable, , drop = FALSE]),
    panels = dummy_blocks(search$price_of)
  )
  space$margin <- swap_margin(stage, length(usable), spec)
  if (spec$family == "gaussian") {
    space <- c(space, plain_rows(rows, x_mean))
    return(c(space, list(squares = colSums(space$x^2), packs = category_packs(space))))
  }
  x <- cbind(1, centred(rows$x, x_mean))
  # If no column is nearly a function of the others, no model need be checked for that.
  space$is_full_rank <- is_long(rows, spec, 20) &&
    !is.null(accurate_cholesky(cross_products(x * sqrt(rows$weights))))
  rows <- rows[c("y", "weights", "offset")]
  if (spec$family == "binomial") rows$saturated <- saturated_kernel(rows$y)
  space <- c(space, list(x = x, rows = rows))
  c(space, list(packs = category_packs(space)))
}

# A Gaussian problem as unweighted least squares. p + 1 rows do for a long table, and leave out
# `rest` of the sum of squares.
plain_rows <- function(rows, x_mean) {
  y <- less_offset(rows$y, rows)
  roots <- sqrt(rows$weights)
  if (nrow(rows$x) <= 2 * ncol(rows$x) + 2 || ncol(rows$x) == 0) {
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
swap_margin <- function(stage, p, spec) {
  rows <- stage$training
  if (p < nrow(rows$x)) {
    return(0)
  }
  dispersion <- if (!has_dispersion(spec)) 1 else stage$full$model$s2
  if (is.null(dispersion)) {
    # With no variance of the full model's, a tenth of that of y errs on the side of caution.
    dispersion <- total_deviance(rows, null_predictor(rows, spec), spec) / sum(rows$weights) / 10
  }
  2 * log(p) * dispersion * sum(stage$problem$weights) / sum(rows$weights)
}

# For each column, the variables that it needs beyond `variables`, padded with 0.
lacking <- function(space, variables) space$needs * !space$needs %in% variables

columns_of <- function(space, variables) which(rowSums(lacking(space, variables)) == 0)

# The model of `variables`, or NULL if it does not exist. Its `columns` leave out those that earlier
# ones determine. Newton's method starts from the model `near`.
model_of <- function(space, variables, near = NULL) {
  columns <- columns_of(space, variables)
  x <- space$x[, columns, drop = FALSE]
  is_gaussian <- is.null(space$rows)
  solved <- if (is_gaussian) {
    stats::.lm.fit(x, space$y)
  } else if (space$is_full_rank) {
    list(pivot = seq_along(columns), rank = length(columns))
  } else {
    qr(x * sqrt(space$rows$weights))
  }
  kept <- solved$pivot[seq_len(solved$rank)]
  # With a coefficient for each row, a model would repeat the means exactly.
  if (length(kept) >= max(space$n, 2)) {
    return(NULL)
  }
  model <- list(variables = variables, columns = columns[kept])
  if (is_gaussian) {
    loss <- sum(solved$residuals^2) + space$rest
    return(c(model, list(coef = solved$coefficients[seq_along(kept)], loss = loss)))
  }
  if (length(kept) < ncol(x)) x <- x[, kept, drop = FALSE]
  # A Newton step leaves an error of about its square.
  settled <- max(if (space$is_full_rank) 30 * sqrt(space$spec$tol), 1e-5)
  from <- function(start) damped_newton(x, space$rows, space$spec, start, settled = settled)
  fit <- if (!is.null(near)) from(predicted_coef(near, model$columns))
  fit <- fit %||% from(null_start(space$rows, space$spec, ncol(x)))
  if (!is.null(fit)) c(model, list(coef = fit$coef, loss = fit$objective))
}

# A start for the model of these `columns`: the coefficients of the model `near`; or, if that has a
# `view`, where Newton's first step from it would go.
predicted_coef <- function(near, columns) {
  view <- near$view
  new <- setdiff(columns, near$columns)
  if (is.null(view) || length(new) != 1 || !view$outside[new] > 1e6 * view$floor[new]) {
    return(c(near$coef, 0)[match(columns, near$columns, length(near$coef) + 1)])
  }
  length <- sqrt(view$outside[new])
  x <- rbind(view$inside[, columns, drop = FALSE], length * (columns == new))
  solved <- stats::.lm.fit(x, c(view$fitted, view$scores[new] / length), tol = 0)
  solved$coefficients
}

# On the scale of the data, over all p predictors.
model_coef <- function(model, space) {
  columns <- model$columns[-1] - 1
  slopes <- model$coef[-1]
  intercept <- model$coef[1] - sum(space$x_mean[columns] * slopes)
  spread_coef(c(intercept, slopes), space$usable[columns], space$p)
}

# Near a model the loss is a weighted sum of squares, exactly so if Gaussian. This splits each
# weighted column into its coordinates `inside` the model's span, and the rest.
local_view <- function(space, model) {
  x <- space$x
  if (is.null(space$rows)) {
    residuals <- space$y - x[, model$columns, drop = FALSE] %*% model$coef
  } else {
    rows <- space$rows
    eta <- drop(plus_offset(x[, model$columns, drop = FALSE] %*% model$coef, rows))
    roots <- sqrt(rows$weights * pmax(kernel_curvature(rows$y, eta, space$spec), 1e-200))
    residuals <- rows$weights * kernel_slope(rows$y, eta, space$spec) / roots
    x <- x * roots
  }
  own <- x[, model$columns, drop = FALSE]
  basis <- if (isTRUE(space$is_full_rank)) {
    own %*% backsolve(hessian_root(own, 0), diag(ncol(own)))
  } else if (is.null(space[["gram"]])) {
    qr.Q(qr(own, tol = 0))
  }
  inside <- if (is.null(basis)) inside_by_gram(space, model) else crossprod(basis, x)
  squares <- space$squares %||% colSums(x^2)
  view <- list(
    x = x, basis = basis, inside = inside, residuals = drop(residuals), floor = 1e-12 * squares,
    outside = squares - colSums(inside^2), scores = drop(crossprod(x, residuals)),
    columns = model$columns,
    fitted = drop(inside[, model$columns, drop = FALSE] %*% model$coef)
  )
  c(view, list(grams = outside_grams(space, view)))
}

# What could join `variables`: each move's `added` variables, and the `columns` that they bring. A
# move adds one variable; or, with `room` for them, all that a term lacks, or that one price buys.
# The first moves bring one column each, and those are in `alone` instead.
moves_from <- function(space, variables, room) {
  lacks <- lacking(space, variables)
  counts <- rowSums(lacks > 0)
  columns <- which(counts == 1)
  owners <- rowSums(lacks)[columns]
  is_alone <- !owners %in% owners[duplicated(owners)]
  in_blocks <- unique(owners[!is_alone])
  moves <- list(
    alone = columns[is_alone], added = as.list(c(owners[is_alone], in_blocks)),
    columns = lapply(in_blocks, function(owner) columns[owners == owner])
  )
  joint <- which(counts > 1 & counts <= room)
  if (room > 1 && length(joint) + length(space$panels) > 0) {
    sets <- lapply(joint, function(column) sort.int(lacks[column, lacks[column, ] > 0]))
    by_set <- split(joint, match(sets, sets))
    panels <- lapply(space$panels, setdiff, variables)
    panels <- panels[lengths(panels) %in% 2:room]
    sets <- c(unique(sets), panels)
    moves$added <- c(moves$added, sets)
    moves$columns <- c(moves$columns, Map(function(set, own) {
      c(columns[owners %in% set], own)
    }, sets, c(by_set, vector("list", length(panels)))))
  }
  moves
}

# The neighbours of `model` that lack the variable `dropped`, if any, and have a move's: what each
# has `added`, and the `loss` that the view predicts. A move that brings nothing new is left out.
neighbours <- function(space, model, view, dropped = NULL, room = 1) {
  rest <- setdiff(model$variables, dropped)
  stays <- model$columns %in% columns_of(space, rest)
  freed <- matrix(0, length(stays), 0)
  if (!all(stays)) {
    spanned <- qr(view$inside[, model$columns[stays], drop = FALSE], tol = 0)
    freed <- qr.qy(spanned, diag(length(stays))[, -seq_len(sum(stays)), drop = FALSE])
  }
  # In the directions that the dropped variable frees, the fit becomes residual.
  regained <- crossprod(freed, view$inside)
  lost <- drop(crossprod(freed, view$fitted))
  moves <- moves_from(space, rest, room)
  alone <- moves$alone
  lengths <- view$outside[alone] + colSums(regained[, alone, drop = FALSE]^2)
  gains <- (view$scores[alone] + drop(lost %*% regained[, alone, drop = FALSE]))^2 / lengths
  gains[!lengths > view$floor[alone]] <- NA
  singles <- unlist(moves$added[lengths(moves$added) == 1])
  if (length(space$packs) > 0) {
    gains <- c(gains, category_gains(space, view, regained, lost, setdiff(singles, space$needs[alone])))
  }
  others <- moves$columns[seq_along(moves$columns) > length(gains) - length(alone)]
  gains <- c(gains, vapply(others, block_gain, 0, view, regained, lost))
  near <- model
  if (isTRUE(space$is_full_rank)) near$view <- view[!names(view) %in% c("x", "basis", "grams")]
  is_useful <- replace(!is.na(gains), which(lengths(moves$added) == 1)[singles == dropped], FALSE)
  list(
    rest = rest, near = near, loss_of_rest = model$loss + sum(lost^2),
    added = moves$added[is_useful], loss = model$loss + sum(lost^2) - gains[is_useful]
  )
}

# The fall in the loss that these `columns` would bring; or NA, if the model has them all in effect.
block_gain <- function(columns, view, regained, lost) {
  basis <- view$basis %||% qr.Q(qr(view$x[, view$columns, drop = FALSE], tol = 0))
  block <- view$x[, columns, drop = FALSE] - basis %*% view$inside[, columns, drop = FALSE]
  block <- rbind(block, regained[, columns, drop = FALSE])
  is_new <- colSums(block^2) > view$floor[columns]
  if (!any(is_new)) {
    return(NA_real_)
  }
  solved <- stats::.lm.fit(block[, is_new, drop = FALSE], c(view$residuals, lost))
  sum(solved$effects[seq_len(solved$rank)]^2)
}

# The candidates at `which` of a set of neighbours, each with its `variables` and predicted `loss`.
candidates_at <- function(found, which) {
  lapply(which, function(k) {
    list(variables = c(found$rest, found$added[[k]]), loss = found$loss[k], near = found$near)
  })
}
