\name{read_plasso}
\alias{read_plasso}
\title{Open a fit that Python saved}
\description{
Reads a file from \code{fit.save()} or \code{plasso-r fit --save}. It runs no code from the file,
and the fit predicts the same bits as in Python. It needs the package jsonlite.
}
\usage{read_plasso(path)}
\arguments{\item{path}{The file.}}
\value{A fit, as from \code{\link{plasso}}.}
\examples{
if (requireNamespace("jsonlite", quietly = TRUE)) {
  fit <- read_plasso(system.file("extdata", "bodyfat.plasso", package = "plassor"))
  predict(fit, data.frame(abdomen = 90, wrist = 18, age = "older"))
}
}
