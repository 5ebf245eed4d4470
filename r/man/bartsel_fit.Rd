\name{bartsel_fit}
\alias{bartsel_fit}
\alias{bartsel_save}
\alias{bartsel_load}
\alias{predict.bartsel_model}
\title{Fit a Model, and Predict with It}
\description{
Fits Bayesian additive regression trees to all the predictors. The default of 20 trees suits measures of importance;
\code{trees = 200} predicts better. \code{saveRDS} keeps a model whole. \code{bartsel_save} and \code{bartsel_load} use
the file that Python and the command line share, which holds no formula.
}
\usage{
bartsel_fit(x, y = NULL, ..., data = NULL, response = NULL, progress = interactive())

\method{predict}{bartsel_model}(object, newdata, ...)

bartsel_save(model, path)

bartsel_load(path)
}
\arguments{
  \item{x, y, data, response, progress}{As for \code{\link{bartsel}}.}
  \item{\dots}{For a fit, see \link{bartsel-options}. \code{predict} takes \code{level}, the probability that each
    interval covers (0.9), \code{threads}, and the options for reading.}
  \item{object, model}{A model.}
  \item{newdata}{A data frame, a matrix or a path. Its columns are matched by name.}
  \item{path}{A model's file.}
}
\value{
A model has the names of its \code{response} and \code{predictors}, and the \code{result} of its fit.

\code{predict} gives a data frame. A number gets \code{mean}, a survival time \code{median} and the chance of outlasting
each of \code{times}, and classes their probabilities and the likeliest \code{class}.
\code{credible_lower} and \code{credible_upper} bound that estimate, and \code{prediction_lower} and
\code{prediction_upper} a new response.
}
\examples{
model <- bartsel_fit(mpg ~ wt + hp, data = mtcars, threads = 2)
predict(model, data.frame(wt = 3, hp = 120))
}
