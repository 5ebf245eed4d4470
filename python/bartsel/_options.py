"""Written by python/generate.py from src/options/mod.rs. Do not edit it."""

from collections.abc import Iterable, Mapping
from os import PathLike
from typing import Literal, TypedDict


class SelectOptions(TypedDict, total=False):
    """Options:

    method: How to select [default: consensus]. One of "consensus", "permute", "backward", "dart", "abc", "vc"
    contrast: Tell this column's effect between these two values or levels, whether or not it is selected
    fdr: Select the variables whose q-value is at most this, so that about that share of them at most is false [default:
        0.05]
    family: The kind of response [default: auto]. One of "auto", "normal", "binary", "counts", "ordinal", "classes",
        "survival"
    positive: The response's positive class, against all others; with `event`, the value that is an event, where all
        others are censored [default: the later of two, alphabetically]
    levels: The classes of an ordinal response, the lowest first
    event: Makes the response a survival time; in this column 1 is an event and 0 is censored
    entry: The time at which each row came under observation, if that was not 0
    exposure: Makes the response a count, in proportion to this time or size
    treatment: Select the variables that change the effect of this column of two values. A fit takes it as a covariate
    weights: A column of row weights, where 0 leaves the row out
    weights_are: What those weights mean [default: precision]. One of "precision", "sampling", "counts"
    adjust: Covariates that are always in the model, and never selected
    subject: Rows that share this column's value are not independent
    include: Use only these predictors. A name may hold * and ?, and @FILE has a name on each line
    exclude: Leave these columns out, named likewise
    categorical: Treat these columns as categories, even if they hold numbers
    continuous: Insist that these columns are numbers, even a response of two values
    split_weight: Make the trees try a predictor W times as often; 0 leaves it out
    split_weights_file: Read such weights from a CSV file of names and weights
    separator: The field separator of a text table: one character, tab or space [default: detected]
    decimal: The decimal mark [default: detected]. One of "point", "comma"
    date_order: The order of day and month in dates such as 03/04/2025 [default: detected]. One of "dmy", "mdy"
    missing: Another spelling of a missing value, such as -999
    sheet: The sheet of a workbook [default: the first visible one that has the response]
    header_row: The line that the header is on [default: detected]
    skip_rows: Lines to pass over under the header, such as labels or units [default: detected]
    no_header: There is no header; the columns are V1, V2 and so on
    transpose: The variables are in rows, in the data and in a joined file that is laid out likewise
    join: Add this file's columns, to the rows that have the same identifier. It may be repeated, and a name may hold *
    on: The columns of identifiers in both files, each as NAME, or as ONE=OTHER if its names differ [default: IID, or
        each file's first column]
    seed: Equal seeds give equal results [default: 1]
    transform: What is done to a numeric response before fitting [default: auto for consensus, otherwise none]. One of
        "auto", "none", "rank", "log"
    chains: Independent runs of the sampler [default: consensus 4, dart 1, vc 10]
    trees: Trees in the sum [default: 20; backward 50, abc 10]
    burn_in: Sweeps discarded at the start of a chain. A sweep updates every tree once [default: 1000; consensus 3000,
        abc 200, vc 5000]
    draws: Draws kept from each chain [default: 1000; abc 1, vc 5000]
    thin: Sweeps for each kept draw [default: 1; consensus 3]
    compat: Reproduce an earlier release, or another package's departures from the exact sampler. One of "0.1",
        "bartmixvs"
    binary_weight: How much more often the trees try a binary predictor; 2 under compat="bartmixvs" [default: 1]
    prior: The prior on which variable a split uses [default: uniform; consensus dirichlet, dart dirichlet, vc
        dirichlet]. One of "uniform", "dirichlet"
    cuts: Where to cut a column of many values [default: auto]. One of "auto", "even", "quantile"
    cut_count: Cut points in such a column [default: 100; for consensus and fit a quarter of the rows, from 100 to 254]
    split_base: A node at depth d splits with probability BASE / (1 + d)^POWER [default: 0.95]
    split_power: See `split_base` [default: 2]
    k: A larger K shrinks leaf values more [default: 2]
    min_leaf: The fewest rows in a leaf [default: 5]
    sigma_df: Degrees of freedom of the prior on the noise's variance [default: 3]
    sigma_quantile: The prior probability that the noise is below its rough estimate [default: 0.9]
    sigma_estimate: That rough estimate, as a standard deviation on the scale that is fitted [default: from least
        squares]
    dirichlet_a: Under the Dirichlet prior, theta / (theta + RHO) is Beta(A, B) [default: 0.5]
    dirichlet_b: See `dirichlet_a` [default: 1; consensus 100]
    dirichlet_rho: See `dirichlet_a` [default: the number of predictors]
    dirichlet_theta: Fix the concentration theta instead of drawing it
    dirichlet_interval: Sweeps between draws of the Dirichlet weights [default: 1; consensus 2]
    threshold: The least inclusion probability that selects, or for consensus that has a variable tested in trees too
        [default: consensus 0.25, dart 0.5, abc 0.25]
    permutations: Fits to shuffled responses; consensus makes them only under compat="0.1" [default: consensus 39,
        permute 100]
    alpha: The level of permute's comparisons, or the false discovery rate of consensus without `fdr` [default:
        consensus 0.05, permute 0.05]
    repetitions: Fits to the real response [default: permute 10]
    train_share: The share of rows that train [default: backward 0.8, abc 0.5]
    screen: For backward, first cut to this many predictors, by sparse chains on the training rows
    drop_share: For backward, drop this share of the predictors at each step until 20 are left [default: one at a time]
    pair_share: For consensus, the share of all pairs to scan for interactions [default: all up to 100,000 predictors,
        and as many pairs beyond]
    abc_draws: Random subsets of predictors to fit [default: abc 1000]
    keep_share: The share of those fits to keep, best first [default: abc 0.1]
    theta: For abc, fix the chance that a subset holds a predictor [default: drawn for each subset]
    theta_a: That chance is drawn from Beta(A, B) [default: abc 1]
    theta_b: See `theta_a` [default: abc 1]
    threads: Threads to use in this process; 0 with `listen` only coordinates [default: one for each core]
    journal: Record finished fits here. The same call then resumes. {job} in the name stands for the job's identity
    discard_journal: Delete the journal once the result is safe, so that the next run starts afresh
    listen: Let workers join at this address
    worker_timeout: A worker that is silent for this long is lost [default: 30]
    max_attempts: Fail once one fit has been lost with this many workers [default: 5]
    tls: Use mutual TLS, from a folder made by `bartsel credentials`
    insecure: Allow a cluster without TLS off loopback. Anyone who can connect then gets the data
    wait: Give up after this long without workers, or without a coordinator; 0 is never [default: 600]
    """

    method: Literal["consensus", "permute", "backward", "dart", "abc", "vc"] | None
    contrast: str | Iterable[str] | Mapping[str, Iterable[object]] | None
    fdr: float | None
    family: Literal["auto", "normal", "binary", "counts", "ordinal", "classes", "survival"] | None
    positive: str | float | None
    levels: str | float | Iterable[str | float] | None
    event: str | Iterable[object] | None
    entry: str | Iterable[object] | None
    exposure: str | Iterable[object] | None
    treatment: str | Iterable[object] | None
    weights: str | Iterable[object] | None
    weights_are: Literal["precision", "sampling", "counts"] | None
    adjust: str | Iterable[str] | None
    subject: str | Iterable[object] | None
    include: str | Iterable[str] | None
    exclude: str | Iterable[str] | None
    categorical: str | Iterable[str] | None
    continuous: str | Iterable[str] | None
    split_weight: str | Mapping[str, float] | None
    split_weights_file: str | PathLike[str] | None
    separator: str | None
    decimal: Literal["point", "comma"] | None
    date_order: Literal["dmy", "mdy"] | None
    missing: str | float | Iterable[str | float] | None
    sheet: str | None
    header_row: int | None
    skip_rows: int | None
    no_header: bool | None
    transpose: bool | None
    join: str | PathLike[str] | Iterable[str | PathLike[str]] | None
    on: str | None
    seed: int | None
    transform: Literal["auto", "none", "rank", "log"] | None
    chains: int | None
    trees: int | None
    burn_in: int | None
    draws: int | None
    thin: int | None
    compat: Literal["0.1", "bartmixvs"] | Iterable[Literal["0.1", "bartmixvs"]] | None
    binary_weight: float | None
    prior: Literal["uniform", "dirichlet"] | None
    cuts: Literal["auto", "even", "quantile"] | None
    cut_count: int | None
    split_base: float | None
    split_power: float | None
    k: float | None
    min_leaf: int | None
    sigma_df: float | None
    sigma_quantile: float | None
    sigma_estimate: float | None
    dirichlet_a: float | None
    dirichlet_b: float | None
    dirichlet_rho: float | None
    dirichlet_theta: float | None
    dirichlet_interval: int | None
    threshold: float | None
    permutations: int | None
    alpha: float | None
    repetitions: int | None
    train_share: float | None
    screen: int | None
    drop_share: float | None
    pair_share: float | None
    abc_draws: int | None
    keep_share: float | None
    theta: float | None
    theta_a: float | None
    theta_b: float | None
    threads: int | None
    journal: str | PathLike[str] | None
    discard_journal: bool | None
    listen: str | None
    worker_timeout: int | None
    max_attempts: int | None
    tls: str | PathLike[str] | None
    insecure: bool | None
    wait: int | None


