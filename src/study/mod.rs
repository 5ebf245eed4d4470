//! Simulation studies: scenarios × methods × replications.

mod generate;
mod published;
mod scenario;
mod score;

use std::str::FromStr;
use std::sync::atomic::{AtomicUsize, Ordering};

use anyhow::Result;
use bartsel_coordinator::{Executor, Job, Method, Selection, Stage, derive_seed};
use bartsel_sampler::{Dataset, Settings};
use clap::ValueEnum;
pub(crate) use scenario::{Scenario, Setting};
pub(crate) use score::Score;
use score::Trial;
use serde::Serialize;

use crate::args::{MethodName, StudyArgs};
use crate::design::{Binning, ColumnArgs, Design, Preparation};
use crate::failure::refuse;

/// Replications in flight: a few on one machine, and up to this many on a cluster.
const MAX_IN_FLIGHT: usize = 256;
const MAX_CELLS_IN_FLIGHT: usize = 50_000_000;

/// A method as `study --method` names it.
#[derive(Clone, Copy)]
pub(crate) struct MethodChoice {
    pub(crate) name: MethodName,
    trees: Option<u32>,
}

impl FromStr for MethodChoice {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (name, trees) = text.split_once('-').map_or((text, None), |(name, trees)| (name, Some(trees.parse())));
        let choice = MethodName::from_str(name, true).ok().zip(trees.transpose().ok());
        let choice = choice.map(|(name, trees)| Self { name, trees });
        choice.ok_or_else(|| "choose consensus, permute, backward, dart, abc or vc, optionally as in dart-200".into())
    }
}

#[derive(Serialize)]
struct Contestant {
    /// The start of its rows' names, as in the paper's tables.
    label: String,
    method: Method,
    sampler: Settings,
    #[serde(flatten)]
    preparation: Preparation,
}

#[derive(Serialize)]
pub(crate) struct Study {
    seed: u64,
    #[serde(skip)]
    replications: u32,
    settings: Vec<Setting>,
    methods: Vec<Contestant>,
    thresholds: Vec<f64>,
    /// That of the paper's methods.
    binning: Binning,
}

impl Study {
    pub(crate) fn new(args: &StudyArgs, is_first_release: bool) -> Result<Self> {
        let contestant = |choice: &MethodChoice| {
            let method = args.parameters.method(choice.name, is_first_release)?;
            let usual = method.default_settings();
            let mut sampler = args.sampler.settings(usual.clone())?;
            sampler.trees = choice.trees.unwrap_or(sampler.trees);
            sampler.validate()?;
            let names_trees = matches!(choice.name, MethodName::Dart | MethodName::Abc) || sampler.trees != usual.trees;
            let label = if names_trees { format!("{}-{}", method.name(), sampler.trees) } else { method.name().into() };
            let preparation = args.sampler.preparation(choice.name == MethodName::Consensus, is_first_release)?;
            Ok(Contestant { label, method, sampler, preparation })
        };
        if let Some(threshold) = args.thresholds.iter().find(|threshold| !(0.001..=1.0).contains(*threshold)) {
            refuse!("--thresholds must be between 0.001 and 1, not {threshold}");
        }
        Ok(Self {
            seed: args.sampler.seed,
            replications: args.replications,
            settings: Setting::expand(&args.scenarios, args.size)?,
            methods: args.methods.iter().map(contestant).collect::<Result<_>>()?,
            thresholds: args.thresholds.clone(),
            binning: args.sampler.preparation(false, is_first_release)?.binning,
        })
    }

    /// Each setting, with the fits of one replication of every method.
    pub(crate) fn plan(&self) -> impl Iterator<Item = (Setting, Vec<Stage>)> {
        self.settings.iter().map(|&setting| {
            (setting, self.methods.iter().flat_map(|entry| entry.method.plan(&entry.sampler, setting.p)).collect())
        })
    }

    /// A data set like those that the methods will see.
    pub(crate) fn sample(&self, setting: Setting) -> Result<Dataset> {
        Ok(self.data(setting, 0, Preparation { binning: self.binning, transform: None })?.0)
    }

    /// Every method sees the same table. Also returns which of its columns are relevant.
    fn data(&self, setting: Setting, replication: u32, preparation: Preparation) -> Result<(Dataset, Vec<bool>)> {
        let table = setting.generate(derive_seed(self.seed, &format!("data {setting}"), replication.into()))?;
        let relevant = setting.relevant();
        let (design, data) = Design::build(table, &ColumnArgs::for_response("y"), preparation)?;
        let used = design.variables.iter().enumerate().filter(|(_, variable)| variable.predictor.is_ok());
        Ok((data, used.map(|(column, _)| relevant.contains(&column)).collect()))
    }

    /// Methods are blocking code, so each replication in flight has a thread. Those only wait.
    pub(crate) fn run(&self, executor: &Executor, in_flight: Option<usize>) -> Result<Vec<Score>> {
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
        let (data, relevant) = self.data(setting, index, entry.preparation)?;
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
