//! The selection methods. Each asks its job for fits and folds their results in order.

mod abc;
mod backward;
mod chains;
mod consensus;
mod dart;
mod measures;
mod nulls;
mod permute;
mod selection;
mod vc;

pub use abc::Abc;
pub use backward::{Backward, PathStep};
use bartsel_sampler::{Dataset, Settings, SplitPrior};
pub use chains::{Chains, Posterior};
pub use consensus::{
    Consensus, ConsensusDetails, Effect, HeldOut, Interaction, JointUse, Others, Portrait, SignalTest, StandIns,
    Validation, Verdict,
};
pub use dart::Dart;
pub use permute::Permute;
pub use selection::Selection;
use serde::Serialize;
pub use vc::Vc;

use crate::error::Error;
use crate::job::Job;
use crate::stage::Stage;

/// A way to select variables, with its parameters.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Method {
    /// Sparse chains and a smooth model, with a test of each variable given the others.
    Consensus(Consensus),
    /// Permutation tests of three measures of importance.
    Permute(Permute),
    /// Backward elimination.
    Backward(Backward),
    /// The median probability model under the Dirichlet prior.
    Dart(Dart),
    /// Approximate Bayesian computation.
    Abc(Abc),
    /// Clustering of split counts.
    Vc(Vc),
}

/// A way in which data can be more than plain rows of one response.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Feature {
    Parts,
    Covariates,
    Subjects,
    Weights,
    Bounds,
}

/// What each method's file provides.
trait Procedure {
    /// What its nulls, splits and losses suit, beyond plain rows of one response.
    fn takes(&self) -> &'static [Feature] {
        &[]
    }
    fn validate(&self) -> Result<(), Error>;
    fn plan(&self, settings: &Settings, predictors: usize) -> Vec<Stage>;
    fn run(&self, job: &Job) -> Result<Selection, Error>;
}

impl Method {
    /// Its name on the command line.
    pub fn name(&self) -> &'static str {
        self.parts().0
    }

    fn parts(&self) -> (&'static str, &dyn Procedure) {
        match self {
            Self::Consensus(method) => ("consensus", method),
            Self::Permute(method) => ("permute", method),
            Self::Backward(method) => ("backward", method),
            Self::Dart(method) => ("dart", method),
            Self::Abc(method) => ("abc", method),
            Self::Vc(method) => ("vc", method),
        }
    }

    /// The sampler settings that the method is meant for.
    pub fn default_settings(&self) -> Settings {
        let mut settings = Settings::default();
        match self {
            Self::Consensus(_) => Consensus::adapt(&mut settings),
            Self::Permute(_) => {}
            Self::Backward(_) => settings.trees = 50,
            Self::Dart(_) => settings.prior = SplitPrior::Dirichlet,
            Self::Abc(_) => (settings.trees, settings.burn_in, settings.draws) = (10, 200, 1),
            Self::Vc(_) => (settings.prior, settings.burn_in, settings.draws) = (SplitPrior::Dirichlet, 5000, 5000),
        }
        settings
    }

    /// Names the first parameter that is out of range.
    pub fn validate(&self) -> Result<(), Error> {
        self.parts().1.validate()
    }

    /// Refuses data that its nulls, splits or losses do not suit. `has_parts` is for [`Job::with_parts`].
    pub fn check_suits(&self, data: &Dataset, has_parts: bool) -> Result<(), Error> {
        let structure = data.structure();
        let is_hidden = data.response().intervals().is_some() || data.response().events().is_some();
        let needs = [
            (has_parts, "more than two classes", Feature::Parts),
            (structure.covariates > 0, "covariates to adjust for", Feature::Covariates),
            (structure.subjects.is_some(), "subjects", Feature::Subjects),
            (structure.weights.is_some(), "weights", Feature::Weights),
            (is_hidden, "survival times, counts or ordered classes", Feature::Bounds),
        ];
        match needs.iter().find(|(applies, _, feature)| *applies && !self.parts().1.takes().contains(feature)) {
            Some((_, what, _)) => {
                Err(Error::Invalid(format!("method {} cannot take {what}; use --method consensus", self.name())))
            }
            None => Ok(()),
        }
    }

    /// The fits that it will make on a data set of this many predictors. If it selects nothing, it may need fewer.
    pub fn plan(&self, settings: &Settings, predictors: usize) -> Vec<Stage> {
        self.parts().1.plan(settings, predictors).into_iter().map(|stage| stage.on(predictors)).collect()
    }

    /// Selects variables, blocking until every fit is done.
    pub fn run(&self, job: &Job) -> Result<Selection, Error> {
        self.validate()?;
        job.settings.validate()?;
        self.check_suits(job.data(), job.has_parts())?;
        if job.treated.is_some() && !matches!(self, Self::Consensus(method) if !method.inclusion_only) {
            return Err(Error::Invalid(format!("method {} cannot take a treatment", self.name())));
        }
        let mut selection = self.parts().1.run(job)?;
        for flags in selection.selections.iter_mut().map(|entry| &mut entry.1).chain([&mut selection.selected]) {
            flags[job.data().candidates()..].fill(false);
        }
        Ok(selection)
    }
}