class FitOptions(TypedDict, total=False):
    """Options:

    family: The kind of response [default: auto]. One of "auto", "normal", "binary", "counts", "ordinal", "classes",
        "survival"
    positive: The response's positive class, against all others; with `event`, the value that is an event, where all
        others are censored [default: the later of two, alphabetically]
    levels: The classes of an ordinal response, the lowest first
    event: Makes the response a survival time; in this column 1 is an event and 0 is censored
    entry: The time at which each row came under observation, if that was not 0
    exposure: Makes the response a count, in proportion to this time or size
    treatment: Select the variables that change the effect of this column of two values. A fit takes it as a covariate
    weights: A column of row weights, where 0 leaves the row out
    weights_are: What those weights mean [default: precision]. One of "precision", "sampling", "counts"
    adjust: Covariates that are always in the model, and never selected
    subject: Rows that share this column's value are not independent
    include: Use only these predictors. A name may hold * and ?, and @FILE has a name on each line
    exclude: Leave these columns out, named likewise
    categorical: Treat these columns as categories, even if they hold numbers
    continuous: Insist that these columns are numbers, even a response of two values
    split_weight: Make the trees try a predictor W times as often; 0 leaves it out
    split_weights_file: Read such weights from a CSV file of names and weights
    separator: The field separator of a text table: one character, tab or space [default: detected]
    decimal: The decimal mark [default: detected]. One of "point", "comma"
    date_order: The order of day and month in dates such as 03/04/2025 [default: detected]. One of "dmy", "mdy"
    missing: Another spelling of a missing value, such as -999
    sheet: The sheet of a workbook [default: the first visible one that has the response]
    header_row: The line that the header is on [default: detected]
    skip_rows: Lines to pass over under the header, such as labels or units [default: detected]
    no_header: There is no header; the columns are V1, V2 and so on
    transpose: The variables are in rows, in the data and in a joined file that is laid out likewise
    join: Add this file's columns, to the rows that have the same identifier. It may be repeated, and a name may hold *
    on: The columns of identifiers in both files, each as NAME, or as ONE=OTHER if its names differ [default: IID, or
        each file's first column]
    seed: Equal seeds give equal results [default: 1]
    transform: What is done to a numeric response before fitting [default: auto for consensus, otherwise none]. One of
        "auto", "none", "rank", "log"
    chains: Independent runs of the sampler [default: 4]
    trees: Trees in the sum [default: 20 for the scores, 200 for the model]
    burn_in: Sweeps discarded at the start of a chain. A sweep updates every tree once [default: 1000]
    draws: Draws kept from each chain [default: 250]
    thin: Sweeps for each kept draw [default: 4]
    compat: Reproduce an earlier release, or another package's departures from the exact sampler. One of "0.1",
        "bartmixvs"
    binary_weight: How much more often the trees try a binary predictor; 2 under compat="bartmixvs" [default: 1]
    prior: The prior on which variable a split uses [default: uniform]. One of "uniform", "dirichlet"
    classic: Fit trees alone, as the paper does: the chains that give the scores are then the model too
    cuts: Where to cut a column of many values [default: auto]. One of "auto", "even", "quantile"
    cut_count: Cut points in such a column [default: 100; for consensus and fit a quarter of the rows, from 100 to 254]
    split_base: A node at depth d splits with probability BASE / (1 + d)^POWER [default: 0.95]
    split_power: See `split_base` [default: 2]
    k: A larger K shrinks leaf values more [default: 2]
    min_leaf: The fewest rows in a leaf [default: 5]
    sigma_df: Degrees of freedom of the prior on the noise's variance [default: 3]
    sigma_quantile: The prior probability that the noise is below its rough estimate [default: 0.9]
    sigma_estimate: That rough estimate, as a standard deviation on the scale that is fitted [default: from least
        squares]
    dirichlet_a: Under the Dirichlet prior, theta / (theta + RHO) is Beta(A, B) [default: 0.5]
    dirichlet_b: See `dirichlet_a` [default: 1]
    dirichlet_rho: See `dirichlet_a` [default: the number of predictors]
    dirichlet_theta: Fix the concentration theta instead of drawing it
    dirichlet_interval: Sweeps between draws of the Dirichlet weights [default: 1]
    threads: Threads to use in this process; 0 with `listen` only coordinates [default: one for each core]
    journal: Record finished fits here. The same call then resumes. {job} in the name stands for the job's identity
    discard_journal: Delete the journal once the result is safe, so that the next run starts afresh
    listen: Let workers join at this address
    worker_timeout: A worker that is silent for this long is lost [default: 30]
    max_attempts: Fail once one fit has been lost with this many workers [default: 5]
    tls: Use mutual TLS, from a folder made by `bartsel credentials`
    insecure: Allow a cluster without TLS off loopback. Anyone who can connect then gets the data
    wait: Give up after this long without workers, or without a coordinator; 0 is never [default: 600]
    """

    family: Literal["auto", "normal", "binary", "counts", "ordinal", "classes", "survival"] | None
    positive: str | float | None
    levels: str | float | Iterable[str | float] | None
    event: str | Iterable[object] | None
    entry: str | Iterable[object] | None
    exposure: str | Iterable[object] | None
    treatment: str | Iterable[object] | None
    weights: str | Iterable[object] | None
    weights_are: Literal["precision", "sampling", "counts"] | None
    adjust: str | Iterable[str] | None
    subject: str | Iterable[object] | None
    include: str | Iterable[str] | None
    exclude: str | Iterable[str] | None
    categorical: str | Iterable[str] | None
    continuous: str | Iterable[str] | None
    split_weight: str | Mapping[str, float] | None
    split_weights_file: str | PathLike[str] | None
    separator: str | None
    decimal: Literal["point", "comma"] | None
    date_order: Literal["dmy", "mdy"] | None
    missing: str | float | Iterable[str | float] | None
    sheet: str | None
    header_row: int | None
    skip_rows: int | None
    no_header: bool | None
    transpose: bool | None
    join: str | PathLike[str] | Iterable[str | PathLike[str]] | None
    on: str | None
    seed: int | None
    transform: Literal["auto", "none", "rank", "log"] | None
    chains: int | None
    trees: int | None
    burn_in: int | None
    draws: int | None
    thin: int | None
    compat: Literal["0.1", "bartmixvs"] | Iterable[Literal["0.1", "bartmixvs"]] | None
    binary_weight: float | None
    prior: Literal["uniform", "dirichlet"] | None
    classic: bool | None
    cuts: Literal["auto", "even", "quantile"] | None
    cut_count: int | None
    split_base: float | None
    split_power: float | None
    k: float | None
    min_leaf: int | None
    sigma_df: float | None
    sigma_quantile: float | None
    sigma_estimate: float | None
    dirichlet_a: float | None
    dirichlet_b: float | None
    dirichlet_rho: float | None
    dirichlet_theta: float | None
    dirichlet_interval: int | None
    threads: int | None
    journal: str | PathLike[str] | None
    discard_journal: bool | None
    listen: str | None
    worker_timeout: int | None
    max_attempts: int | None
    tls: str | PathLike[str] | None
    insecure: bool | None
    wait: int | None


