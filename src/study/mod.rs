//! Simulated tables, and studies that score the methods on them: scenarios × methods × replications.

mod generate;
mod published;
mod rates;
mod scenario;
mod score;
mod scores;
mod simulation;

use std::sync::atomic::{AtomicUsize, Ordering};

use anyhow::Result;
use bartsel_coordinator::{Executor, Job, Method, Selection, Stage, derive_seed};
use bartsel_sampler::{Dataset, Settings};
use scenario::Setting;
pub use scenario::{Scenario, Size};
use score::{Score, Trial};
pub use scores::Scores;
use serde::Serialize;
use serde_json::json;
pub use simulation::Simulation;

use crate::design::Design;
use crate::error::{refusal, refuse};
use crate::options::{Binning, MethodName, Placement, Preparation, Task};
use crate::run::{Estimate, Workload};
use crate::{Cost, Error, Options, Run, release};

/// Replications in flight: a few on one machine, and up to this many on a cluster.
const MAX_IN_FLIGHT: usize = 256;
const MAX_CELLS_IN_FLIGHT: usize = 50_000_000;

/// Enough replications to keep every local thread busy across a method's barriers.
const IN_FLIGHT_PER_THREAD: usize = 2;

/// What a [`Study`] is to compare.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Brief {
    /// The names of scenarios, or `paper` for the paper's 24 settings, or `extra` for the others.
    pub scenarios: Vec<String>,
    /// The names of methods, optionally with their trees, as in `dart-200`.
    pub methods: Vec<String>,
    /// Data sets for each setting.
    pub replications: u32,
    /// Scores `consensus`, `dart` and `abc` by their inclusion alone at each of these, from the same fits.
    pub thresholds: Vec<f64>,
    /// Other sizes than the scenarios' own.
    pub size: Size,
}

/// A method's name, and any number of trees.
fn method_choice(text: &str) -> Result<(MethodName, Option<u32>)> {
    let (name, trees) = text.split_once('-').map_or((text, None), |(name, trees)| (name, Some(trees.parse())));
    let choice = MethodName::named(&name.to_lowercase()).zip(trees.transpose().ok());
    choice.ok_or_else(|| {
        refusal!("--method must be consensus, permute, backward, dart, abc or vc, optionally as in dart-200")
    })
}

#[derive(Serialize)]
struct Contestant {
    /// The start of its rows' names, as in the paper's tables.
    label: String,
    #[serde(skip)]
    name: MethodName,
    method: Method,
    sampler: Settings,
    #[serde(flatten)]
    preparation: Preparation,
    /// Whether more rows get more than that `cut_count`.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    cuts_follow_rows: bool,
}

/// A comparison of methods on simulated data.
#[derive(Serialize)]
pub struct Study {
    seed: u64,
    #[serde(skip)]
    replications: u32,
    settings: Vec<Setting>,
    methods: Vec<Contestant>,
    thresholds: Vec<f64>,
    /// That of the paper's methods.
    binning: Binning,
    #[serde(skip)]
    options: Options,
    #[serde(skip)]
    warnings: Vec<String>,
}

impl Study {
    /// Checks the brief and the options.
    pub fn new(brief: &Brief, options: &Options) -> Result<Self, Error> {
        options.validate(Task::Study)?;
        Self::prepare(brief, options).map_err(|error| Error::of(error, options.dialect))
    }

