//! Independent chains on the real response, for the `fit` command.

use std::sync::Arc;

use bartsel_sampler::{Dataset, Fit, Forest, Settings};
use serde::Serialize;

use super::measures::{MI, MPVIP, SPLITS, VIP, WITHIN_TYPE_VIP, across, diagnose, lined, require_chains, traced_fit};
use crate::diagnostics::Diagnostics;
use crate::error::{Error, require_within};
use crate::job::{Job, WIDE};
use crate::stage::Stage;
use crate::statistics::{mean, sd};

/// Fits BART without selecting anything.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Chains {
    /// How many chains.
    pub chains: u32,
    /// Whether to keep every draw's trees, for prediction.
    #[serde(skip)]
    pub keep_forests: bool,
    /// The model then comes from chains of its own, with this many trees and with lines under them. Many small trees
    /// predict best, but only a few that compete for the variables can score them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub model_trees: Option<u32>,
}

impl Default for Chains {
    fn default() -> Self {
        Self { chains: 4, keep_forests: false, model_trees: None }
    }
}

/// What [`Chains`] found. Lists about variables follow the order of the data set's columns.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Posterior {
    /// Each measure of importance, averaged over chains.
    pub scores: Vec<(String, Vec<f64>)>,
    /// Their standard deviations between chains.
    pub scores_sd: Vec<(String, Vec<f64>)>,
    /// How well the chains mixed.
    pub diagnostics: Diagnostics,
    /// Each chain's trees, if they were kept. With parts, the first part's chains come first.
    pub forests: Vec<Forest>,
    /// With those, for a survival time: each draw's [baseline](bartsel_sampler::Summary::baselines), one after another.
    pub baselines: Vec<f32>,
}

impl Chains {
    /// Names the first parameter that is out of range.
    pub fn validate(&self) -> Result<(), Error> {
        require_within("trees", self.model_trees.unwrap_or(1), 1.0, 1e4)?;
        require_chains("chains", self.chains, 1)
    }

    /// The fits that it will make for its scores.
    pub fn plan(&self, settings: &Settings) -> Stage {
        let mut fit = traced_fit(settings);
        fit.outputs.forest = self.keep_forests && self.model_trees.is_none();
        Stage::new(self.chains, fit)
    }

    /// Any further ones for its model.
    pub fn plan_model(&self, settings: &Settings, data: &Dataset) -> Option<Stage> {
        let mut fit = Fit::new(0, settings.clone());
        (fit.settings.trees, fit.lines) = (self.model_trees?, Some(lined(&Vec::from_iter(data.columns()))));
        (fit.outputs.forest, fit.outputs.trace, fit.sparse) = (self.keep_forests, true, data.columns().len() > WIDE);
        Some(Stage::new(self.chains, fit))
    }

    /// Runs the chains, blocking until all are done.
    pub fn run(&self, job: &Job) -> Result<Posterior, Error> {
        self.validate()?;
        job.settings.validate()?;
        let (mut chains, mut models, mut diagnostics) = (Vec::new(), Vec::new(), None);
        for job in &job.for_each_of(job.labelled_parts())? {
            let fits = |stage: Stage| (0..self.chains).map(move |index| job.reseed(&stage.fit, "model", index));
            let model = self.plan_model(&job.settings, job.data()).map(|stage| job.start(fits(stage)));
            let own = job.run_chains("chain", self.chains, &self.plan(&job.settings).fit)?;
            let model = model.map_or_else(|| Ok(own.clone()), |running| running.results())?;
            diagnostics = Some(diagnose(job, &model).or_worse(diagnostics));
            chains.extend(own);
            models.extend(model);
        }
        let measures =
            [("vip", VIP), ("splits", SPLITS), ("within_type_vip", WITHIN_TYPE_VIP), ("mi", MI), ("mpvip", MPVIP)];
        let table = |summarise: fn(&[f64]) -> f64| {
            measures
                .iter()
                .map(|&(name, measure)| (name.to_owned(), across(job, &chains, measure, summarise)))
                .collect()
        };
        let (scores, scores_sd, diagnostics) = (table(mean), table(sd), diagnostics.ok_or(Error::Stopped)?);
        drop(chains);
        let baselines = models.iter().flat_map(|chain| &chain.baselines).copied().collect();
        let forests = models.into_iter().filter_map(|chain| Arc::unwrap_or_clone(chain).forest).collect();
        Ok(Posterior { scores, scores_sd, diagnostics, forests, baselines })
    }
}