class BatchOptions(TypedDict, total=False):
    """Options:

    threads: Threads to use in this process; 0 with `listen` only coordinates [default: one for each core]
    journal: Record finished fits here. The same call then resumes. {job} in the name stands for the job's identity
    discard_journal: Delete the journal once the result is safe, so that the next run starts afresh
    listen: Let workers join at this address
    worker_timeout: A worker that is silent for this long is lost [default: 30]
    max_attempts: Fail once one fit has been lost with this many workers [default: 5]
    tls: Use mutual TLS, from a folder made by `bartsel credentials`
    insecure: Allow a cluster without TLS off loopback. Anyone who can connect then gets the data
    wait: Give up after this long without workers, or without a coordinator; 0 is never [default: 600]
    """

    threads: int | None
    journal: str | PathLike[str] | None
    discard_journal: bool | None
    listen: str | None
    worker_timeout: int | None
    max_attempts: int | None
    tls: str | PathLike[str] | None
    insecure: bool | None
    wait: int | None


class PredictOptions(TypedDict, total=False):
    """Options:

    separator: The field separator of a text table: one character, tab or space [default: detected]
    decimal: The decimal mark [default: detected]. One of "point", "comma"
    date_order: The order of day and month in dates such as 03/04/2025 [default: detected]. One of "dmy", "mdy"
    missing: Another spelling of a missing value, such as -999
    sheet: The sheet of a workbook [default: the first visible one that has the response]
    header_row: The line that the header is on [default: detected]
    skip_rows: Lines to pass over under the header, such as labels or units [default: detected]
    no_header: There is no header; the columns are V1, V2 and so on
    transpose: The variables are in rows, in the data and in a joined file that is laid out likewise
    join: Add this file's columns, to the rows that have the same identifier. It may be repeated, and a name may hold *
    on: The columns of identifiers in both files, each as NAME, or as ONE=OTHER if its names differ [default: IID, or
        each file's first column]
    level: The probability that each interval covers [default: 0.9]
    times: For a survival model, the times at which to give the chance of no event yet [default: five that span the
        events]
    posterior: Add this many posterior draws of each prediction, as further columns
    threads: Threads to use in this process; 0 with `listen` only coordinates [default: one for each core]
    """

    separator: str | None
    decimal: Literal["point", "comma"] | None
    date_order: Literal["dmy", "mdy"] | None
    missing: str | float | Iterable[str | float] | None
    sheet: str | None
    header_row: int | None
    skip_rows: int | None
    no_header: bool | None
    transpose: bool | None
    join: str | PathLike[str] | Iterable[str | PathLike[str]] | None
    on: str | None
    level: float | None
    times: str | float | Iterable[str | float] | None
    posterior: int | None
    threads: int | None