    fn prepare(brief: &Brief, options: &Options) -> Result<Self> {
        let mut warnings = Vec::new();
        let options = &release::resolved(options, &mut warnings)?;
        let choices: Vec<_> = brief.methods.iter().map(|text| method_choice(text)).collect::<Result<_>>()?;
        warnings.extend(options.unused(&choices.iter().map(|choice| choice.0).collect::<Vec<_>>())?);
        let contestant = |&(name, trees): &(MethodName, Option<u32>)| {
            let method = options.method(name)?;
            let usual = method.default_settings();
            let mut sampler = options.settings(usual.clone())?;
            sampler.trees = trees.unwrap_or(sampler.trees);
            sampler.validate()?;
            let names_trees = matches!(name, MethodName::Dart | MethodName::Abc) || sampler.trees != usual.trees;
            let label = if names_trees { format!("{}-{}", method.name(), sampler.trees) } else { method.name().into() };
            let preparation = options.preparation(Task::Study, name, 0)?;
            let finest = options.preparation(Task::Study, name, usize::MAX)?.binning.cut_count;
            Ok(Contestant {
                label,
                name,
                method,
                sampler,
                preparation,
                cuts_follow_rows: finest > preparation.binning.cut_count,
            })
        };
        if let Some(threshold) = brief.thresholds.iter().find(|threshold| !(0.001..=1.0).contains(*threshold)) {
            refuse!("--thresholds must be between 0.001 and 1, not {threshold}");
        }
        if brief.replications == 0 {
            refuse!("a study needs at least one replication");
        }
        Ok(Self {
            seed: options.seed(),
            replications: brief.replications,
            settings: Setting::expand(&brief.scenarios, brief.size)?,
            methods: choices.iter().map(contestant).collect::<Result<_>>()?,
            thresholds: brief.thresholds.clone(),
            binning: options.preparation(Task::Study, MethodName::Permute, 0)?.binning,
            options: options.clone(),
            warnings,
        })
    }

    /// Warnings about the options.
    pub fn warnings(&self) -> Vec<String> {
        self.warnings.iter().map(|line| self.options.dialect.translate(line)).collect()
    }

    /// Counts the fits, and estimates their time and memory from short trials.
    pub fn cost(&self) -> Result<Cost, Error> {
        let mut estimate = Estimate::default();
        let added = self.plan().try_for_each(|(setting, stages)| {
            estimate.add(&stages, &self.sample(setting)?, self.replications, &self.options.stop)
        });
        added.map(|()| estimate.on(self.options.thread_count())).map_err(|error| Error::of(error, self.options.dialect))
    }

    /// Starts the fits on threads of their own.
    pub fn start(self) -> Result<Run<Scores>, Error> {
        let (mut planned, dialect, study) = (Workload::default(), self.options.dialect, json!(self));
        self.plan().for_each(|(setting, stages)| planned.add(&stages, setting.n, self.replications));
        let in_flight = self.options.listen.is_none().then(|| IN_FLIGHT_PER_THREAD * self.options.thread_count());
        let (placement, identity) = (
            Placement::of(&self.options).map(|placement| placement.of_job(|| self.job_id())),
            release::for_journal(study.clone(), &self.options),
        );
        let compute = move |executor| Ok(Scores { scores: self.run(&executor, in_flight)?, study });
        placement
            .and_then(|placement| Run::start(placement, identity, planned.into(), dialect, compute))
            .map_err(|error| Error::of(error, dialect))
    }

    /// A short name that follows from all that decides the scores.
    pub fn job_id(&self) -> String {
        crate::run::job_id(&release::marked(json!(self), &self.options), |_| ())
    }

    /// Each setting, with the fits of one replication of every method.
    fn plan(&self) -> impl Iterator<Item = (Setting, Vec<Stage>)> {
        self.settings.iter().map(|&setting| {
            (setting, self.methods.iter().flat_map(|entry| entry.method.plan(&entry.sampler, setting.p)).collect())
        })
    }

    /// A data set like those that the methods will see.
    fn sample(&self, setting: Setting) -> Result<Dataset> {
        Ok(self.data(setting, 0, Preparation { binning: self.binning, transform: None })?.0)
    }

    /// Every method sees the same table. Also returns which of its columns are relevant.
    fn data(&self, setting: Setting, replication: u32, preparation: Preparation) -> Result<(Dataset, Vec<bool>)> {
        let table = setting.generate(derive_seed(self.seed, &format!("data {setting}"), replication.into()))?;
        let relevant = setting.relevant();
        let (design, data) = Design::build(table, &Options::new("y"), preparation, None)?;
        let used = design.variables.iter().enumerate().filter(|(_, variable)| variable.predictor.is_ok());
        Ok((data, used.map(|(column, _)| relevant.contains(&column)).collect()))
    }

