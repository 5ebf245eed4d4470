//! The command line, as typed. Each group of flags resolves itself into settings.

mod method;
mod run;
mod sampler;
mod table;

use std::path::PathBuf;

use clap::parser::ValueSource;
use clap::{ArgMatches, Args, CommandFactory, FromArgMatches, Parser, Subcommand, ValueEnum};
pub(crate) use method::{MethodArgs, MethodName};
pub(crate) use run::{LinkArgs, LogFormat, RunArgs, cores, kernel};
pub(crate) use sampler::SamplerArgs;
pub(crate) use table::DataArgs;

use crate::input::ReadOptions;
use crate::study::{MethodChoice, Scenario};

const EXIT_CODES: &str =
    "Exit codes: 0 done, 2 bad usage or input, 1 any other failure, 128 + signal when interrupted.";

/// Finds the columns of a table that drive a response, using Bayesian additive regression trees.
#[derive(Parser)]
#[command(name = "bartsel", version, max_term_width = 110, after_help = format!("\
Examples:
  bartsel simulate cm1 > data.csv
  bartsel select data.csv --response y

BARTSEL_SIMD=portable|avx2|avx512 forces a kernel, which changes speed and nothing else.
{EXIT_CODES}"))]
pub(crate) struct Cli {
    #[command(subcommand)]
    pub(crate) command: Command,
    /// How to write logs to standard error. BARTSEL_LOG=error|warn|info|debug sets how many
    #[arg(long, global = true, env = "BARTSEL_LOG_FORMAT", default_value = "text", help_heading = run::HEADING)]
    pub(crate) log_format: LogFormat,
    /// The words that reproduce the result, without those that only say how to run or where to write.
    #[arg(skip)]
    pub(crate) recipe: Vec<String>,
}

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Select the variables that drive a response
    #[command(after_help = "\
Examples:
  bartsel select data.csv --response y --out results
  bartsel select data.parquet --response y --method permute --format json
  bartsel select data.csv --response y --method backward --journal run.journal")]
    Select(SelectArgs),
    /// Fit BART, report importance and diagnostics, and optionally save the model
    #[command(after_help = "Example:\n  bartsel fit data.csv --response y --trees 200 --save model.bart")]
    Fit(FitArgs),
    /// Predict new rows from a saved model
    #[command(after_help = "Example:\n  bartsel predict model.bart new.csv --level 0.95 > predictions.csv")]
    Predict(PredictArgs),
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
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  source <(bartsel completions bash)")]
    Completions { shell: clap_complete::Shell },
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(crate) enum Format {
    Table,
    Json,
    Csv,
}

const OUTPUT: &str = "Output";

#[derive(Args)]
#[command(next_help_heading = OUTPUT)]
pub(crate) struct OutputArgs {
    /// What goes to standard output
    #[arg(long, default_value = "table")]
    pub(crate) format: Format,
    /// Also write the result's files to this folder, or under an s3://, gs:// or az:// prefix
    #[arg(long, value_name = "DIR")]
    pub(crate) out: Option<String>,
    /// Count the fits, and estimate their time and memory from a short trial
    #[arg(long)]
    pub(crate) dry_run: bool,
}

/// What `select` and `fit` share.
#[derive(Args)]
pub(crate) struct AnalysisArgs {
    #[command(flatten)]
    pub(crate) data: DataArgs,
    #[command(flatten)]
    pub(crate) sampler: SamplerArgs,
    #[command(flatten)]
    pub(crate) output: OutputArgs,
    /// Save each draw's split counts and Metropolis ratios as Parquet [default: draws.parquet, under --out if given]
    #[arg(long, value_name = "FILE", num_args = 0..=1, help_heading = OUTPUT)]
    pub(crate) keep_draws: Option<Option<String>>,
    #[command(flatten)]
    pub(crate) run: RunArgs,
}

#[derive(Args)]
pub(crate) struct SelectArgs {
    /// How to select
    #[arg(long, default_value = "consensus")]
    pub(crate) method: MethodName,
    #[command(flatten)]
    pub(crate) analysis: AnalysisArgs,
    #[command(flatten)]
    pub(crate) parameters: MethodArgs,
}

