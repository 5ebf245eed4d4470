//! Every option, declared once. The command line builds its flags from [`SPECS`], and the Python and R packages their
//! arguments and help.

mod choices;
mod dialect;
mod placement;
mod policies;
mod resolve;
mod spec;
mod stop;
#[cfg(test)]
mod tests;

use std::path::PathBuf;

pub(crate) use choices::choices;
pub use choices::{
    Compat, CutChoice, DateOrder, DecimalMark, FamilyChoice, MethodName, Prior, Separator, TransformChoice, WeightKind,
};
pub use dialect::Dialect;
pub(crate) use placement::Placement;
pub(crate) use policies::{Binning, Policies, Preparation};
pub(crate) use spec::Scalar;
use spec::Task::{Batch, Fit, Inspect, Predict, Select, Study, Work};
use spec::options;
pub use spec::{Choice, Kind, Role, Spec, Task};
#[doc(hidden)]
pub use stop::Stop;

/// In the name of a journal or an output, this stands for the job's identity.
#[doc(hidden)]
pub const JOB: &str = "{job}";

options! {
    "Method" Setting [Select] {
        /// How to select
        method: Option<MethodName> = "METHOD", default "consensus";
        /// Tell this column's effect between these two values or levels, whether or not it is selected
        contrast: Vec<String> = "NAME=FROM:TO,...";
    }
    "Method" Setting [Select, Study] {
        /// Select the variables whose q-value is at most this, so that about that share of them at most is false
        fdr: Option<f64> = "Q", default "0.05";
    }
    "Columns" Setting [Select, Fit] {
        /// Explain each of these columns in an analysis of its own, without the others. A name may hold * and ?, and @FILE has a name on each line
        responses: Vec<String> = "NAME,...";
    }
    "Columns" Setting [Select, Fit, Inspect] {
        /// The column to explain
        response: Option<String> = "NAME";
        /// The kind of response
        family: Option<FamilyChoice> = "KIND", default "auto";
        /// The response's positive class, against all others; with --event, the value that is an event, where all others are censored
        positive: Option<String> = "CLASS", default "the later of two, alphabetically";
        /// The classes of an ordinal response, the lowest first
        levels: Vec<String> = "CLASS,...";
        /// Makes the response a survival time; in this column 1 is an event and 0 is censored
        event: Option<String> = "NAME";
        /// The time at which each row came under observation, if that was not 0
        entry: Option<String> = "NAME";
        /// Makes the response a count, in proportion to this time or size
        exposure: Option<String> = "NAME";
        /// Select the variables that change the effect of this column of two values. A fit takes it as a covariate
        treatment: Option<String> = "NAME";
        /// A column of row weights, where 0 leaves the row out
        weights: Option<String> = "NAME";
        /// What those weights mean
        weights_are: Option<WeightKind> = "KIND", default "precision";
        /// Covariates that are always in the model, and never selected
        adjust: Vec<String> = "NAME,...";
        /// Rows that share this column's value are not independent
        subject: Option<String> = "NAME";
        /// Use only these predictors. A name may hold * and ?, and @FILE has a name on each line
        include: Vec<String> = "NAME,...";
        /// Leave these columns out, named likewise
        exclude: Vec<String> = "NAME,...";
        /// Treat these columns as categories, even if they hold numbers
        categorical: Vec<String> = "NAME,...";
        /// Insist that these columns are numbers, even a response of two values
        continuous: Vec<String> = "NAME,...";
        /// Make the trees try a predictor W times as often; 0 leaves it out
        split_weight: Vec<String> = "NAME=W,...";
        /// Read such weights from a CSV file of names and weights
        split_weights_file: Option<PathBuf> = "FILE";
    }
    "Reading" Setting [Select, Fit, Predict, Inspect] {
        /// The field separator of a text table: one character, tab or space
        separator: Option<Separator> = "CHAR", default "detected";
        /// The decimal mark
        decimal: Option<DecimalMark> = "MARK", default "detected";
        /// The order of day and month in dates such as 03/04/2025
        date_order: Option<DateOrder> = "ORDER", default "detected";
        /// Another spelling of a missing value, such as -999
        missing: Vec<String> = "TEXT";
        /// The sheet of a workbook
        sheet: Option<String> = "NAME", default "the first visible one that has the response";
        /// The line that the header is on
        header_row: Option<u32> = "N", within 1..=100000, default "detected";
        /// Lines to pass over under the header, such as labels or units
        skip_rows: Option<u32> = "N", default "detected";
        /// There is no header; the columns are V1, V2 and so on
        no_header: bool = "";
        /// The variables are in rows, in the data and in a joined file that is laid out likewise
        transpose: bool = "";
        /// Add this file's columns, to the rows that have the same identifier. It may be repeated, and a name may hold *
        join: Option<PathBuf> = "FILE";
        /// The columns of identifiers in both files, each as NAME, or as ONE=OTHER if its names differ
        on: Option<String> = "NAME,...", default "IID, or each file's first column";
    }
    "Sampler" Setting [Select, Fit, Study] {
        /// Equal seeds give equal results
        seed: Option<u64> = "N", default "1";
        /// What is done to a numeric response before fitting
        transform: Option<TransformChoice> = "HOW", default "auto for consensus, otherwise none";
    }
    "Sampler" Parameter [Select, Fit, Study] {
        /// Independent runs of the sampler
        chains: Option<u32> = "N";
    }
    "Sampler" Setting [Select, Fit, Study] {
        /// Trees in the sum
        trees: Option<u32> = "N";
        /// Sweeps discarded at the start of a chain. A sweep updates every tree once
        burn_in: Option<u32> = "N";
        /// Draws kept from each chain
        draws: Option<u32> = "N";
        /// Sweeps for each kept draw
        thin: Option<u32> = "N";
        /// Reproduce an earlier release, or another package's departures from the exact sampler
        compat: Vec<Compat> = "WHAT";
        /// How much more often the trees try a binary predictor; 2 under --compat bartmixvs
        binary_weight: Option<f64> = "W";
        /// The prior on which variable a split uses
        prior: Option<Prior> = "PRIOR";
    }
    "Sampler" Setting [Fit] {
        /// Fit trees alone, as the paper does: the chains that give the scores are then the model too
        classic: bool = "";
    }
    "Priors" Setting [Select, Fit, Study] {
        /// Where to cut a column of many values
        cuts: Option<CutChoice> = "RULE", default "auto";
        /// Cut points in such a column
        cut_count: Option<u8> = "N", within 1..=254, default "100; for consensus and fit a quarter of the rows, from 100 to 254";
        /// A node at depth d splits with probability BASE / (1 + d)^POWER
        split_base: Option<f64> = "BASE";
        /// See --split-base
        split_power: Option<f64> = "POWER";
        /// A larger K shrinks leaf values more
        k: Option<f64> = "K";
        /// The fewest rows in a leaf
        min_leaf: Option<u32> = "N";
        /// Degrees of freedom of the prior on the noise's variance
        sigma_df: Option<f64> = "DF";
        /// The prior probability that the noise is below its rough estimate
        sigma_quantile: Option<f64> = "P";
        /// That rough estimate, as a standard deviation on the scale that is fitted
        sigma_estimate: Option<f64> = "SIGMA", default "from least squares";
        /// Under the Dirichlet prior, theta / (theta + RHO) is Beta(A, B)
        dirichlet_a: Option<f64> = "A";
        /// See --dirichlet-a
        dirichlet_b: Option<f64> = "B";
        /// See --dirichlet-a
        dirichlet_rho: Option<f64> = "RHO", default "the number of predictors";
        /// Fix the concentration theta instead of drawing it
        dirichlet_theta: Option<f64> = "THETA";
        /// Sweeps between draws of the Dirichlet weights
        dirichlet_interval: Option<u32> = "N";
    }
    "Parameters of methods" Parameter [Select, Study] {
        /// The least inclusion probability that selects, or for consensus that has a variable tested in trees too
        threshold: Option<f64> = "P";
        /// Fits to shuffled responses; consensus makes them only under --compat 0.1
        permutations: Option<u32> = "N";
        /// The level of permute's comparisons, or the false discovery rate of consensus without --fdr
        alpha: Option<f64> = "P";
        /// Fits to the real response
        repetitions: Option<u32> = "N";
        /// The share of rows that train
        train_share: Option<f64> = "P";
        /// For backward, first cut to this many predictors, by sparse chains on the training rows
        screen: Option<u32> = "K";
        /// For backward, drop this share of the predictors at each step until 20 are left
        drop_share: Option<f64> = "P", default "one at a time";
        /// For consensus, the share of all pairs to scan for interactions
        pair_share: Option<f64> = "P", default "all up to 100,000 predictors, and as many pairs beyond";
        /// Random subsets of predictors to fit
        abc_draws: Option<u32> = "N";
        /// The share of those fits to keep, best first
        keep_share: Option<f64> = "P";
        /// For abc, fix the chance that a subset holds a predictor
        theta: Option<f64> = "P", default "drawn for each subset";
        /// That chance is drawn from Beta(A, B)
        theta_a: Option<f64> = "A";
        /// See --theta-a
        theta_b: Option<f64> = "B";
    }
    "Intervals" Setting [Predict] {
        /// The probability that each interval covers
        level: Option<f64> = "P", default "0.9";
        /// For a survival model, the times at which to give the chance of no event yet
        times: Vec<String> = "T,...", default "five that span the events";
        /// Add this many posterior draws of each prediction, as further columns
        posterior: Option<u32> = "N", within 1..=100000;
    }
    "Running" Placement [Select, Fit, Study, Batch, Predict, Work] {
        /// Threads to use in this process; 0 with --listen only coordinates
        threads: Option<u16> = "N", within 0..=4096, default "one for each core";
    }
    "Running" Placement [Select, Fit, Study, Batch] {
        /// Record finished fits here. The same call then resumes. {job} in the name stands for the job's identity
        journal: Option<PathBuf> = "FILE";
        /// Delete the journal once the result is safe, so that the next run starts afresh
        discard_journal: bool = "";
        /// Let workers join at this address
        listen: Option<String> = "HOST:PORT";
        /// A worker that is silent for this long is lost
        worker_timeout: Option<u32> = "SECONDS", within 1..=4294967295, default "30";
        /// Fail once one fit has been lost with this many workers
        max_attempts: Option<u32> = "N", within 1..=4294967295, default "5";
    }
    "Running" Placement [Select, Fit, Study, Batch, Work] {
        /// Use mutual TLS, from a folder made by `bartsel credentials`
        tls: Option<PathBuf> = "DIR";
        /// Allow a cluster without TLS off loopback. Anyone who can connect then gets the data
        insecure: bool = "";
        /// Give up after this long without workers, or without a coordinator; 0 is never
        wait: Option<u32> = "SECONDS", default "600";
    }
}

impl Options {
    /// The defaults, with this column as the response.
    pub fn new(response: impl Into<String>) -> Self {
        Self { response: Some(response.into()), ..Self::default() }
    }
}
