# What R users do with the result of plasso() or read_plasso().

fit_headline <- function(fit) {
  spec <- fit$state$spec
  family <- c(
    spec$family, if (spec$family != "gaussian") paste(spec$link, "link"),
    if (!is.null(fit$layout$classes)) paste("event", quoted(fit$layout$classes[2]))
  )
  facts <- c(fraction = fit$fraction, lambda = fit$lambda, dispersion = fit$dispersion)
  if (spec$family == "gaussian") names(facts)[length(facts)] <- "sigma2"
  following <- if (is_as_printed(fit$state)) " as printed" else " as published"[spec$as_published]
  c(
    paste0(
      spec$method, following, if (isTRUE(spec$refit)) " with refit",
      " (", toString(family), "): ", length(fit$selected), " of ", length(fit$coefficients) - 1,
      " predictors"
    ),
    toString(paste(names(facts), "=", signif(facts, 4)))
  )
}

print.plasso <- function(x, digits = 4, ...) {
  writeLines(fit_headline(x))
  print(x$coefficients[c(TRUE, x$coefficients[-1] != 0)], digits = digits)
  invisible(x)
}

summary.plasso <- function(object, ...) {
  state <- object$state
  position <- match(state$lambda, state$cv$lambdas)
  columns <- list(
    coef = state$coef, full_model = state$full_model$coef, penalty = c(NA, state$penalty),
    stability = if (!is.na(position)) c(NA, state$cv$stability[, position])
  )
  data.frame(Filter(Negate(is.null), columns), row.names = names(object$coefficients))
}

coef.plasso <- function(object, ...) {
  refuse_extras(...)
  object$coefficients
}

fitted.plasso <- function(object, ...) {
  rows <- object$data
  if (is.null(rows)) stop_input("This needs the data, and the fit was saved without them.")
  plasso_predict(object$state, rows$x, rows$offset)$mean
}

residuals.plasso <- function(object, ...) {
  refuse_extras(...)
  object$data$y - fitted.plasso(object)
}

# A misspelt argument, or glmnet's `s`, must not be passed over.
refuse_extras <- function(...) {
  if (...length() > 0) {
    stop_input("There is no argument ", quoted(names(list(...))), ". at() gives another lambda.")
  }
}

# New rows for plasso_predict() or plasso_pps(), from only the variables that they need.
rows_to_predict <- function(fit, newdata, offset, variance, with_spread) {
  state <- fit$state
  encoding <- fit$layout$encoding
  if (fit$layout$takes_offset == is.null(offset)) {
    stop_input("New rows need the argument offset if the fit was given it, and not otherwise.")
  }
  is_weighted <- with_spread && state$spec$method == "wplasso"
  has_own_w <- !is.null(state$full_model$covariance)
  if ((is_weighted && !has_own_w) == is.null(variance)) {
    stop_input("variance is needed for the intervals and PPS of wplasso with a reference, only.")
  }
  rows_from <- function(terms) {
    table <- new_variables(encoding, newdata, "newdata", unique(unlist(encoding$terms[terms])))
    x <- encode(encoding, table, "newdata")
    list(x = x, offset = total_offset(table, offset), labels = table$rows)
  }
  rows <- rows_from(encoding$sources[state$coef[-1] != 0])
  if (is_weighted && has_own_w) {
    rows <- tryCatch(rows_from(TRUE), plasso_input = function(error) {
      stop_input(conditionMessage(error), " ", why_all_columns)
    })
  }
  if (!is.null(variance)) {
    rows$variance <- finite_numbers(variance, rows$labels, "variance")
    require_of_rows(variance > 0, variance, rows$labels, "variance", "it must be positive")
  }
  rows
}

predict.plasso <- function(object, newdata, type = c("response", "link"), interval = NULL,
                           offset = NULL, variance = NULL, ...) {
  refuse_extras(...)
  type <- match.arg(type)
  check_number(interval, "interval", "a level between 0 and 1", function(x) x > 0 & x < 1)
  if (type == "link" && !is.null(interval)) {
    stop_input("An interval is for a new response, so it has no link scale.")
  }
  rows <- rows_to_predict(object, newdata, offset, variance, !is.null(interval))
  predicted <- plasso_predict(object$state, rows$x, rows$offset, interval, rows$variance)
  if (type == "response") {
    require_of_rows(
      is.finite(predicted$mean), predicted$link, rows$labels, "The linear predictor",
      "the link gives no finite mean there"
    )
  }
  if (is.null(interval)) {
    return(stats::setNames(if (type == "link") predicted$link else predicted$mean, rows$labels))
  }
  data.frame(predicted[c("mean", "lower", "upper")], row.names = make.unique(paste(rows$labels)))
}

pps <- function(fit, newdata, y = NULL, weights = NULL, offset = NULL, drop_constant = FALSE,
                variance = NULL) {
  family <- fit$state$spec$family
  if (drop_constant && family != "gaussian") {
    stop_input("drop_constant has no meaning for the ", family, " family.")
  }
  rows <- rows_to_predict(fit, newdata, offset, variance, TRUE)
  response <- with_trials(y %||% formula_response(fit$layout$encoding, newdata), weights, family)
  plasso_pps(
    fit$state, rows$x, encode_response(response$y, family, fit$layout$classes, rows$labels),
    row_weights(response$weights, rows$labels), rows$offset, drop_constant, rows$variance
  )$pps
}

formula_response <- function(encoding, newdata) {
  if (is.null(encoding$formula)) stop_input("y must give the response of the new rows.")
  formula_value(encoding$formula$response, encoding, table_variables(newdata, "newdata"), "newdata")
}

at <- function(fit, size = NULL, lambda = NULL, fraction = NULL) {
  if (length(c(size, lambda, fraction)) != 1) stop_input("Give one of size, lambda and fraction.")
  if (is.null(fit$data)) stop_input("at() needs the data, and this fit was saved without them.")
  check_values(list(lambda = lambda))
  check_whole(size, "size", 0, length(fit$coefficients) - 1)
  where <- list(size = size, lambda = lambda, fraction = fraction)
  state <- with_names(fit$layout, do.call(plasso_at, c(list(fit$state), fit$data, where)))
  named_fit(state, fit$layout, fit$data)
}
