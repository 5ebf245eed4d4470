% Written by python/generate.py from src/options/mod.rs. Do not edit it.
\name{bartsel-options}
\alias{bartsel-options}
\title{Options of bartsel}
\description{The arguments that \code{\link{bartsel}} and \code{\link{bartsel_fit}} take in
\code{\dots}. Those under \sQuote{Method} and \sQuote{Parameters of methods} are for \code{bartsel} alone.
Those under \sQuote{Running} never change a result.}
\section{Method}{\describe{
  \item{\code{method}}{How to select [default: consensus]. One of "consensus", "permute", "backward", "dart", "abc", "vc"}
  \item{\code{contrast}}{Tell this column's effect between these two values or levels, whether or not it is selected}
  \item{\code{fdr}}{Select the variables whose q-value is at most this, so that about that share of them at most is false [default: 0.05]}
}}
\section{Columns}{\describe{
  \item{\code{family}}{The kind of response [default: auto]. One of "auto", "normal", "binary", "counts", "ordinal", "classes", "survival"}
  \item{\code{positive}}{The response's positive class, against all others; with \code{event}, the value that is an event, where all others are censored [default: the later of two, alphabetically]}
  \item{\code{levels}}{The classes of an ordinal response, the lowest first}
  \item{\code{event}}{Makes the response a survival time; in this column 1 is an event and 0 is censored}
  \item{\code{entry}}{The time at which each row came under observation, if that was not 0}
  \item{\code{exposure}}{Makes the response a count, in proportion to this time or size}
  \item{\code{treatment}}{Select the variables that change the effect of this column of two values. A fit takes it as a covariate}
  \item{\code{weights}}{A column of row weights, where 0 leaves the row out}
  \item{\code{weights_are}}{What those weights mean [default: precision]. One of "precision", "sampling", "counts"}
  \item{\code{adjust}}{Covariates that are always in the model, and never selected}
  \item{\code{subject}}{Rows that share this column's value are not independent}
  \item{\code{include}}{Use only these predictors. A name may hold * and ?, and @FILE has a name on each line}
  \item{\code{exclude}}{Leave these columns out, named likewise}
  \item{\code{categorical}}{Treat these columns as categories, even if they hold numbers}
  \item{\code{continuous}}{Insist that these columns are numbers, even a response of two values}
  \item{\code{split_weight}}{Make the trees try a predictor W times as often; 0 leaves it out}
  \item{\code{split_weights_file}}{Read such weights from a CSV file of names and weights}
}}
\section{Reading}{\describe{
  \item{\code{separator}}{The field separator of a text table: one character, tab or space [default: detected]}
  \item{\code{decimal}}{The decimal mark [default: detected]. One of "point", "comma"}
  \item{\code{date_order}}{The order of day and month in dates such as 03/04/2025 [default: detected]. One of "dmy", "mdy"}
  \item{\code{missing}}{Another spelling of a missing value, such as -999}
  \item{\code{sheet}}{The sheet of a workbook [default: the first visible one that has the response]}
  \item{\code{header_row}}{The line that the header is on [default: detected]}
  \item{\code{skip_rows}}{Lines to pass over under the header, such as labels or units [default: detected]}
  \item{\code{no_header}}{There is no header; the columns are V1, V2 and so on}
  \item{\code{transpose}}{The variables are in rows, in the data and in a joined file that is laid out likewise}
  \item{\code{join}}{Add this file's columns, to the rows that have the same identifier. It may be repeated, and a name may hold *}
  \item{\code{on}}{The columns of identifiers in both files, each as NAME, or as ONE=OTHER if its names differ [default: IID, or each file's first column]}
}}
\section{Sampler}{\describe{
  \item{\code{seed}}{Equal seeds give equal results [default: 1]}
  \item{\code{transform}}{What is done to a numeric response before fitting [default: auto for consensus, otherwise none]. One of "auto", "none", "rank", "log"}
  \item{\code{chains}}{Independent runs of the sampler [default: consensus 4, dart 1, vc 10]}
  \item{\code{trees}}{Trees in the sum [default: 20; backward 50, abc 10]}
  \item{\code{burn_in}}{Sweeps discarded at the start of a chain. A sweep updates every tree once [default: 1000; consensus 3000, abc 200, vc 5000]}
  \item{\code{draws}}{Draws kept from each chain [default: 1000; abc 1, vc 5000]}
  \item{\code{thin}}{Sweeps for each kept draw [default: 1; consensus 3]}
  \item{\code{compat}}{Reproduce an earlier release, or another package's departures from the exact sampler. One of "0.1", "bartmixvs"}
  \item{\code{binary_weight}}{How much more often the trees try a binary predictor; 2 under compat = "bartmixvs" [default: 1]}
  \item{\code{prior}}{The prior on which variable a split uses [default: uniform; consensus dirichlet, dart dirichlet, vc dirichlet]. One of "uniform", "dirichlet"}
}}
\section{Priors}{\describe{
  \item{\code{cuts}}{Where to cut a column of many values [default: auto]. One of "auto", "even", "quantile"}
  \item{\code{cut_count}}{Cut points in such a column [default: 100; for consensus and fit a quarter of the rows, from 100 to 254]}
  \item{\code{split_base}}{A node at depth d splits with probability BASE / (1 + d)^POWER [default: 0.95]}
  \item{\code{split_power}}{See \code{split_base} [default: 2]}
  \item{\code{k}}{A larger K shrinks leaf values more [default: 2]}
  \item{\code{min_leaf}}{The fewest rows in a leaf [default: 5]}
  \item{\code{sigma_df}}{Degrees of freedom of the prior on the noise's variance [default: 3]}
  \item{\code{sigma_quantile}}{The prior probability that the noise is below its rough estimate [default: 0.9]}
  \item{\code{sigma_estimate}}{That rough estimate, as a standard deviation on the scale that is fitted [default: from least squares]}
  \item{\code{dirichlet_a}}{Under the Dirichlet prior, theta / (theta + RHO) is Beta(A, B) [default: 0.5]}
  \item{\code{dirichlet_b}}{See \code{dirichlet_a} [default: 1; consensus 100]}
  \item{\code{dirichlet_rho}}{See \code{dirichlet_a} [default: the number of predictors]}
  \item{\code{dirichlet_theta}}{Fix the concentration theta instead of drawing it}
  \item{\code{dirichlet_interval}}{Sweeps between draws of the Dirichlet weights [default: 1; consensus 2]}
}}
\section{Parameters of methods}{\describe{
  \item{\code{threshold}}{The least inclusion probability that selects, or for consensus that has a variable tested in trees too [default: consensus 0.25, dart 0.5, abc 0.25]}
  \item{\code{permutations}}{Fits to shuffled responses; consensus makes them only under compat = "0.1" [default: consensus 39, permute 100]}
  \item{\code{alpha}}{The level of permute's comparisons, or the false discovery rate of consensus without \code{fdr} [default: consensus 0.05, permute 0.05]}
  \item{\code{repetitions}}{Fits to the real response [default: permute 10]}
  \item{\code{train_share}}{The share of rows that train [default: backward 0.8, abc 0.5]}
  \item{\code{screen}}{For backward, first cut to this many predictors, by sparse chains on the training rows}
  \item{\code{drop_share}}{For backward, drop this share of the predictors at each step until 20 are left [default: one at a time]}
  \item{\code{pair_share}}{For consensus, the share of all pairs to scan for interactions [default: all up to 100,000 predictors, and as many pairs beyond]}
  \item{\code{abc_draws}}{Random subsets of predictors to fit [default: abc 1000]}
  \item{\code{keep_share}}{The share of those fits to keep, best first [default: abc 0.1]}
  \item{\code{theta}}{For abc, fix the chance that a subset holds a predictor [default: drawn for each subset]}
  \item{\code{theta_a}}{That chance is drawn from Beta(A, B) [default: abc 1]}
  \item{\code{theta_b}}{See \code{theta_a} [default: abc 1]}
}}
\section{Running}{\describe{
  \item{\code{threads}}{Threads to use in this process; 0 with \code{listen} only coordinates [default: one for each core]}
  \item{\code{journal}}{Record finished fits here. The same call then resumes. {job} in the name stands for the job's identity}
  \item{\code{discard_journal}}{Delete the journal once the result is safe, so that the next run starts afresh}
  \item{\code{listen}}{Let workers join at this address}
  \item{\code{worker_timeout}}{A worker that is silent for this long is lost [default: 30]}
  \item{\code{max_attempts}}{Fail once one fit has been lost with this many workers [default: 5]}
  \item{\code{tls}}{Use mutual TLS, from a folder made by \code{bartsel credentials}}
  \item{\code{insecure}}{Allow a cluster without TLS off loopback. Anyone who can connect then gets the data}
  \item{\code{wait}}{Give up after this long without workers, or without a coordinator; 0 is never [default: 600]}
}}
