# The methods that users of glm() and of broom expect. They describe the sparse model.

#' @rdname logLik.plasso
#' @param type,type.predict,type.residuals As for [stats::glm()]. Note that `residuals` gives y
#'   less the mean by default.
#' @export
#' @importFrom stats coef confint deviance family fitted formula logLik model.frame nobs predict
#' @importFrom stats residuals sigma update weights
fitted.plasso <- function(object, type = c("response", "link"), ...) {
  refuse_extras(...)
  unname(predict.plasso(object, type = match.arg(type)))
}

training_predictor <- function(fit, rows) {
  plasso_predict(fit$state, rows$x, rows[["offset"]])$link
}

#' @rdname logLik.plasso
#' @export
residuals.plasso <- function(object, type = c("response", "deviance", "pearson", "working"), ...) {
  refuse_extras(...)
  rows <- training_rows_of(object)
  family <- family.plasso(object)
  eta <- training_predictor(object, rows)
  mu <- family_of(object$state$spec)$linkinv(eta)
  gaps <- rows$y - mu
  stats::naresid(object$na.action, switch(match.arg(type),
    response = gaps,
    deviance = sign(gaps) * sqrt(pmax(family$dev.resids(rows$y, mu, rows$weights), 0)),
    pearson = gaps * sqrt(rows$weights / family$variance(mu)),
    working = gaps / family$mu.eta(eta)
  ))
}

#' @rdname logLik.plasso
#' @export
nobs.plasso <- function(object, ...) {
  # R's own functions pass use.fallback, for models that do not know their rows.
  if (!identical(...names(), "use.fallback")) refuse_extras(...)
  sum(training_rows_of(object)$weights > 0)
}

#' @rdname logLik.plasso
#' @export
deviance.plasso <- function(object, ...) {
  refuse_extras(...)
  rows <- training_rows_of(object)
  kept <- counted_rows(make_rows(rows$x, rows$y, rows$weights, rows[["offset"]]))
  total_deviance(kept, training_predictor(object, kept), sparse_family(object))
}

#' The methods that a glm has
#'
#' R's usual methods, and broom's, for the sparse model on the rows that it was fitted to.
#'
#' `logLik` uses the fit's own dispersion, and a weight counts rows. Its degrees of freedom count
#' the non-zero coefficients and any dispersion. They make no allowance for selection, so `AIC`
#' flatters a model that was chosen from many: compare held-out losses instead.
#'
#' `nobs` is the number of rows of positive weight, as for a `glm`. With weights that is not the
#' count that `BIC` uses, `attr(logLik(fit), "nobs")`. There a weight counts rows, because the
#' likelihood is that of the repeated rows, and `BIC` must be theirs too. A proportion, with all its
#' trials, is one row in both.
#'
#' `update` fits everything again. If [at()] moved the fit, it moves the new one too.
#'
#' @param object,x,formula From [plasso()] or [read_plasso()].
#' @param ... For `update`, a change of formula and of arguments. Otherwise an error.
#' @returns As for a `glm`. `tidy` gives `term` and `estimate`, beside the full model's estimate and
#'   the share of folds that selected the term. Where `curved` is true, an estimate is only part of
#'   a curve, so read the `effect` of going from the quartile `q1` to `q3`. `glance` gives one row,
#'   and `augment` adds `.fitted` and `.resid`, or replaces them. An estimate is `NA` if other
#'   unpenalised columns determine its own.
#' @examples
#' fit <- plasso(mpg ~ ., mtcars, seed = 1)
#' logLik(fit)
#' update(fit, . ~ . - wt, subset = cyl > 4)
#' @order 1
#' @export
# Under the law that predict() and pps() use. `df` counts the non-zero coefficients, and a
# dispersion.
logLik.plasso <- function(object, ...) {
  refuse_extras(...)
  rows <- training_rows_of(object)
  scored <- plasso_pps(
    object$state, rows$x, rows$y, rows$weights, rows[["offset"]],
    variance = rows$variance
  )
  structure(
    -sum(scored$weights * scored$scores),
    df = 1 + length(object$selected) + length(object$dispersion),
    nobs = sum(scored$weights), class = "logLik"
  )
}

#' @rdname logLik.plasso
#' @export
sigma.plasso <- function(object, ...) {
  refuse_extras(...)
  if (family_of(object$state$spec)$has_dispersion) sqrt(object$dispersion) else 1
}

#' @rdname logLik.plasso
#' @export
weights.plasso <- function(object, ...) {
  refuse_extras(...)
  stats::naresid(object$na.action, training_rows_of(object)$weights)
}

#' @rdname logLik.plasso
#' @export
family.plasso <- function(object, ...) {
  refuse_extras(...)
  sparse <- sparse_family(object)
  family <- sparse$as_stats(quasi = FALSE)
  if (!is.null(sparse$overdispersion)) {
    theta <- 1 / object$dispersion
    family$family <- sparse$name
    family$aic <- function(y, n, mu, wt, dev) {
      -2 * sum(wt * stats::dnbinom(y, theta, mu = mu, log = TRUE))
    }
  }
  family
}

# A negative binomial's sparse model has an overdispersion of its own.
sparse_family <- function(fit) {
  family <- family_of(fit$state$spec)
  if (is.null(family$overdispersion)) family else family$with_overdispersion(fit$dispersion)
}

