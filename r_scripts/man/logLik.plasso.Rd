\name{logLik.plasso}
\alias{logLik.plasso}
\alias{fitted.plasso}
\alias{residuals.plasso}
\alias{nobs.plasso}
\alias{deviance.plasso}
\alias{sigma.plasso}
\alias{weights.plasso}
\alias{family.plasso}
\alias{formula.plasso}
\alias{model.frame.plasso}
\alias{update.plasso}
\alias{tidy.plasso}
\alias{glance.plasso}
\alias{augment.plasso}
\title{The methods that a glm has}
\description{
R's usual methods, and broom's, for the sparse model on the rows that it was fitted to.
}
\usage{
\method{fitted}{plasso}(object, type = c("response", "link"), ...)
\method{residuals}{plasso}(object, type = c("response", "deviance", "pearson", "working"), ...)
\method{nobs}{plasso}(object, ...)
\method{deviance}{plasso}(object, ...)
\method{logLik}{plasso}(object, ...)
\method{sigma}{plasso}(object, ...)
\method{weights}{plasso}(object, ...)
\method{family}{plasso}(object, ...)
\method{formula}{plasso}(x, ...)
\method{model.frame}{plasso}(formula, ...)
\method{update}{plasso}(object, ...)
\method{tidy}{plasso}(x, exponentiate = FALSE, return_zeros = FALSE, conf.int = FALSE,
     conf.level = 0.95, ...)
\method{glance}{plasso}(x, ...)
\method{augment}{plasso}(x, data = NULL, newdata = NULL, type.predict = c("link", "response"),
        type.residuals = "deviance", ...)
}
\arguments{
\item{object, x, formula}{From \code{\link{plasso}} or \code{\link{read_plasso}}.}
\item{type, type.predict, type.residuals}{As for a \code{\link{glm}}. Note that \code{residuals}
  gives y less the mean by default.}
\item{exponentiate}{Give odds or rate ratios.}
\item{conf.int, conf.level}{Add the intervals of \code{\link{summary.plasso}}, at this level.}
\item{return_zeros}{List the predictors that were not selected too.}
\item{data, newdata}{The table to add columns to: the one that was fitted (by default the model
  frame), or new rows.}
\item{...}{For \code{update}, a change of formula and of arguments. Otherwise an error.}
}
\details{
\code{logLik} uses the fit's own dispersion, and a weight counts rows. Its degrees of freedom count
the non-zero coefficients and any dispersion. They make no allowance for selection, so
\code{AIC} flatters a model that was chosen from many: compare held-out losses instead.

\code{nobs} is the number of rows of positive weight, as for a \code{glm}. With weights that is not
the count that \code{BIC} uses, \code{attr(logLik(fit), "nobs")}. There a weight counts rows, because
the likelihood is that of the repeated rows, and \code{BIC} must be theirs too. A proportion, with all
its trials, is one row in both.

\code{update} fits everything again. If \code{\link{at}} moved the fit, it moves the new one too.
}
\value{
As for a \code{glm}. \code{tidy} gives \code{term} and \code{estimate}, beside the full model's
estimate and the share of folds that selected the term. \code{glance} gives one row, and
\code{augment} adds \code{.fitted} and \code{.resid}, or replaces them. An estimate is \code{NA} if
other unpenalised columns determine its own.
}
\examples{
fit <- plasso(mpg ~ ., mtcars, seed = 1)
logLik(fit)
update(fit, . ~ . - wt, subset = cyl > 4)
}
