\name{plasso}
\alias{plasso}
\alias{plassor}
\title{Fit the predictive lasso}
\description{
Fits a Bayesian full model, and then a lasso to its predictive means. The same data, options and
seed give the same bits as \code{plasso_r.fit} in Python.
}
\usage{
plasso(x, y = NULL, family = "gaussian", ..., formula = NULL, data = NULL,
       weights = NULL, offset = NULL, event = NULL, folds = NULL, subset = NULL,
       na.action = NULL, clusters = NULL)
}
\arguments{
\item{x, formula}{A formula; or the predictors, as a data frame or matrix with no intercept. A
  factor or text column gets a dummy, named \code{column[level]}, for each level but the first.
  Contrasts of a factor's own are an error.}
\item{y, data}{With a formula, the data frame; otherwise \code{y} is the response. A binomial one
  may be a factor, logical, 0 and 1, proportions, or two columns of successes and failures.}
\item{family}{\code{"gaussian"}, \code{"binomial"}, \code{"poisson"}, \code{"negbin"} (for
  overdispersed counts, with \code{dispersion} = 1 / theta) or \code{"gamma"}; or a family such as \code{binomial("probit")}. \code{"gamma"} has the log link, and R's own \code{Gamma} the inverse.}
\item{...}{Options, by name: see below. One that has no meaning beside the others is an error.}
\item{weights}{How many times each row counts. With a formula, it may name a column, which
  \code{\link{pps}} then finds in new rows too.}
\item{offset}{Added to the linear predictor. One in the formula, or made from columns of
  \code{data}, is found again in new rows.}
\item{event}{The class of a binary response that is modelled. By default the later level.}
\item{folds}{How many folds cross-validation has (5), or each row's fold. With a formula, it may name a
  column, with or without quotes.}
\item{clusters}{A label for each row, such as its patient; with a formula, it may name a column. A
  cluster stays in one fold, and standard errors are taken over clusters.}
\item{subset, na.action}{With a formula, as in \code{\link{glm}}; but without \code{na.action}, a
  missing value is an error.}
}
\section{Options}{
\describe{
\item{\code{method}}{\code{"plasso"}, \code{"wplasso"}, \code{"alasso"} or \code{"lasso"}.}
\item{\code{prior}, \code{mcmc}}{See \code{\link{prior_raftery}}.}
\item{\code{reference}}{Your own full model: a function of \code{x_train}, \code{y_train} and
  \code{x_new} that returns the means, or a list of \code{mean} and \code{variance}.}
\item{\code{x_future}, \code{offset_future}}{The design points, if they are not the rows.}
\item{\code{penalty_weights}}{\code{"equal"}, \code{"mle"}, \code{"mode"}, or numbers by position or
  by name. \code{standardize} is as in glmnet.}
\item{\code{normalize_weights}}{Rescale \code{weights} to average 1, as a survey's need.}
\item{\code{lambda}, \code{tau}}{Fix the penalty, or the bound on the coefficients.}
\item{\code{lambdas}, \code{grid}, \code{fractions}}{The grid; or with \code{grid = "fraction"},
  fractions of the L1 norm at the end of the path.}
\item{\code{refit}}{Fit the selected columns again, with no penalty.}
\item{\code{tuning}, \code{loss}, \code{rule}, \code{seed}}{\code{"cv"} or
  \code{"gcv"}; \code{"deviance"} or \code{"pps"}; \code{"min"}, \code{"1se"} or
  \code{"1sd"}; and the seed of the folds and MCMC, which leaves your own random numbers alone.}
\item{\code{link}, \code{tol}, \code{max_iter}, \code{as_published}}{The link, if \code{family} is a
  name; glmnet's \code{thresh} and \code{maxit}; and whether to follow the paper's tables where
  they depart from its equations.}
}
}
\value{
A list of class \code{"plasso"}, with \code{coefficients}, \code{selected},
\code{selected_columns}, \code{lambda},
\code{fraction}, \code{dispersion}, \code{path} (a row for each of \code{lambdas}),
\code{predictive_mean}, \code{suggested_size}, and the data frames \code{cv}, \code{gcv},
\code{tradeoff} and \code{ranking}. What a fit does not have is \code{NULL}.
}
\references{Tran, M.-N., Nott, D. J. and Leng, C. The predictive lasso.}
\seealso{\code{\link{logLik.plasso}}, \code{\link{predict.plasso}}, \code{\link{read_plasso}}}
\examples{
fit <- plasso(mpg ~ ., mtcars, seed = 1)
fit
plasso(infert[c("education", "induced", "spontaneous")], infert$case, binomial())
}