    /// Methods are blocking code, so each replication in flight has a thread. Those only wait.
    fn run(&self, executor: &Executor, in_flight: Option<usize>) -> Result<Vec<Score>> {
        let cells: Vec<_> =
            self.settings.iter().flat_map(|&s| self.methods.iter().map(move |entry| (s, entry))).collect();
        let replications = self.replications as usize;
        let largest = self.settings.iter().map(|setting| setting.n * setting.p).max().unwrap_or(1);
        let drivers = in_flight.unwrap_or(MAX_IN_FLIGHT).min(MAX_CELLS_IN_FLIGHT / largest).clamp(1, MAX_IN_FLIGHT);

        let (next, total) = (AtomicUsize::new(0), cells.len() * replications);
        let drive = || {
            let claims =
                std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed)).take_while(|&index| index < total);
            let replicate = |index: usize| {
                let (setting, entry) = cells[index / replications];
                Ok((index, self.replicate(executor, setting, entry, (index % replications) as u32)?))
            };
            claims.map(replicate).collect::<Result<Vec<_>>>().inspect_err(|_| next.store(total, Ordering::Relaxed))
        };
        let mut finished = Vec::new();
        std::thread::scope(|scope| {
            let threads = (0..drivers.min(total)).map(|_| std::thread::Builder::new().spawn_scoped(scope, drive));
            for thread in threads.collect::<Result<Vec<_>, _>>()? {
                finished.extend(thread.join().map_err(|_| anyhow::anyhow!("a replication hit a bug"))??);
            }
            anyhow::Ok(())
        })?;
        finished.sort_unstable_by_key(|replication| replication.0);

        let mut scores = Vec::new();
        for (&(setting, _), runs) in cells.iter().zip(finished.chunks(replications)) {
            for (rule, (label, _)) in runs[0].1.iter().enumerate() {
                scores.push(Score::of(setting, label, &runs.iter().map(|run| run.1[rule].1).collect::<Vec<_>>()));
            }
        }
        Ok(scores)
    }

    fn replicate(
        &self,
        executor: &Executor,
        setting: Setting,
        entry: &Contestant,
        index: u32,
    ) -> Result<Vec<(String, Trial)>> {
        let (data, relevant) =
            self.data(setting, index, self.options.preparation(Task::Study, entry.name, setting.n)?)?;
        let seed = derive_seed(self.seed, &format!("fits {setting}"), index.into());
        let selection = entry.method.run(&Job::new(executor.clone(), data, entry.sampler.clone(), seed))?;
        let mut answers = self.answers(&entry.method, &selection);
        // With one type of predictor, within-type VIP is VIP.
        answers.retain(|answer| setting.scenario.is_mixed() || answer.0 != "-within-type-vip");
        let judge = |(suffix, selected): (String, Vec<bool>)| {
            (format!("{}{suffix}", entry.label), Trial::of(&selected, &relevant, setting.relevant().len()))
        };
        Ok(answers.into_iter().map(judge).collect())
    }

    /// The selections that one run gives, each with the end of its row's name.
    fn answers(&self, method: &Method, selection: &Selection) -> Vec<(String, Vec<bool>)> {
        let named = |wanted: &[&str]| {
            let chosen = selection.selections.iter().filter(|answer| wanted.contains(&answer.0.as_str()));
            chosen
                .map(|(name, selected)| (format!("-{}", name.replace('_', "-")), selected.clone()))
                .collect::<Vec<_>>()
        };
        let has_signal = selection.consensus.as_ref().is_none_or(|details| details.signal.found);
        let at = |threshold: f64| {
            let selected = selection.scores[0].1.iter().map(|&score| has_signal && score >= threshold);
            (format!("-{threshold:.2}"), selected.collect())
        };
        let main = (String::new(), selection.selected.clone());
        match method {
            Method::Consensus(_) | Method::Dart(_) | Method::Abc(_) if !self.thresholds.is_empty() => {
                self.thresholds.iter().copied().map(at).collect()
            }
            Method::Abc(abc) if abc.threshold == 0.5 => vec![at(0.5)],
            Method::Abc(abc) => vec![at(abc.threshold), at(0.5)],
            Method::Permute(_) => named(&["mi", "vip", "within_type_vip"]),
            _ => [vec![main], named(&["within_one_se"])].concat(),
        }
    }
}
