# From training rows to the problem that glmnet solves. Each fold repeats exactly this.

has_full_model <- function(spec) spec$method %in% c("plasso", "wplasso")

# The stage's `spec` has what these rows say of the family: a negative binomial's overdispersion.
# `quick` is the same problem as `problem`, in fewer rows if possible.
fit_stage <- function(rows, future, spec, fold = 0, held_out = NULL) {
  training <- weighted_rows(rows)
  design <- future %||% rows
  check_response(training$y, spec)
  constant <- constant_columns(training$x)
  columns <- seq_len(ncol(rows$x))
  if (length(constant) > 0) columns <- columns[-constant]
  is_own_model <- spec$family == "negbin" && !is.null(spec$reference) && is.null(future)
  if (spec$family == "negbin" && !is_own_model) {
    spec$overdispersion <- full_overdispersion(training, columns, spec, fold > 0)
  }
  full <- stage_model(rows, training, columns, future, held_out, spec, fold)
  spec$overdispersion <- spec$overdispersion %||% full$model$overdispersion
  check_means(full$design$mean[design$weights > 0], spec)
  if (is_own_model) {
    spec$overdispersion <- overdispersion_at(training, full$design$mean[rows$weights > 0])
  }
  weights <- penalty_weights(rows$short %||% training, columns, full$model, spec, fold > 0)
  if (!is.null(future)) constant <- union(constant, constant_columns(future$x))
  weights[constant] <- Inf
  # That some fold lacks a rare level is no news.
  if (fold > 0 && length(constant) > 0) constant <- setdiff(constant, level_columns(spec))
  warn_of_constant(constant, future)
  problem <- lasso_problem(design, full$design, weights, spec)
  problem$near <- full$model$coef
  problem$own_root <- if (is.null(future)) full$warm$own_root
  quick <- problem
  if (can_project_short(rows, future, spec)) {
    short <- rows$short
    means <- if (has_full_model(spec)) drop(linear_predictor(full$model$coef, short)) else short$y
    quick <- lasso_problem(short, list(mean = means), weights, spec)
  }
  if (fold == 0) spec$warm <- full$warm
  list(
    rows = rows, training = training, design = design, full = full, problem = problem,
    quick = quick, spec = spec
  )
}

can_project_short <- function(rows, future, spec) {
  !is.null(rows$short) && is.null(future) && spec$method != "wplasso"
}

stage_model <- function(rows, training, columns, future, held_out, spec, fold) {
  if (!has_full_model(spec)) {
    return(list(design = list(mean = rows$y)))
  }
  points <- c(list(design = future %||% rows), if (!is.null(held_out)) list(held_out = held_out))
  # plasso needs only the mean of w(x), and short rows give that.
  if (can_project_short(rows, future, spec)) points$design$w_from <- rows$short
  full_model(rows$short %||% training, columns, points, spec, fold)
}

warn_of_constant <- function(columns, future) {
  if (length(columns) > 0) {
    warn_plasso(
      "constant", "The coefficient is 0 for {columns}: constant in the training rows",
      if (!is.null(future)) " or at the design points", ".",
      columns = columns
    )
  }
}

stage_dispersion <- function(stage, coef, spec) {
  full <- stage$full
  if (spec$row_scaled_variance) {
    return(full$model$s2 + problem_mean_square(stage, coef))
  }
  sparse_dispersion(coef, stage$training, stage$design, full$design, full$model$s2, spec)
}

# The rows that glmnet sees, with their penalty weights. For wplasso v_i = 1 / w(x_i); or, as
# published, x and y-bar are divided by sqrt(w(x)) and the intercept's column is not.
lasso_problem <- function(design, predicted, weights, spec) {
  problem <- make_rows(design$x, predicted$mean, design$weights, design$offset)
  if (spec$row_scaled) {
    root_w <- sqrt(predicted$w)
    problem <- make_rows(design$x / root_w, less_offset(problem$y, design) / root_w, design$weights)
  } else if (spec$method == "wplasso") {
    problem$weights <- design$weights / predicted$w
  }
  # Weights from an estimate already carry the units of x.
  standardize <- spec$standardize && !is.character(spec$penalty_weights)
  c(weighted_rows(problem), list(penalty_weights = weights, standardize = standardize))
}
