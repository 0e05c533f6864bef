# plasso() and its kin, for R users: their data and options, checked and encoded as Python does it.

# plasso(), select_variables() and compare_methods() take their data alike. `arguments_from` gives
# the arguments of plasso_fit() for their options, and `finish` does the work.
taking_data <- function(arguments_from, finish = fitted_table) {
  # nolint start: object_name_linter. na.action is glm's name.
  function(x, y = NULL, family = "gaussian", ..., formula = NULL, data = NULL, weights = NULL,
           offset = NULL, event = NULL, folds = NULL, subset = NULL, na.action = NULL,
           clusters = NULL, time = NULL) {
    # nolint end
    call <- match.call()
    impute <- isTRUE(list(...)[["impute"]])
    options <- function(encoding) arguments_from(list(...), encoding)
    is_piped <- inherits(y, "formula")
    if (is.null(formula) && !is_piped && !inherits(x, "formula")) {
      if (!is.null(c(data, call$subset, na.action))) {
        stop_input("data, subset and na.action have no meaning without a formula.")
      }
      by_row <- list(
        weights = weights, offset = offset, folds = folds, clusters = clusters, time = time
      )
      input <- table_input(x, y, by_row, impute)
      check_time_is_no_predictor(substitute(time), names(input$table$variables))
    } else {
      # What came by position is the formula, and then the data; or, as glm() has it, the family.
      positional <- c(list(), if (!missing(x)) list(x = x), if (!is.null(y)) list(y = y))
      is_open <- c(formula = is.null(formula), data = is.null(data), family = missing(family))
      meanings <- positional_meanings(length(positional), is_open, is_piped)
      names(call)[match(names(positional), names(call))] <- meanings
      names(positional) <- meanings
      formula <- formula %||% positional$formula
      data <- data %||% positional$data
      if (!is.null(data) && !is.list(data)) stop_input("data must be a data frame.")

      # These arguments may name columns of the data, so each is taken as it was written.
      scope <- parent.frame()
      written <- list(weights = substitute(weights), offset = substitute(offset))
      by_row <- list(
        weights = argument_value(written$weights, weights, data, scope),
        offset = argument_value(written$offset, offset, data, scope),
        folds = folds_value(substitute(folds), folds, data, scope),
        clusters = argument_value(substitute(clusters), clusters, data, scope),
        time = argument_value(substitute(time), time, data, scope)
      )
      time_name <- if (length(by_row$time) == 1) by_row$time else substitute(time)
      clusters_name <- name_of_clusters(by_row$clusters, call$clusters)
      by_row <- with_named_columns(by_row, data)
      subset <- argument_value(substitute(subset), subset, data, scope)

      input <- formula_input(formula, data, by_row, subset, na.action, impute)
      warn_if_clusters_predict(clusters_name, input$table)
      check_time_is_no_predictor(time_name, predictor_names(input$table))
      input$layout <- formula_layout(input$table, written, data, scope)
      family <- positional$family %||% family
    }
    encoded <- encoded_table(
      input$table, input$by_row, family, event, options, input$layout, impute
    )
    origin <- c(list(call = call), input$origin)
    finish(encoded$arguments, event, encoded$layout, origin, input$has_all_rows)
  }
}

# The arguments that have a value for each row. A single number of `folds` is a count.
is_per_row <- function(by_row) {
  is_fold_count <- names(by_row) == "folds" & lengths(by_row) == 1
  lengths(by_row) > 0 & !is_fold_count
}

without_rows <- function(by_row, dropped, labels) {
  for (name in names(by_row)[is_per_row(by_row)]) {
    by_row[[name]] <- rows_at(check_length(by_row[[name]], labels, name), -dropped)
  }
  by_row
}

# The `table`, the arguments `by_row` and the start of the `layout`, from x and y. Under `impute`,
# rows with no response are dropped.
table_input <- function(x, y, by_row, impute) {
  if (inherits(y, "Surv")) refuse_survival()
  table <- c(table_variables(x, "x"), list(y = y))
  dropped <- if (impute) no_response(y, table$rows)
  if (length(dropped) > 0) {
    by_row <- without_rows(by_row, dropped, table$rows)
    table <- table_rows(table, -dropped)
    table$y <- rows_at(y, -dropped)
  }
  layout <- list(measured = table$variables)
  list(table = table, by_row = by_row, layout = layout, has_all_rows = length(dropped) == 0)
}

# The `table` and the arguments `by_row` from a formula, with the parts of glm()'s fit as `origin`.
formula_input <- function(formula, data, by_row, subset, na_action, impute) {
  # In the model frame, these lose the same rows as the variables do.
  in_frame <- is_per_row(by_row) & !vapply(by_row, is.list, TRUE)
  frame <- formula_frame(formula, data, by_row[in_frame], subset, na_action, impute)
  by_row[in_frame] <- frame[sprintf("(%s)", names(by_row)[in_frame])]
  origin <- list(model = frame, terms = attr(frame, "terms"))
  origin$na.action <- attr(frame, "na.action")
  list(
    table = formula_variables(frame, names(data)), by_row = by_row, origin = origin,
    has_all_rows = is.null(subset) && is.null(origin$na.action)
  )
}