#[derive(Args)]
pub(crate) struct FitArgs {
    /// Independent chains
    #[arg(long, value_name = "N", default_value_t = 4)]
    pub(crate) chains: u32,
    /// Save the model, for `predict`
    #[arg(long, value_name = "MODEL", help_heading = OUTPUT)]
    pub(crate) save: Option<String>,
    #[command(flatten)]
    pub(crate) analysis: AnalysisArgs,
}

#[derive(Args)]
pub(crate) struct PredictArgs {
    /// A file from `fit --save`
    pub(crate) model: String,
    /// A table that has the model's predictors, in any order; - for standard input
    pub(crate) data: String,
    /// The probability that each interval covers
    #[arg(long, value_name = "P", default_value_t = 0.9)]
    pub(crate) level: f64,
    /// What goes to standard output
    #[arg(long, default_value = "csv")]
    pub(crate) format: Format,
    /// Threads to use [default: one for each core]
    #[arg(long, value_name = "N", env = "BARTSEL_THREADS", value_parser = clap::value_parser!(u16).range(1..=4096))]
    pub(crate) threads: Option<u16>,
    #[command(flatten)]
    pub(crate) reading: ReadOptions,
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

#[derive(Args)]
pub(crate) struct SimulateArgs {
    /// Which model generates the data
    pub(crate) scenario: Scenario,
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
    pub(crate) methods: Vec<MethodChoice>,
    /// Data sets for each setting
    #[arg(long, value_name = "R", default_value_t = 20, value_parser = clap::value_parser!(u32).range(1..=100_000))]
    pub(crate) replications: u32,
    /// Score consensus, dart and abc at each of these thresholds, from the same fits
    #[arg(long, value_name = "P", value_delimiter = ',', conflicts_with = "threshold")]
    pub(crate) thresholds: Vec<f64>,
    #[command(flatten)]
    pub(crate) size: SizeArgs,
    #[command(flatten)]
    pub(crate) sampler: SamplerArgs,
    #[command(flatten)]
    pub(crate) parameters: MethodArgs,
    #[command(flatten)]
    pub(crate) output: OutputArgs,
    #[command(flatten)]
    pub(crate) run: RunArgs,
}

#[derive(Args)]
pub(crate) struct WorkerArgs {
    /// The coordinator's address
    #[arg(long, value_name = "HOST:PORT", env = "BARTSEL_CONNECT")]
    pub(crate) connect: String,
    /// Wait for the next job when one ends
    #[arg(long, env = "BARTSEL_STAY", value_parser = clap::builder::FalseyValueParser::new())]
    pub(crate) stay: bool,
    /// The name that the coordinator's certificate must hold
    #[arg(long, value_name = "NAME", env = "BARTSEL_TLS_NAME", default_value = bartsel_proto::Credentials::DEFAULT_NAME)]
    pub(crate) tls_name: String,
    #[command(flatten)]
    pub(crate) link: LinkArgs,
}

impl Cli {
    /// Exits with 2 on bad usage.
    pub(crate) fn read() -> Self {
        let matches = Self::command().get_matches();
        let cli = Self::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
        Self { recipe: recipe(&matches).unwrap_or_default(), ..cli }
    }
}

fn recipe(matches: &ArgMatches) -> Option<Vec<String>> {
    let (name, given) = matches.subcommand()?;
    let command = Cli::command();
    let mut words = vec!["bartsel".to_owned(), name.to_owned()];
    let mut arguments: Vec<_> = command.find_subcommand(name)?.get_arguments().collect();
    arguments.retain(|argument| given.value_source(argument.get_id().as_str()) == Some(ValueSource::CommandLine));
    arguments.retain(|argument| !matches!(argument.get_help_heading(), Some(OUTPUT | run::HEADING)));
    arguments.sort_by_key(|argument| !argument.is_positional());
    for argument in arguments {
        for value in given.get_raw(argument.get_id().as_str())? {
            words.extend(argument.get_long().map(|flag| format!("--{flag}")));
            words.push(value.to_string_lossy().into_owned());
        }
    }
    Some(words)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_recipe_keeps_what_decides_the_result_and_nothing_else() {
        Cli::command().debug_assert();
        let typed = "bartsel select --threads 3 --seed 7 a.csv --out x --response y --exclude a --exclude b";
        let recipe = recipe(&Cli::command().get_matches_from(typed.split(' '))).unwrap().join(" ");
        assert_eq!(recipe, "bartsel select a.csv --response y --exclude a --exclude b --seed 7");
    }
}
