# From training rows to the problem that the lasso, or a search, solves. Each fold repeats this.

# A stage has the `full` model's predictions at the `design` points, and the lasso's `problem`. Its
# `family` has any theta that these rows give, and its `fill` is what completed any missing values.
# `fold` is 0 for all the data, which have no `held_out` rows. The design points are the `future`
# rows if there are any. `with_w` asks for the variance factor w(x) too.
fit_stage <- function(rows, future, options, fold = 0, held_out = NULL,
                      with_w = needs_w(options, fold), gelman_solver = gelman_fit) {
  sets <- filled_sets(list(rows = rows, future = future, held_out = held_out), options)
  rows <- sets$rows
  future <- sets$future
  held_out <- sets$held_out

  training <- counted_rows(rows)
  design <- future %||% rows
  check_response(training$y, options$family)
  columns <- varying_columns(training$x)
  points <- list(design = design)
  points$held_out <- held_out
  full <- if (has_full_model(options) && is.null(options$reference)) {
    bayesian_model(training, columns, points, options, fold, with_w, gelman_solver)
  } else {
    model_with_no_prior(training, columns, points, is.null(future), options, fold)
  }
  check_means(full$design$mean[design$weights > 0], full$family)

  # These are the columns' weights in the penalty. Inf keeps a column out, of a search's models too.
  weights <- penalty_weights(training, columns, full, options, fold > 0)
  weights[unusable_columns(columns, ncol(rows$x), future, options, fold > 0)] <- Inf
  # A small model has no derived column that the full model left out, but for some gaps.
  left_out <- full$model$straight
  if (!is.null(sets$fill)) {
    left_out <- setdiff(left_out, gaps_of_shifted(sets$fill, design, options$column_table))
  }
  weights[left_out] <- Inf
  stage <- make_stage(rows, training, design, full, weights, options, sets$fill)
  stage$held_out <- held_out
  stage
}

needs_w <- function(options, fold) {
  options$family$is_linear && (fold == 0 || options$prior$folds_need_w)
}

make_stage <- function(rows, training, design, full, penalty_weights, options, fill) {
  list(
    rows = rows, training = training, design = design, full = full, family = full$family,
    problem = lasso_problem(design, full, penalty_weights, options), options = options, fill = fill
  )
}

# What a stage has learned from its rows.
learned_parts <- function(stage) {
  stage$fill$rows <- NULL
  c(stage[c("full", "options", "fill")], list(weights = stage$problem$penalty_weights))
}

# The stage again, from that. Any fill that it lacks is learned anew.
stage_from_parts <- function(learned, rows, future) {
  sets <- filled_sets(list(rows = rows, future = future), learned$options, learned$fill)
  make_stage(
    sets$rows, counted_rows(sets$rows), sets$future %||% sets$rows, learned$full, learned$weights,
    learned$options, sets$fill
  )
}

# The user's own model; or for lasso and alasso, y itself.
model_with_no_prior <- function(training, columns, points, is_at_rows, options, fold) {
  design <- points$design
  full <- if (has_full_model(options)) {
    reference_model(training, points, options, fold)
  } else {
    list(design = list(mean = design$y))
  }
  full$family <- if (has_full_model(options) && is_at_rows) {
    with_best_overdispersion(options$family, training, full$design$mean[design$weights > 0])
  } else {
    learned_family(options$family, training, columns, NULL, fold > 0, options$tol)
  }
  full
}

# The w_j, before standardising: the user's, or by default 1, but "mle" for alasso. "mle" and "mode"
# give the adaptive 1 / |b_j|, where b is fitted to the observed y, and not to y-bar.
penalty_weights <- function(training, columns, full, options, in_fold) {
  p <- ncol(training$x)
  if (!is.character(options$penalty_weights)) {
    return(options$penalty_weights %||% rep(1, p))
  }
  if (options$penalty_weights == "mle") {
    varying <- take_columns(training, columns)
    coef <- maximum_likelihood(varying, full$family)
    if (!is.null(coef)) {
      return(1 / abs(spread_coef(coef, columns, p)[-1]))
    }
    warn_plasso(
      "mle", "No finite, unique maximum likelihood estimate exists (",
      why_no_maximum(varying, full$family), "), so the penalty weights use the posterior mode."
    )
  }
  mode <- full$model$coef %||%
    posterior_mode(training, columns, options$prior, full$family, in_fold)$coef
  1 / abs(mode[-1])
}

# The lasso fits y-bar at the design points. For wplasso v_i = 1 / w(x_i). `row_scaled` is not the
# paper's equation: it imitates the paper's tables, as option-published.R explains.
lasso_problem <- function(design, full, penalty_weights, options) {
  predicted <- full$design
  rows <- make_rows(design$x, predicted$mean, design$weights, design$offset)
  rows$blank <- often_blank(design)
  if (options$row_scaled) {
    root_w <- sqrt(predicted$w)
    rows <- make_rows(design$x / root_w, less_offset(rows$y, design) / root_w, design$weights)
  } else if (options$method == "wplasso") {
    rows$weights <- design$weights / predicted$w
  }
  # Weights from an estimate already carry the units of x.
  standardize <- options$standardize && !is.character(options$penalty_weights)
  make_problem(counted_rows(rows), penalty_weights, standardize, full$family, options$control)
}
