\name{predict.plasso}
\alias{predict.plasso}
\alias{print.plasso}
\alias{summary.plasso}
\alias{coef.plasso}
\alias{confint.plasso}
\alias{plot.plasso}
\alias{selected_columns}
\alias{pps}
\alias{at}
\title{Use a fitted predictive lasso}
\description{
Predict, score, inspect and draw a fit, or move it to another point of its path.
}
\usage{
\method{predict}{plasso}(object, newdata = NULL, type = c("response", "link"), interval = NULL,
        offset = NULL, variance = NULL, calibrated = FALSE, ...)
pps(fit, newdata, y = NULL, weights = NULL, offset = NULL, drop_constant = FALSE,
    variance = NULL)
at(fit, size = NULL, lambda = NULL, fraction = NULL, budget = NULL)
\method{coef}{plasso}(object, ...)
selected_columns(fit)
\method{summary}{plasso}(object, level = NULL, exponentiate = FALSE, ...)
\method{confint}{plasso}(object, parm = NULL, level = 0.95, ...)
\method{print}{plasso}(x, digits = 4, ...)
\method{plot}{plasso}(x, which = c("path", "cv", "tradeoff"), ...)
}
\arguments{
\item{object, fit, x}{From \code{\link{plasso}} or \code{\link{read_plasso}}.}
\item{newdata}{New rows. Columns are found by name, and only the selected ones are needed, except
  for wplasso's intervals and PPS. \code{predict} gives \code{NA} for a row with a gap in one of those,
  and by default predicts the fit's own rows.}
\item{type}{The mean, or the linear predictor.}
\item{interval}{A level, such as 0.95, for a central interval for a new response.}
\item{calibrated}{Take that interval from cross-validation's held-out residuals. The plain one is
  the paper's, and treats the coefficients as known.}
\item{level}{That of the coefficients' intervals, which come from projecting the full model's
  posterior. They need a refit or a selected model, and do not allow for the selection.}
\item{exponentiate}{Give odds, rate or hazard ratios; or after \code{log(y) ~}, ratios of
  geometric means. Predictions stay on the log scale.}
\item{parm}{The coefficients. By default, those in the model.}
\item{offset, weights}{The new rows' own. By default, those that the fit took from columns of its data
  are found in \code{newdata}.}
\item{variance}{For wplasso with a reference: its predictive variance at these rows.}
\item{y}{The response. By default a formula finds it in \code{newdata}.}
\item{drop_constant}{Leave out the Gaussian \eqn{\log(2\pi)/2}{log(2 pi) / 2}, as the paper does.}
\item{size, lambda, fraction, budget}{Where to move to: one of these. The result of
  \code{\link{select_variables}} takes a size or a budget.}
\item{digits}{How many to print.}
\item{which}{The pictures. By default, all that the fit has.}
\item{...}{For \code{plot}, graphical parameters. Otherwise an error.}
}
\value{
\code{predict} gives a named vector, or a data frame of \code{mean}, \code{lower} and \code{upper}.
\code{pps} gives the mean of minus the log predictive density: smaller is better. \code{at} gives a
fit. \code{summary} gives a data frame with each coefficient beside the full model's, its penalty,
and the share of folds that selected it; and with \code{level}, \code{lower} and \code{upper}. \code{selected_columns} names the columns that
\code{predict} needs.
}
\examples{
fit <- plasso(mpg ~ ., mtcars, seed = 1)
summary(fit)
plot(fit)
small <- at(fit, size = 2)
predict(small, mtcars[1:3, selected_columns(small)], interval = 0.9)
pps(small, mtcars)
}
