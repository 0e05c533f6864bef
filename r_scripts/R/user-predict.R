# Predictions and scores, for new rows or the fit's own.

# The fit's own rows, in the form of rows_to_predict().
training_rows_of <- function(fit) {
  refuse_model_only(fit$state, "This")
  rows <- fit$data
  if (is.null(rows)) stop_input("This needs the data, and the fit was saved without them.")
  state <- fit$state
  rows$weights <- counted_weights(make_rows(rows$x, weights = rows[["weights"]]), state$spec)
  rows$labels <- fit$layout$rows %||% seq_len(nrow(rows$x))
  if (needs_variance(state) && is.null(rows$x_future)) {
    rows$variance <- state$full_model$s2 * state$predicted$w
  }
  c(rows[names(rows) != "offset_future"], list(is_complete = rep(TRUE, nrow(rows$x))))
}

needs_variance <- function(state) {
  state$spec$method == "wplasso" && is.null(state$full_model$covariance)
}

# The argument `name` of plasso(), in new rows, if it was made from the data's columns.
argument_in_newdata <- function(fit, name, newdata) {
  part <- fit$layout$written[[name]]
  if (is.null(part)) {
    return(NULL)
  }
  table <- table_variables(newdata, "newdata")
  formula_value(part, fit$layout$encoding, table, "newdata", fit$layout$scope)
}

# New rows for plasso_predict() or plasso_pps(), from only the variables that they need. With
# `skip_gaps`, only those that `is_complete` marks.
rows_to_predict <- function(fit, newdata, offset, variance, with_spread, skip_gaps = FALSE) {
  state <- fit$state
  encoding <- fit$layout$encoding
  offset <- offset %||% argument_in_newdata(fit, "offset", newdata)
  if (fit$layout$takes_offset == is.null(offset)) {
    stop_input("New rows need the argument offset if the fit was given it, and not otherwise.")
  }
  if (with_spread && needs_variance(state) && is.null(state$full_model$s2)) {
    refuse_model_only(state, "On wide data, wplasso's variance")
  }
  if ((with_spread && needs_variance(state)) == is.null(variance)) {
    stop_input("variance is needed for plain intervals and PPS of wplasso with a reference, only.")
  }
  rows_from <- function(terms) {
    table <- new_variables(encoding, newdata, "newdata", unique(unlist(encoding$terms[terms])))
    if (!is.null(offset)) {
      table$offsets <- c(table$offsets, list(check_length(offset, table$rows, "offset")))
    }
    rows <- list(labels = table$rows, is_complete = rep(TRUE, length(table$rows)))
    if (skip_gaps) {
      unfilled <- c(if (is.null(encoding$missing)) table$variables, table$offsets)
      for (values in Filter(length, unfilled)) {
        rows$is_complete <- rows$is_complete & !incomplete(values)
      }
    }
    if (!any(rows$is_complete)) {
      return(rows)
    }
    if (!all(rows$is_complete)) table <- table_rows(table, rows$is_complete)
    c(rows, list(x = encode(encoding, table, "newdata"), offset = total_offset(table, NULL)))
  }
  rows <- rows_from(encoding$sources[state$coef[-1] != 0])
  if (!is.null(rows$x)) warn_of_new_rows(fit, newdata, rows)
  if (with_spread && state$spec$method == "wplasso" && !needs_variance(state)) {
    rows <- tryCatch(rows_from(TRUE), plasso_input = function(error) {
      stop_input(conditionMessage(error), " ", why_all_columns)
    })
  }
  rows$variance <- numbers_or_null(variance, rows$labels, "variance")[rows$is_complete]
  rows
}

