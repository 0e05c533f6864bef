# A fit's numbers and messages, with the user's names.

# Evaluates `expr`, with the user's names in its errors and warnings.
with_names <- function(layout, expr, rows = layout$rows) {
  changing_conditions(expr, function(raised) {
    worded(raised, layout$encoding$names, layout$classes, rows)
  })
}

# `state` is what plasso_fit() returns, and `data` the rows that it was given.
named_fit <- function(state, layout, data, origin = NULL) {
  names <- c("(Intercept)", layout$encoding$names)
  table <- function(columns) if (length(columns) > 0) data.frame(Filter(Negate(is.null), columns))
  by_lambda <- function(cv_curve, ...) {
    fraction <- state$fractions[match(cv_curve$lambdas, state$lambdas)]
    if (!is.null(cv_curve)) {
      table(c(list(lambda = cv_curve$lambdas), cv_curve[c(...)], list(fraction = fraction)))
    }
  }
  ranking <- state$ranking
  fit <- list(
    coefficients = stats::setNames(state$coef, names), selected = names[-1][state$coef[-1] != 0],
    lambda = state$lambda, fraction = state[["fraction"]], dispersion = state$dispersion,
    path = `dimnames<-`(t(state$path), list(NULL, names)), lambdas = state$lambdas,
    cv = by_lambda(state$cv, "mean", "se", "nonzero"),
    gcv = by_lambda(state$gcv, "score", "nonzero"),
    tradeoff = table(state$cv$by_size), suggested_size = state$cv$suggested_size,
    ranking = if (!is.null(ranking)) {
      table(c(list(predictor = names[ranking$columns + 1]), ranking[c("lambda", "agreement")]))
    },
    predictive_mean = state$predicted$mean, state = state, layout = layout, data = data
  )
  fit <- structure(c(fit, origin), class = "plasso")
  fit$selected_columns <- selected_columns(fit)
  fit$curved <- unlist(lapply(splines_in(fit), function(spline) names[spline$column + 1]))
  shares <- layout$encoding$missing
  fit$filled <- shares[intersect(fit$selected_columns, names(shares))]
  if (is.null(state$search)) fit else named_selection(fit)
}

# `fit` is the suggested model, whose state holds the search.
named_selection <- function(fit) {
  search <- fit$state$search
  names <- variable_names(fit$layout$encoding)
  table_of <- function(models) {
    losses <- models[c("mean", "excess", "excess_se", "behind_best", "behind_best_se")]
    table <- data.frame(size = models$size, variables = NA, cost = models$cost, losses)
    table$variables <- lapply(models$variables, function(numbers) names[numbers])
    table$explained <- explained(table$mean, search)
    table
  }
  shown <- search$by_cost %||% search$by_size
  kept <- intersect(c("state", "layout", "data", "call", "model", "terms", "na.action"), names(fit))
  selection <- list(
    tradeoff = table_of(shown), by_size = table_of(search$by_size), full_loss = search$full_loss,
    agreement = `colnames<-`(shown$agreement, names[shown$voted]),
    suggested_size = search$by_size$size[search$by_size$suggested %||% NA_real_],
    suggested_budget = search$by_cost$cost[search$by_cost$suggested %||% NA_real_]
  )
  structure(c(selection, fit[kept]), class = "plasso_selection")
}

# The positions, among the encoding's variables, of those in the model's terms.
used_variables <- function(fit) {
  encoding <- fit$layout$encoding
  sort(unique(unlist(encoding$terms[encoding$sources[fit$state$coef[-1] != 0]])))
}

#' @rdname predict.plasso
#' @export
selected_columns <- function(fit) {
  refuse_selection(fit)
  encoding <- fit$layout$encoding
  used <- used_variables(fit)
  if (is.null(encoding$formula)) {
    return(encoding$labels[used])
  }
  parts <- c(encoding$formula$calls[used], encoding$formula$offsets, fit$layout$written["offset"])
  unique(as.character(unlist(lapply(parts, columns_in, encoding))))
}

#' @rawNamespace S3method(coef, plasso_selection, refuse_selection)
#' @rawNamespace S3method(confint, plasso_selection, refuse_selection)
#' @rawNamespace S3method(fitted, plasso_selection, refuse_selection)
#' @rawNamespace S3method(predict, plasso_selection, refuse_selection)
#' @rawNamespace S3method(residuals, plasso_selection, refuse_selection)
refuse_selection <- function(object, ...) {
  if (inherits(object, "plasso_selection")) {
    stop_input("A selection holds many models. Take one first, as in at(selection, size = 3).")
  }
}

# A misspelt argument, or glmnet's `s`, must not be passed over.
refuse_extras <- function(...) {
  if (...length() > 0) {
    names <- ...names() %||% ""
    stop_input(
      "There is no argument ", if (isTRUE(all(names != ""))) quoted(names) else "in that place",
      ". at() gives another lambda or size."
    )
  }
}

family_words <- function(fit) {
  spec <- fit$state$spec
  toString(c(
    spec$family, if (spec$link != "identity") paste(spec$link, "link"),
    if (isTRUE(fit$state$proportions) || NCOL(fit$model[[1]]) == 2) {
      "probability of a success"
    } else if (!is.null(fit$layout$classes)) {
      paste("event", quoted(fit$layout$classes[2]))
    }
  ))
}
