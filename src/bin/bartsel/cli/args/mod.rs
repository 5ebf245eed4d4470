//! The command line, as typed. The flags that are not declared here are the library's options.

mod options;

use std::ffi::OsString;
use std::path::PathBuf;

use bartsel::Format;
use bartsel::options::Task;
use bartsel::study::{Scenario, Size};
use clap::builder::TypedValueParser;
use clap::{ArgMatches, Args, CommandFactory, FromArgMatches, Parser, Subcommand, ValueEnum};
pub(crate) use options::options;
use options::{RUNNING, one_of};

const EXIT_CODES: &str =
    "Exit codes: 0 done, 2 bad usage or input, 1 any other failure, 128 + signal when interrupted.";

/// Finds the columns of a table that drive a response, using Bayesian additive regression trees.
#[derive(Parser)]
#[command(name = "bartsel", version, max_term_width = 110, after_help = format!("\
Examples:
  bartsel simulate cm1 > data.csv
  bartsel select data.csv --response y

BARTSEL_SIMD=portable|avx2|avx512|neon forces a kernel, which changes speed and nothing else.
{EXIT_CODES}"))]
pub(crate) struct Cli {
    #[command(subcommand)]
    pub(crate) command: Command,
    /// How to write logs to standard error. BARTSEL_LOG=error|warn|info|debug sets how many
    #[arg(long, global = true, env = "BARTSEL_LOG_FORMAT", default_value = "text", help_heading = RUNNING)]
    pub(crate) log_format: LogFormat,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(crate) enum LogFormat {
    Text,
    Json,
}

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Select the variables that drive a response
    #[command(after_help = "\
Examples:
  bartsel select data.csv --response y --fdr 0.1 --out results
  bartsel select data.parquet --response y --method permute --format json
  bartsel select data.csv --responses 'gene_*' --out results
  bartsel select data.csv --response y --method backward --journal run.journal")]
    Select(AnalysisArgs),
    /// Fit BART, report importance and diagnostics, and optionally save the model
    #[command(after_help = "Example:\n  bartsel fit data.csv --response y --save model.bart")]
    Fit {
        #[command(flatten)]
        analysis: AnalysisArgs,
        /// Save the model, for `predict`
        #[arg(long, value_name = "MODEL", help_heading = OUTPUT)]
        save: Option<String>,
    },
    /// Run many analyses as one job, from a plan
    #[command(after_help = "\
Example:
  bartsel batch plan.toml --out results --journal night.journal

A plan takes the options of select and fit, and names files from its own folder:
  [defaults]
  data = \"cohort.csv\"
  adjust = [\"age\", \"sex\"]

  [[analysis]]
  response = \"ldl\"
  fdr = 0.1

  [[analysis]]
  name = \"risk\"
  command = \"fit\"
  response = \"stroke\"
  save = \"model.bart\"")]
    Batch(BatchArgs),
    /// Predict new rows from a saved model
    #[command(after_help = "Example:\n  bartsel predict model.bart new.csv --level 0.95 > predictions.csv")]
    Predict(PredictArgs),
    /// Show how a table is understood, without fitting anything
    #[command(after_help = "Example:\n  bartsel inspect proteins.txt --transpose --join clinical.csv")]
    Inspect(InspectArgs),
    /// Write a simulated data set to standard output, as CSV
    #[command(after_help = "Example:\n  bartsel simulate cc2 --rows 1000 --predictors 200 > data.csv")]
    Simulate(SimulateArgs),
    /// Score methods on simulated data, beside the published figures
    #[command(
        after_help = "Example:\n  bartsel study --scenario cm1 --method consensus --method permute --replications 5"
    )]
    Study(StudyArgs),
    /// Run fits for a coordinator
    #[command(after_help = "Example:\n  bartsel worker --connect coordinator:7400 --tls credentials")]
    Worker(WorkerArgs),
    /// Make the folder of TLS credentials that a coordinator and its workers share
    Credentials {
        /// Where to write ca.crt, tls.crt and tls.key
        dir: PathBuf,
        /// Do nothing if the folder holds all three already
        #[arg(long)]
        if_absent: bool,
    },
    /// Write a folder to standard output as a tar archive, to get results out of a container
    Pack {
        /// The folder
        dir: PathBuf,
        /// Write nothing, and only keep the container alive for this long
        #[arg(long, value_name = "SECONDS")]
        hold: Option<u32>,
    },
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  source <(bartsel completions bash)")]
    Completions { shell: clap_complete::Shell },
}

