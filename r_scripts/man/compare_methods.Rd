\name{compare_methods}
\alias{compare_methods}
\alias{plot_calibration}
\title{Score whole procedures on held-out rows}
\description{
Splits the rows, repeats each method whole on each split's training rows, and scores it on the rest.
The same data, options and seed give the same bits as \code{plasso_r.compare} in Python.
}
\usage{
compare_methods(x, y = NULL, family = "gaussian", ..., formula = NULL, data = NULL,
                weights = NULL, offset = NULL, event = NULL, folds = NULL, subset = NULL,
                na.action = NULL, clusters = NULL)
plot_calibration(comparison, ...)
}
\arguments{
\item{x, y, family, formula, data, weights, offset, event, subset, na.action, clusters}{As for
  \code{\link{plasso}}.}
\item{folds}{How many folds each fit has, within its training rows.}
\item{...}{The options below, and those of \code{\link{plasso}} and \code{\link{select_variables}}.
  Each goes to the methods that have it. For the plot, graphical parameters.}
\item{comparison}{The result, with \code{metrics = TRUE}.}
}
\section{Options}{
\describe{
\item{\code{methods}}{Those of \code{plasso}, and \code{"select"}. By default, all of the former
  that the family has.}
\item{\code{splits}}{How many (5), or each row's split.}
\item{\code{size}, \code{budget}}{Take each method's model of this size; or for \code{"select"} with
  \code{costs}, the best within this budget.}
\item{\code{metrics}}{Add \code{rmse}; or for a binary response \code{auc}, \code{brier} and
  \code{calibration_slope}. Each has a standard error. The AUC and the slope compare rows within
  a split only.}
}
}
\value{
A data frame with a row for each method: \code{pps} (smaller is better), its \code{se}, the mean
\code{size}, and the gap \code{behind_best} with its paired standard error. With \code{metrics}, its
attributes \code{predictions} and \code{calibration} hold the held-out predictions, by row and in groups.
}
\examples{
scores <- compare_methods(mpg ~ ., mtcars, methods = c("lasso", "select"), size = 2, metrics = TRUE)
scores
plot_calibration(scores)
}
