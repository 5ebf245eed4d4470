\name{bartsel_report}
\alias{bartsel_report}
\alias{bartsel_contrasts}
\alias{bartsel_json}
\alias{as.data.frame.bartsel}
\alias{plot.bartsel}
\alias{print.bartsel}
\alias{summary.bartsel}
\title{Read a Result}
\description{
A result of \code{\link{bartsel}} as a report, a table or a picture. A variable's \code{q_value} is the least false
discovery rate at which it would be selected, and \code{explained} is its share of what the selected variables explain.
}
\usage{
bartsel_report(result, path)

bartsel_contrasts(result)

bartsel_json(result)

\method{as.data.frame}{bartsel}(x, row.names = NULL, optional = FALSE, ...)

\method{plot}{bartsel}(x, what = c("importance", "effects"), top = 12, ...)

\method{print}{bartsel}(x, ...)

\method{summary}{bartsel}(object, ...)
}
\arguments{
  \item{result, x, object}{A result of \code{\link{bartsel}}.}
  \item{path}{Where to write the report, which is one HTML page.}
  \item{row.names, optional}{As for \code{\link{as.data.frame}}.}
  \item{what}{A bar for each variable, or the mean response against each selected one.}
  \item{top}{How many variables to draw, the most important first.}
  \item{\dots}{Graphical parameters, for \code{plot}.}
}
\value{
\code{bartsel_contrasts} gives the table of \file{effects.csv}: a row for each comparison of two values, with its difference
and its odds, rate or hazard ratio.
\code{bartsel_json} gives the text of \file{result.json}, which is the same from Python and the command line.
\code{as.data.frame} gives every variable and score. \code{summary} gives the selected ones, with the change in the mean
response between two of their values and its 95\% interval.
}
\examples{
result <- bartsel(Fertility ~ ., data = swiss, threads = 2)
summary(result)
plot(result, "effects")
bartsel_report(result, tempfile(fileext = ".html"))
}