fn formats() -> impl TypedValueParser<Value = Format> {
    one_of(Format::CHOICES).try_map(|name| Format::named(&name).ok_or("unknown"))
}

const OUTPUT: &str = "Output";

#[derive(Args)]
#[command(next_help_heading = OUTPUT)]
pub(crate) struct OutputArgs {
    /// What goes to standard output
    #[arg(long, default_value = "table", value_parser = formats())]
    pub(crate) format: Format,
    /// Also write the result's files to this folder, or under an s3://, gs:// or az:// prefix. With {job} in its name,
    /// each job gets a folder of its own, and one that has finished there is not run again. Many analyses get a folder each
    /// within it, and are kept likewise
    #[arg(long, value_name = "DIR")]
    pub(crate) out: Option<String>,
    /// Run even a job that has finished in its own folder, and replace its results
    #[arg(long, env = "BARTSEL_OVERWRITE", value_parser = clap::builder::FalseyValueParser::new())]
    pub(crate) overwrite: bool,
    /// Count the fits, and estimate their time and memory from a short trial
    #[arg(long)]
    pub(crate) dry_run: bool,
}

/// What `select` and `fit` share.
#[derive(Args)]
pub(crate) struct AnalysisArgs {
    /// A table: a path, an s3://, gs:// or az:// URL, or - for standard input
    pub(crate) data: String,
    #[command(flatten)]
    pub(crate) output: OutputArgs,
    /// Save each draw's split counts and Metropolis ratios as Parquet [default: draws.parquet, under --out if given]
    #[arg(long, value_name = "FILE", num_args = 0..=1, help_heading = OUTPUT)]
    pub(crate) keep_draws: Option<Option<String>>,
    #[command(flatten)]
    pub(crate) monitor: MonitorArgs,
}

#[derive(Args)]
pub(crate) struct BatchArgs {
    /// A TOML file: a path, an s3://, gs:// or az:// URL, or - for standard input
    pub(crate) plan: String,
    #[command(flatten)]
    pub(crate) output: OutputArgs,
    #[command(flatten)]
    pub(crate) monitor: MonitorArgs,
}

#[derive(Args)]
#[command(next_help_heading = RUNNING)]
pub(crate) struct MonitorArgs {
    /// Serve gRPC health checks here, without TLS
    #[arg(long, value_name = "HOST:PORT", env = "BARTSEL_HEALTH")]
    pub(crate) health: Option<String>,
    /// Serve Prometheus metrics here, without TLS
    #[arg(long, value_name = "HOST:PORT", env = "BARTSEL_METRICS")]
    pub(crate) metrics: Option<String>,
}

#[derive(Args)]
pub(crate) struct InspectArgs {
    /// A text, Parquet, Arrow, xlsx, Stata, SPSS, SAS, ARFF, GEO or PLINK file; - for standard input
    pub(crate) data: String,
    /// What goes to standard output
    #[arg(long, default_value = "table", value_parser = formats())]
    pub(crate) format: Format,
}

#[derive(Args)]
pub(crate) struct PredictArgs {
    /// A file from `fit --save`
    pub(crate) model: String,
    /// A table that has the model's predictors, in any order; - for standard input
    pub(crate) data: String,
    /// What goes to standard output
    #[arg(long, default_value = "csv", value_parser = formats())]
    pub(crate) format: Format,
}

