\name{bartsel}
\alias{bartsel}
\alias{bartsel_cost}
\alias{bartsel_inspect}
\title{Select the Variables That Drive a Response}
\description{
\code{bartsel} finds the columns that add something to all the others in predicting a response. \code{bartsel_cost}
estimates what that would take, from short trials. \code{bartsel_inspect} shows how a table or a file is understood.
}
\usage{
bartsel(x, y = NULL, ..., formula = NULL, data = NULL, response = NULL,
        progress = interactive())

bartsel_cost(x, y = NULL, ..., formula = NULL, data = NULL, response = NULL)

bartsel_inspect(x, ...)
}
\arguments{
  \item{x}{A formula such as \code{y ~ .}; or the predictors, as a data frame, a matrix or the path of a file. Only a
    formula's variables count, as the trees find interactions by themselves.}
  \item{y}{The response, as numbers, classes or a right-censored \code{Surv}, or the name of a column of \code{x}. After a formula, the data.}
  \item{\dots}{Options, such as \code{fdr = 0.1} or \code{seed = 2}. See \link{bartsel-options}. It also takes
    \code{subset}, \code{na.action}, \code{offset}, \code{cluster} and \code{family} as \code{glm} and \code{coxph} do.}
  \item{formula, data}{A formula and its data frame, by name.}
  \item{response}{The name of a column of \code{x}, in place of \code{y}.}
  \item{progress}{Whether to show a progress bar.}
}
\details{
Factors and character columns are categories, and an ordered factor keeps its order. Dates and times count as days.
A missing predictor is modelled and costs no row. Rows without a response are dropped, with a warning. Of two classes,
the later in alphabetical order is the positive one, unless the factor is ordered or \code{positive} says otherwise.

A factor of three or more levels is unordered classes, and an ordered one is ordinal. \code{Surv(time, status) ~ .} models a
survival time, and \code{Surv(start, stop, status)} one with late entry. \code{contrast} may be like \code{list(age = c(40, 60))}.
\code{weights}, \code{subject}, \code{event}, \code{entry}, \code{exposure} and \code{treatment} take the name of a column, or a value for each row,
which may be an expression of the columns.

In a formula, \code{(1 | centre)}, \code{cluster(centre)} and \code{frailty(centre)} are the \code{subject}, \code{strata(sex)} is a
category in \code{adjust}, and \code{offset(log(years))} is the \code{exposure}. \code{cbind(cases, controls)} is two classes.

The result depends on \code{seed} alone, and not on \code{set.seed} or the number of threads. An interrupt stops the run.
Errors have the class \code{bartsel_error}, and warnings \code{bartsel_warning}.
}
\value{
\code{bartsel} gives a list of class \code{bartsel} with \link[=bartsel_report]{methods of its own}. It has the names
that are \code{selected}, the \code{variables} with their scores, and \code{diagnostics}. The default method adds
\code{effects}, \code{groups}, \code{interactions} and \code{fit}.

\code{bartsel_cost} gives a data frame of one row, with the number of fits and their time and memory.
\code{bartsel_inspect} gives one of each column's type, role and missing count, with notes in its attribute \code{file}.
}
\references{
Luo, C. and Daniels, M. J. (2021). Variable selection using Bayesian additive regression trees. arXiv:2112.13998.
}
\seealso{\code{\link{bartsel_fit}}, \code{\link{bartsel_batch}}, \link{bartsel-generics}, \code{vignette("bartsel")}}
\examples{
result <- bartsel(Ozone ~ ., data = airquality[!is.na(airquality$Ozone), ], fdr = 0.1, threads = 2)
result$selected
}
