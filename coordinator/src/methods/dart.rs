//! The median probability model under the Dirichlet prior (Linero 2018).

use bartsel_sampler::Settings;
use serde::Serialize;

use super::measures::{MPVIP, SPLITS, across, diagnose, require_chains, traced_fit};
use super::{Feature, Procedure, Selection};
use crate::error::{Error, require_within};
use crate::job::Job;
use crate::stage::Stage;
use crate::statistics::mean;

/// Selects a variable that the trees use in enough of the draws.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Dart {
    /// Chains to average. The paper uses one.
    pub chains: u32,
    /// The least inclusion probability that selects.
    pub threshold: f64,
}

impl Default for Dart {
    fn default() -> Self {
        Self { chains: 1, threshold: 0.5 }
    }
}

impl Procedure for Dart {
    fn takes(&self) -> &'static [Feature] {
        &[Feature::Covariates, Feature::Subjects, Feature::Weights, Feature::Bounds]
    }

    fn validate(&self) -> Result<(), Error> {
        require_chains("chains", self.chains, 1)?;
        require_within("threshold", self.threshold, 0.001, 1.0)
    }

    fn plan(&self, settings: &Settings, _: usize) -> Vec<Stage> {
        vec![Stage::new(self.chains, traced_fit(settings))]
    }

    fn run(&self, job: &Job) -> Result<Selection, Error> {
        let chains = job.run_chains("chain", self.chains, &traced_fit(&job.settings))?;
        let mpvip = across(job, &chains, MPVIP, mean);
        Ok(Selection::new("dart", mpvip.iter().map(|&probability| probability >= self.threshold).collect())
            .with_score("mpvip", mpvip)
            .with_score("splits", across(job, &chains, SPLITS, mean))
            .with_diagnostics(diagnose(job, &chains)))
    }
}
