\name{select_variables}
\alias{select_variables}
\alias{print.plasso_selection}
\alias{plot.plasso_selection}
\title{The best model from a few variables, or within a budget}
\description{
Fits a full model, and searches for the few variables whose own GLM predicts most nearly as it does.
Each fold of the cross-validation repeats both steps. The same data, options and seed give the same
bits as \code{plasso_r.select} in Python.
}
\usage{
select_variables(x, y = NULL, family = "gaussian", ..., formula = NULL, data = NULL,
                 weights = NULL, offset = NULL, event = NULL, folds = NULL, subset = NULL,
                 na.action = NULL, clusters = NULL)
\method{print}{plasso_selection}(x, digits = 4, ...)
\method{plot}{plasso_selection}(x, ...)
}
\arguments{
\item{x, y, family, formula, data, weights, offset, event, folds, subset, na.action, clusters}{As for
  \code{\link{plasso}}. For the methods, \code{x} is the result.}
\item{...}{Options, by name: see below. For \code{plot}, graphical parameters.}
\item{digits}{How many to print.}
}
\details{
A variable is a column of the data, with all of its dummies, transformations and splines. An
interaction is in a model, at no cost, when its variables are.
}
\section{Options}{
\describe{
\item{\code{max_size}}{The most variables in a model: 10, or five more than \code{keep} has if that
  is more.}
\item{\code{keep}}{Variables that every model has. They count towards its size and its cost.}
\item{\code{costs}}{Each variable's price. Names with commas between them share one, as in
  \code{c(mri = 400, "ldl, hdl" = 25)}. A variable that is left out is free.}
\item{\code{prior}}{The full model: \code{\link{prior_hierarchical}} by default. Up to version
  0.3.0 it was \code{prior_shrinkage}, which could lose an interaction or shrink a kept variable.}
}
\code{mcmc}, \code{reference}, \code{x_future}, \code{offset_future}, \code{normalize_weights},
\code{link}, \code{loss}, \code{seed}, \code{tol} and \code{max_iter} are as for \code{plasso}.
}
\value{
A list of class \code{"plasso_selection"}. \code{tradeoff} has a row for each size; or with costs, for
each model that is worth its cost. Its \code{mean} is the held-out loss. \code{by_size} always has a
row for each size. \code{agreement} gives, for each row of \code{tradeoff}, the share of folds whose
own model has each variable. \code{suggested_size} and \code{suggested_budget} are the least within
one standard error of the best, or \code{NA}.

\code{\link{at}} takes one model from it, as an ordinary fit.
}
\examples{
found <- select_variables(mpg ~ ., mtcars, max_size = 4)
found
at(found, size = 2)

priced <- select_variables(mpg ~ wt + hp + qsec + disp, mtcars,
                           costs = c(wt = 10, "hp, qsec" = 40, disp = 1))
selected_columns(at(priced, budget = 20))
}