# The arguments that `count` values given by position stand for: the first that are still open.
# A pipe puts the data before the formula.
positional_meanings <- function(count, is_open, is_piped) {
  if (count > sum(is_open)) stop_input("With a formula and data, y has no meaning.")
  meanings <- names(which(is_open))[seq_len(count)]
  if (is_piped) rev(meanings) else meanings
}

# An argument that names no column is an ordinary one, wherever it was passed on from. R evaluates
# `value` only then.
argument_value <- function(written, value, data, scope) {
  if (any(names_in(written) %in% names(data))) eval(written, data, scope) else value
}

# The caller's own variable comes before a column of that name, since it may well be a count.
folds_value <- function(written, value, data, scope) {
  is_variable <- tryCatch(!is.function(value), error = function(error) FALSE)
  if (is_variable) value else suppressWarnings(argument_value(written, value, data, scope))
}

# The column's name, whether it was `written` with quotes or without.
name_of_clusters <- function(clusters, written) {
  if (inherits(clusters, "formula")) stop_input("Give clusters = id, with no ~.")
  if (length(clusters) == 1) clusters else deparse1(written)
}

# Folds, clusters and time may be given as a column's name, in quotes.
with_named_columns <- function(by_row, data) {
  for (name in c("folds", "clusters", "time")) {
    if (is.character(by_row[[name]]) && length(by_row[[name]]) == 1) {
      by_row[[name]] <- named_column(by_row[[name]], list(variables = data), "data")
    }
  }
  by_row
}

predictor_names <- function(table) unlist(lapply(table$formula$calls, names_in))

warn_if_clusters_predict <- function(clusters_name, table) {
  both <- intersect(clusters_name, predictor_names(table))
  if (length(both) == 1) {
    warn_plasso(
      "clusters", "The column ", quoted(both), " gives the clusters, and is a predictor too. A ",
      "held-out cluster has a new label, so that says nothing of it. Leave it out of the model."
    )
  }
}

# `written` is such as day, "day" or table$day.
check_time_is_no_predictor <- function(written, predictors) {
  if (function_name(written) %in% c("$", "[[")) written <- written[[3]]
  if (length(written) == 1 && as.character(written) %in% predictors) {
    stop_input(
      "The column ", quoted(as.character(written)), " gives the time, so it cannot be a ",
      "predictor. Leave it out of the model. For a trend, add a copy under another name."
    )
  }
}

# The `measured` columns that the formula uses. Weights and offsets that come from the data are kept
# as they were `written`, to be found again in new rows.
formula_layout <- function(table, written, data, scope) {
  written <- Filter(function(part) length(columns_in(part, table)) > 0, written)
  written <- lapply(written, learnt_call, data, scope)
  layout <- if (length(written) > 0) list(written = written, scope = scope)
  measured <- intersect(predictor_names(table), table$formula$columns)
  layout$measured <- lapply(stats::setNames(nm = measured), function(name) {
    eval(as.name(name), data, table$formula$scope)
  })
  # Those have every row of the data. These are the positions of the rows that are fitted.
  all_rows <- rownames(data) %||% seq_len(max(0, lengths(layout$measured)))
  layout$positions <- match(table$rows, all_rows)
  layout
}

