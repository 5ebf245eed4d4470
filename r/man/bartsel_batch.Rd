\name{bartsel_batch}
\alias{bartsel_batch}
\alias{as.data.frame.bartsel_batch}
\alias{summary.bartsel_batch}
\title{Many Analyses in One Job}
\description{
\code{bartsel_batch} runs the analyses of a plan. \code{\link{bartsel}} and \code{\link{bartsel_fit}} give a batch too, if
\code{responses} names several columns or has a pattern such as \code{"gene_*"}. No response is then a predictor of another.
Each analysis gives what it would give alone. One that fails gives a warning, and spares the rest.
}
\usage{
bartsel_batch(plan, ..., progress = interactive())

\method{as.data.frame}{bartsel_batch}(x, row.names = NULL, optional = FALSE, ...)

\method{summary}{bartsel_batch}(object, ...)
}
\arguments{
  \item{plan}{The path of a TOML file. It has an \code{[[analysis]]} table for each analysis, with its \code{data} and its
    options, and may have one of \code{[defaults]}. \code{command = "fit"} makes one a fit.}
  \item{\dots}{Options that say where the fits run, such as \code{threads} and \code{journal}.}
  \item{progress}{Whether to show a progress bar.}
  \item{x, object}{A batch.}
  \item{row.names, optional}{Not used.}
}
\value{
A list of the results and models that finished, by name. \code{summary} gives a row for each analysis, with the cause of
any failure. \code{as.data.frame} gives one for each selected variable. With \code{responses}, its \code{overall_q_value}
counts the tests of all of them.
}
\examples{
batch <- bartsel(swiss, responses = c("Fertility", "Infant.Mortality"), threads = 2)
as.data.frame(batch)
batch$Fertility$selected
}