/// Changes the sizes that a scenario has by default.
#[derive(Args, Clone, Copy, Default)]
pub(crate) struct SizeArgs {
    /// Rows
    #[arg(long, value_name = "N")]
    pub(crate) rows: Option<usize>,
    /// Predictors
    #[arg(long, value_name = "P")]
    pub(crate) predictors: Option<usize>,
    /// The variance of a continuous response's noise
    #[arg(long, value_name = "V", allow_negative_numbers = true)]
    pub(crate) noise_variance: Option<f64>,
}

impl From<SizeArgs> for Size {
    fn from(args: SizeArgs) -> Self {
        let mut size = Self::default();
        (size.rows, size.predictors, size.noise_variance) = (args.rows, args.predictors, args.noise_variance);
        size
    }
}

#[derive(Args)]
pub(crate) struct SimulateArgs {
    /// Which model generates the data
    #[arg(value_parser = one_of(Scenario::CHOICES))]
    pub(crate) scenario: String,
    #[command(flatten)]
    pub(crate) size: SizeArgs,
    /// Equal seeds give equal data
    #[arg(long, value_name = "N", default_value_t = 1)]
    pub(crate) seed: u64,
}

#[derive(Args)]
pub(crate) struct StudyArgs {
    /// A scenario of `simulate` in each of its settings, `paper` for the paper's 24, or `extra` for the others
    #[arg(long = "scenario", value_name = "S", value_delimiter = ',', default_value = "paper")]
    pub(crate) scenarios: Vec<String>,
    /// A method of `select`, optionally with its trees, as in dart-200
    #[arg(long = "method", value_name = "M", value_delimiter = ',', default_value = "consensus")]
    pub(crate) methods: Vec<String>,
    /// Data sets for each setting
    #[arg(long, value_name = "R", default_value_t = 20, value_parser = clap::value_parser!(u32).range(1..=100_000))]
    pub(crate) replications: u32,
    /// Score consensus, dart and abc at each of these thresholds, from the same fits
    #[arg(long, value_name = "P", value_delimiter = ',', conflicts_with = "threshold")]
    pub(crate) thresholds: Vec<f64>,
    #[command(flatten)]
    pub(crate) size: SizeArgs,
    #[command(flatten)]
    pub(crate) output: OutputArgs,
    #[command(flatten)]
    pub(crate) monitor: MonitorArgs,
}

#[derive(Args)]
pub(crate) struct WorkerArgs {
    /// The coordinator's address
    #[arg(long, value_name = "HOST:PORT", env = "BARTSEL_CONNECT")]
    pub(crate) connect: String,
    /// Wait for the next job when one ends, by default for ever
    #[arg(long, env = "BARTSEL_STAY", value_parser = clap::builder::FalseyValueParser::new())]
    pub(crate) stay: bool,
    /// A name for the workers that were started together. A coordinator serves one such crew at a time
    #[arg(long, value_name = "NAME", env = "BARTSEL_CREW")]
    pub(crate) crew: Option<String>,
    /// The name that the coordinator's certificate must hold
    #[arg(long, value_name = "NAME", env = "BARTSEL_TLS_NAME", default_value = bartsel_proto::Credentials::DEFAULT_NAME)]
    pub(crate) tls_name: String,
    #[command(flatten)]
    pub(crate) monitor: MonitorArgs,
}

pub(crate) fn command() -> clap::Command {
    let tasks = [
        ("select", Task::Select),
        ("fit", Task::Fit),
        ("batch", Task::Batch),
        ("predict", Task::Predict),
        ("inspect", Task::Inspect),
        ("study", Task::Study),
        ("worker", Task::Work),
    ];
    Cli::command().mut_subcommands(|command| match tasks.iter().find(|entry| entry.0 == command.get_name()) {
        Some(&(_, task)) => command.args(options::flags(task)),
        None => command,
    })
}

/// Also returns the matches of the subcommand.
pub(crate) fn read(words: impl IntoIterator<Item = OsString>) -> Result<(Cli, ArgMatches), clap::Error> {
    let mut matches = command().try_get_matches_from(words)?;
    Ok((Cli::from_arg_matches(&matches)?, matches.remove_subcommand().unwrap_or_default().1))
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_flags_do_not_clash() {
        super::command().debug_assert();
    }
}