#' @rdname predict.plasso
#' @param parm The coefficients. By default, those in the model.
#' @export
confint.plasso <- function(object, parm = NULL, level = 0.95, ...) {
  refuse_extras(...)
  ends <- as.matrix(summary.plasso(object, level)[c("lower", "upper")])
  colnames(ends) <- paste(format(50 * (1 + c(-level, level)), trim = TRUE, digits = 3), "%")
  unknown <- if (is.character(parm)) setdiff(parm, rownames(ends))
  if (length(unknown) > 0) stop_input("There is no coefficient ", quoted(unknown), ".")
  ends <- ends[parm %||% !is.na(ends[, 1]), , drop = FALSE]
  curved <- intersect(object$curved, rownames(ends))
  if (length(curved) > 0) {
    message("A curve's coefficients mean nothing alone. For ", quoted(curved), ", see summary().")
  }
  ends
}

from_formula <- function(fit, part) {
  if (is.null(fit[[part]])) {
    stop_input(
      "This fit has no formula of R's. It came from a table, from Python, or from a release that ",
      "did not keep one."
    )
  }
  fit[[part]]
}

#' @rdname logLik.plasso
#' @export
formula.plasso <- function(x, ...) {
  # as.formula() passes env, which a formula that has its own does not need.
  if (!identical(...names(), "env")) refuse_extras(...)
  stats::formula(from_formula(x, "terms"))
}

#' @rdname logLik.plasso
#' @export
model.frame.plasso <- function(formula, ...) {
  refuse_extras(...)
  from_formula(formula, "model")
}

#' @rdname logLik.plasso
#' @export
# A fit that at() moved is moved again, unless the update fixes the penalty itself.
update.plasso <- function(object, ...) {
  again <- match.call()
  again[[1]] <- quote(stats::update.default)
  again$object <- object
  fit <- eval(again, parent.frame())
  is_fixed <- any(c("lambda", "tau") %in% ...names())
  if (is.null(object$moved_to) || is_fixed || is.call(fit)) {
    return(fit)
  }
  do.call(at, c(list(fit), object$moved_to))
}

# NAMESPACE registers these three for when broom, or just generics, is loaded.
# nolint start: object_name_linter.
#' @rdname logLik.plasso
#' @param exponentiate Give odds or rate ratios.
#' @param conf.int,conf.level Add the intervals of [summary.plasso()], at this level.
#' @param return_zeros List the predictors that were not selected too.
#' @method tidy plasso
#' @exportS3Method generics::tidy plasso
tidy.plasso <- function(x, exponentiate = FALSE, return_zeros = FALSE, conf.int = FALSE,
                        conf.level = 0.95, ...) {
  refuse_extras(...)
  table <- summary.plasso(x, if (conf.int) conf.level)
  kept <- return_zeros | !table$coef %in% 0 | seq_len(nrow(table)) == 1
  scaled <- if (exponentiate) to_ratios(x) %||% exp else identity
  tidied <- data.frame(term = rownames(table), estimate = scaled(table$coef))
  if (conf.int) tidied[c("conf.low", "conf.high")] <- scaled(table[c("lower", "upper")])
  if (!is.null(table$full_model)) tidied$full_model <- scaled(table$full_model)
  tidied$stability <- table$stability
  if (length(x$curved) > 0) {
    tidied$curved <- (seq_len(nrow(table)) - 1) %in% unlist(lapply(splines_in(x), `[[`, "places"))
    tidied[c("q1", "q3", "effect")] <- list(table$q1, table$q3, scaled(table$effect))
    if (conf.int) {
      tidied[c("effect.low", "effect.high")] <- scaled(table[c("effect_lower", "effect_upper")])
    }
  }
  tidied <- tidied[kept, ]
  rownames(tidied) <- NULL
  tidied
}

#' @rdname logLik.plasso
#' @method glance plasso
#' @exportS3Method generics::glance plasso
glance.plasso <- function(x, ...) {
  refuse_extras(...)
  data.frame(
    lambda = x$lambda, size = x$state$selection$size %||% length(x$selected),
    dispersion = x$dispersion %||% NA_real_,
    cv_loss = c(x$cv$mean[x$cv$lambda == x$lambda], NA_real_)[1],
    logLik = c(logLik.plasso(x)), deviance = deviance.plasso(x), nobs = nobs.plasso(x)
  )
}

#' @rdname logLik.plasso
#' @param data,newdata The table to add columns to: the one that was fitted (by default the model
#'   frame), or new rows.
#' @method augment plasso
#' @exportS3Method generics::augment plasso
augment.plasso <- function(x, data = NULL, newdata = NULL, type.predict = c("link", "response"),
                           type.residuals = "deviance", ...) {
  refuse_extras(...)
  fitted <- unname(predict.plasso(x, newdata, match.arg(type.predict)))
  if (!is.null(newdata)) {
    # Another model's residuals must not stand beside this one's fitted values.
    return(replace(cbind(as.data.frame(newdata)), c(".fitted", ".resid"), list(fitted, NULL)))
  }
  added <- data.frame(.fitted = fitted, .resid = residuals.plasso(x, type.residuals))
  if (is.null(data)) {
    data <- from_formula(x, "model")
    if (inherits(x$na.action, "exclude")) added <- added[-x$na.action, ]
  }
  if (nrow(data) != nrow(added)) {
    stop_input("data has ", nrow(data), " rows, but the fit has ", nrow(added), ". Give newdata.")
  }
  replace(cbind(as.data.frame(data)), names(added), added)
}
# nolint end