#' Use a fitted predictive lasso
#'
#' Predict, score, inspect and draw a fit, or move it to another point of its path.
#'
#' @param object,fit,x From [plasso()] or [read_plasso()].
#' @param newdata New rows. Columns are found by name, and only the selected ones are needed, except
#'   for wplasso's intervals and PPS. `predict` gives `NA` for a row that lacks one of those, unless
#'   the fit has `impute`. By default it predicts the fit's own rows.
#' @param type The mean, or the linear predictor.
#' @param interval A level, such as 0.95, for a central interval for a new response.
#' @param calibrated Take that interval from cross-validation's held-out residuals. The plain one is
#'   the paper's, and treats the coefficients as known.
#' @param offset,weights The new rows' own. By default, those that the fit took from columns of its
#'   data are found in `newdata`.
#' @param variance For wplasso with a reference: its predictive variance at these rows.
#' @param ... For `plot`, graphical parameters. Otherwise an error.
#' @returns `predict` gives a named vector, or a data frame of `mean`, `lower` and `upper`. `pps`
#'   gives the mean of minus the log predictive density: smaller is better. `at` gives a fit.
#'   `summary` gives a data frame with each coefficient beside the full model's, its penalty, the
#'   share of folds that selected it and, when printed, a level's baseline; and with `level`,
#'   `lower` and `upper`. A curved predictor also gets the `effect` of going from its quartile `q1`
#'   to `q3`. `selected_columns` names the columns that `predict` needs.
#' @examples
#' fit <- plasso(mpg ~ ., mtcars, seed = 1)
#' summary(fit)
#' plot(fit)
#' small <- at(fit, size = 2)
#' predict(small, mtcars[1:3, selected_columns(small)], interval = 0.9)
#' pps(small, mtcars)
#' @order 1
#' @export
predict.plasso <- function(object, newdata = NULL, type = c("response", "link"), interval = NULL,
                           offset = NULL, variance = NULL, calibrated = FALSE, ...) {
  if (is.character(interval)) stop_input("interval is the level itself, as in interval = 0.9.")
  refuse_extras(...)
  type <- match.arg(type)
  check_number(interval, "interval", "(0, 1)")
  check_flag(calibrated, "calibrated")
  if (calibrated && is.null(interval)) stop_input("calibrated has no meaning without interval.")
  if (type == "link" && !is.null(interval)) {
    stop_input("An interval is for a new response, so it has no link scale.")
  }
  if (is.null(newdata) && !is.null(offset)) stop_input("offset has no meaning without newdata.")
  if (is.null(newdata)) {
    rows <- training_rows_of(object)
    if (!is.null(variance)) rows$variance <- variance
  } else {
    with_spread <- !is.null(interval) && !calibrated
    rows <- rows_to_predict(object, newdata, offset, variance, with_spread, skip_gaps = TRUE)
  }
  parts <- if (type == "link") "link" else c("mean", if (!is.null(interval)) c("lower", "upper"))
  values <- matrix(NA_real_, length(rows$labels), length(parts))
  dimnames(values) <- list(rows$labels, parts)
  if (any(rows$is_complete)) {
    predicted <- with_names(object$layout, rows = rows$labels[rows$is_complete], plasso_predict(
      object$state, rows$x, rows[["offset"]], interval, rows$variance, calibrated
    ))
    require_of_rows(
      is.finite(predicted$mean) | type == "link", predicted$link, rows$labels[rows$is_complete],
      "The linear predictor", "the link gives no finite mean there"
    )
    values[rows$is_complete, ] <- unlist(predicted[parts])
  }
  if (is.null(newdata)) values <- stats::napredict(object$na.action, values)
  if (is.null(interval)) {
    return(stats::setNames(values[, 1], rownames(values)))
  }
  data.frame(values, row.names = make.unique(rownames(values)))
}

#' @rdname predict.plasso
#' @param y The response. By default a formula finds it in `newdata`.
#' @param drop_constant Leave out the Gaussian \eqn{\log(2\pi)/2}{log(2 pi) / 2}, as the paper does.
#' @export
pps <- function(fit, newdata, y = NULL, weights = NULL, offset = NULL, drop_constant = FALSE,
                variance = NULL) {
  refuse_selection(fit)
  family <- fit$state$spec$family
  if (drop_constant && !family_named(family)$is_linear) {
    stop_input("drop_constant has no meaning for the ", family, " family.")
  }
  rows <- rows_to_score(fit, newdata, y, weights, offset, variance)
  arguments <- c(list(fit$state), rows[names(rows) != "labels"], drop_constant = drop_constant)
  with_names(fit$layout, do.call(plasso_pps, arguments), rows$labels)$pps
}

# The arguments that plasso_pps() and plasso_evaluate() share, and the rows' `labels`.
rows_to_score <- function(fit, newdata, y, weights, offset, variance) {
  family <- fit$state$spec$family
  rows <- rows_to_predict(fit, newdata, offset, variance, TRUE)
  y <- y %||% formula_response(fit$layout$encoding, newdata)
  if (is.null(weights) && NCOL(y) == 1) {
    count_once <- function(error) {
      warn_plasso("weights", conditionMessage(error), " Without it, each row counts once.")
      NULL
    }
    weights <- tryCatch(argument_in_newdata(fit, "weights", newdata), plasso_input = count_once)
  }
  response <- with_trials(y, weights, family, rows$labels)
  rows$weights <- numbers_or_null(response$weights, rows$labels, "weights")
  rows$y <- encode_response(response$y, fit$layout$classes, rows$labels)
  rows[names(rows) != "is_complete"]
}

formula_response <- function(encoding, newdata) {
  if (is.null(encoding$formula)) stop_input("y must give the response of the new rows.")
  formula_value(encoding$formula$response, encoding, table_variables(newdata, "newdata"), "newdata")
}
