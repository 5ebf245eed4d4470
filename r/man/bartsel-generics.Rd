\name{bartsel-generics}
\alias{bartsel-generics}
\alias{coef.bartsel}
\alias{confint.bartsel}
\alias{update.bartsel}
\alias{tidy.bartsel}
\alias{glance.bartsel}
\alias{fitted.bartsel_model}
\alias{residuals.bartsel_model}
\alias{summary.bartsel_model}
\title{Generics for Results and Models}
\description{
A result of \code{\link{bartsel}} has effects, which \code{tidy}, \code{coef} and \code{confint} give. A model from
\code{\link{bartsel_fit}} has predictions, which \code{fitted}, \code{residuals} and \code{augment} give. Both have
\code{summary}, \code{plot}, \code{glance}, \code{nobs}, \code{formula} and \code{update}.
}
\details{
An effect compares two values of a variable, which \code{tidy} names in \code{from} and \code{to}. It is not for one unit,
unless \code{contrast} asks for that. Its \code{measure} is a difference, or an odds, rate or hazard ratio. \code{coef} and
\code{confint} give a ratio as its logarithm, as \code{glm} does. The intervals are at a level of 0.95.

\code{tidy}, \code{glance} and \code{augment} are those of the packages \pkg{generics} and \pkg{broom}.
}
\examples{
result <- bartsel(Fertility ~ ., data = swiss, threads = 2)
confint(result)
update(result, . ~ . - Education)$selected
}
