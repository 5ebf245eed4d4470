\name{bartsel_fit}
\alias{bartsel_fit}
\alias{bartsel_save}
\alias{bartsel_load}
\alias{predict.bartsel_model}
\title{Fit a Model, and Predict with It}
\description{
Fits Bayesian additive regression trees to all the predictors.
\code{saveRDS} keeps a model whole, with its rows. \code{bartsel_save} and \code{bartsel_load} use
the file that Python and the command line share, which holds no formula and no rows.
}
\usage{
bartsel_fit(x, y = NULL, ..., formula = NULL, data = NULL, response = NULL,
            progress = interactive())

\method{predict}{bartsel_model}(object, newdata = NULL, ..., type = NULL, interval = "none")

bartsel_save(model, path)

bartsel_load(path)
}
\arguments{
  \item{x, y, formula, data, response, progress}{As for \code{\link{bartsel}}.}
  \item{\dots}{For a fit, see \link{bartsel-options}. \code{predict} takes \code{level}, the probability that each
    interval covers (0.9), \code{threads}, and the options for reading.}
  \item{object, model}{A model.}
  \item{newdata}{A data frame, a matrix or a path. Its columns are matched by name. By default, the model's own rows.}
  \item{type}{In place of the whole table: \code{"response"}, \code{"link"}, \code{"class"} or \code{"prob"}. For a survival time,
    \code{"response"} is the median, \code{"survival"} has each of \code{times}, \code{"risk"} is the cumulative hazard at the last of
    them, and \code{"lp"} its logarithm.}
  \item{interval}{\code{"confidence"} or \code{"prediction"} gives a matrix as \code{lm} does, at a \code{level} of 0.95.}
  \item{path}{A model's file.}
}
\value{
A model has the names of its \code{response} and \code{predictors}, and the \code{result} of its fit.

\code{predict} gives a data frame. A number gets \code{mean}, a survival time \code{median} and the chance of outlasting
each of \code{times}, and classes their probabilities and the likeliest \code{class}. Of two, \code{probability_of} names the one that
\code{probability} is for.
\code{credible_lower} and \code{credible_upper} bound that estimate, and \code{prediction_lower} and
\code{prediction_upper} a new response.
}
\examples{
model <- bartsel_fit(mpg ~ wt + hp, data = mtcars, threads = 2)
predict(model, data.frame(wt = 3, hp = 120))
}