class InspectOptions(TypedDict, total=False):
    """Options:

    family: The kind of response [default: auto]. One of "auto", "normal", "binary", "counts", "ordinal", "classes",
        "survival"
    positive: The response's positive class, against all others; with `event`, the value that is an event, where all
        others are censored [default: the later of two, alphabetically]
    levels: The classes of an ordinal response, the lowest first
    event: Makes the response a survival time; in this column 1 is an event and 0 is censored
    entry: The time at which each row came under observation, if that was not 0
    exposure: Makes the response a count, in proportion to this time or size
    treatment: Select the variables that change the effect of this column of two values. A fit takes it as a covariate
    weights: A column of row weights, where 0 leaves the row out
    weights_are: What those weights mean [default: precision]. One of "precision", "sampling", "counts"
    adjust: Covariates that are always in the model, and never selected
    subject: Rows that share this column's value are not independent
    include: Use only these predictors. A name may hold * and ?, and @FILE has a name on each line
    exclude: Leave these columns out, named likewise
    categorical: Treat these columns as categories, even if they hold numbers
    continuous: Insist that these columns are numbers, even a response of two values
    split_weight: Make the trees try a predictor W times as often; 0 leaves it out
    split_weights_file: Read such weights from a CSV file of names and weights
    separator: The field separator of a text table: one character, tab or space [default: detected]
    decimal: The decimal mark [default: detected]. One of "point", "comma"
    date_order: The order of day and month in dates such as 03/04/2025 [default: detected]. One of "dmy", "mdy"
    missing: Another spelling of a missing value, such as -999
    sheet: The sheet of a workbook [default: the first visible one that has the response]
    header_row: The line that the header is on [default: detected]
    skip_rows: Lines to pass over under the header, such as labels or units [default: detected]
    no_header: There is no header; the columns are V1, V2 and so on
    transpose: The variables are in rows, in the data and in a joined file that is laid out likewise
    join: Add this file's columns, to the rows that have the same identifier. It may be repeated, and a name may hold *
    on: The columns of identifiers in both files, each as NAME, or as ONE=OTHER if its names differ [default: IID, or
        each file's first column]
    """

    family: Literal["auto", "normal", "binary", "counts", "ordinal", "classes", "survival"] | None
    positive: str | float | None
    levels: str | float | Iterable[str | float] | None
    event: str | Iterable[object] | None
    entry: str | Iterable[object] | None
    exposure: str | Iterable[object] | None
    treatment: str | Iterable[object] | None
    weights: str | Iterable[object] | None
    weights_are: Literal["precision", "sampling", "counts"] | None
    adjust: str | Iterable[str] | None
    subject: str | Iterable[object] | None
    include: str | Iterable[str] | None
    exclude: str | Iterable[str] | None
    categorical: str | Iterable[str] | None
    continuous: str | Iterable[str] | None
    split_weight: str | Mapping[str, float] | None
    split_weights_file: str | PathLike[str] | None
    separator: str | None
    decimal: Literal["point", "comma"] | None
    date_order: Literal["dmy", "mdy"] | None
    missing: str | float | Iterable[str | float] | None
    sheet: str | None
    header_row: int | None
    skip_rows: int | None
    no_header: bool | None
    transpose: bool | None
    join: str | PathLike[str] | Iterable[str | PathLike[str]] | None
    on: str | None