#' Fit the predictive lasso
#'
#' Fits a Bayesian full model, and then a lasso to its predictive means. The same data, options and
#' seed give the same bits as `plasso_r.fit` in Python.
#'
#' @param x,formula A formula; or the predictors, as a data frame or matrix with no intercept. A
#'   factor or text column gets a dummy, named `column[level]`, for each level but the first.
#'   Contrasts of a factor's own are an error.
#' @param y,data With a formula, the data frame; otherwise `y` is the response. A binomial one may
#'   be a factor, logical, 0 and 1, proportions, or two columns of successes and failures.
#'   The data frame may also come before the formula, as in `table |> plasso(y ~ .)`.
#' @param family `"gaussian"`, `"binomial"`, `"poisson"`, `"negbin"` (for overdispersed counts, with
#'   `dispersion` = 1 / theta) or `"gamma"`; or a family such as `binomial("probit")`. `"gamma"` has
#'   the log link, and R's own `Gamma` the inverse.
#' @param ... Options, by name: see below. One that has no meaning beside the others is an error.
#' @param weights How many times each row counts. With a formula, it may name a column, which
#'   [pps()] then finds in new rows too.
#' @param offset Added to the linear predictor. One in the formula, or made from columns of `data`,
#'   is found again in new rows.
#' @param event The class of a binary response that is modelled. By default the later level.
#' @param folds How many folds cross-validation has (5), or each row's fold. With a formula, it may
#'   name a column, with or without quotes.
#' @param clusters A label for each row, such as its patient; with a formula, it may name a column.
#'   A cluster stays in one fold, and standard errors are taken over clusters.
#' @param time Each row's date or number; with a formula, it may name a column. Every fold then
#'   trains on the past and tests on the future. It cannot be a predictor.
#' @param subset,na.action With a formula, as in [stats::glm()]; but without `na.action`, a missing
#'   value is an error.
#' @section Options:
#' \describe{
#' \item{`method`}{`"plasso"`, `"wplasso"`, `"alasso"` or `"lasso"`.}
#' \item{`prior`, `mcmc`}{See [prior_raftery()].}
#' \item{`reference`}{Your own full model: a function of `x_train`, `y_train` and `x_new` that
#'   returns the means, or a list of `mean` and `variance`.}
#' \item{`x_future`, `offset_future`}{The design points, if they are not the rows.}
#' \item{`penalty_weights`}{`"equal"`, `"mle"`, `"mode"`, or numbers by position or by name.
#'   `standardize` is as in glmnet.}
#' \item{`normalize_weights`}{Rescale `weights` to average 1, as a survey's need.}
#' \item{`lambda`, `tau`}{Fix the penalty, or the bound on the coefficients.}
#' \item{`lambdas`, `grid`, `fractions`}{The grid; or with `grid = "fraction"`, fractions of the L1
#'   norm at the end of the path.}
#' \item{`refit`}{Fit the selected columns again, with no penalty.}
#' \item{`tuning`, `loss`, `rule`, `seed`}{`"cv"` or `"gcv"`; `"deviance"` or `"pps"`; `"min"`,
#'   `"1se"` or `"1sd"`; and the seed of the folds and MCMC, which leaves your own random numbers
#'   alone.}
#' \item{`link`, `tol`, `max_iter`, `as_published`}{The link, if `family` is a name; glmnet's
#'   `thresh` and `maxit`; and whether to follow the paper's tables where they depart from its
#'   equations.}
#' }
#' @returns A list of class `"plasso"`, with `coefficients`, `selected`, `selected_columns`,
#'   `lambda`, `fraction`, `dispersion`, `path` (a row for each of `lambdas`), `predictive_mean`,
#'   `suggested_size`, and the data frames `cv`, `gcv`, `tradeoff` and `ranking`. What a fit does
#'   not have is `NULL`.
#' @references Tran, M.-N., Nott, D. J. and Leng, C. The predictive lasso.
#' @seealso [logLik.plasso()], [predict.plasso()], [read_plasso()]
#' @examples
#' fit <- plasso(mpg ~ ., mtcars, seed = 1)
#' fit
#' plasso(infert[c("education", "induced", "spontaneous")], infert$case, binomial())
#' @aliases plassor
#' @export
plasso <- taking_data(function(options, encoding) check_options(options))

encoded_table <- function(table, by_row, family, event, options, layout, impute) {
  family <- check_options(family_options(family))
  response <- with_trials(table[["y"]], by_row$weights, family$family, table$rows)
  encoding <- learn_encoding(table, impute)
  options <- c(family, options(encoding), Filter(length, by_row["folds"]))
  if (anyDuplicated(names(options))) stop_input("The link is given twice.")
  layout <- c(
    layout, list(encoding = encoding, takes_offset = !is.null(by_row$offset), rows = table$rows)
  )
  rows <- list(x = encode(encoding, table, "x"), offset = total_offset(table, by_row$offset))
  has_classes <- family_named(options$family)$is_binary
  if (has_classes) layout$classes <- learn_classes(response$y, event, table$rows)
  rows$y <- encode_response(response$y, layout$classes, table$rows)
  rows$weights <- numbers_or_null(response$weights, table$rows, "weights")
  rows$clusters <- encoded_ids(by_row$clusters, table$rows, "clusters", unique)
  rows$time <- encoded_time(by_row$time, table$rows)
  if (!is.null(options$search)) {
    counted <- layout$positions %||% seq_along(table$rows)
    if (!is.null(rows$weights)) counted <- counted[rows$weights > 0]
    layout$ranges <- variable_ranges(layout$measured, counted, encoding, options$x_future)
  }
  layout$positions <- NULL
  list(arguments = c(rows, encoded_options(options, encoding, table$rows)), layout = layout)
}

# `origin` holds what update(), model.frame() and their kin look for in a fit.
fitted_table <- function(arguments, event, layout, origin, ...) {
  check_conflicts(c(arguments, list(event = event)), formals(plasso_fit))
  if (!is.null(arguments$time)) {
    arguments$folds <- time_splits(
      arguments$folds %||% 5, arguments$time, arguments$weights, arguments$clusters
    )
    arguments$time <- NULL
  }
  state <- with_names(layout, do.call(plasso_fit, arguments))
  layout$encoding <- with_derived_names(layout$encoding, state$derived)
  named_fit(state, layout, row_arguments(arguments), origin)
}
