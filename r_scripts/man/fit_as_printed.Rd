\name{fit_as_printed}
\alias{fit_as_printed}
\title{Fit by the procedure behind the paper's linear tables}
\description{
Fits a linear model by the procedure that gives the numbers printed in Tables 1 to 4 of
\emph{The Predictive Lasso}. It is our inference from those numbers, and not what the paper's text
says. It gives the same bits as \code{plasso_r.paper.fit_as_printed} in Python.
}
\usage{fit_as_printed(x, y = NULL, method = "plasso", data = NULL)}
\arguments{
\item{x}{A formula with no offset; or the predictors, as for \code{\link{plasso}}.}
\item{y, data}{With a formula, the data frame; otherwise \code{y} is the numeric response.}
\item{method}{\code{"plasso"}, \code{"wplasso"} or \code{"alasso"}.}
}
\details{
plasso and the row-scaled wplasso take the least Mallows' Cp along the path of least angle
regression. If least squares leaves no row to spare, they take the least GCV along the lasso's path.

\code{"alasso"} is the ordinary lasso, tuned on five consecutive blocks of rows, so it depends on
their order. That rule is the one in \file{crossvalidate.m}, a Matlab routine that goes with Karl
Skoglund's \file{lars.m}.
}
\value{
A fit, as from \code{\link{plasso}}, but it has no \code{cv}, and \code{\link{at}} cannot move it.
The paper's score is \code{\link{pps}} with \code{drop_constant = TRUE}.
}
\examples{
fit <- fit_as_printed(mpg ~ ., mtcars, "wplasso")
coef(fit)
pps(fit, mtcars, drop_constant = TRUE)
}
