//! What fits cost, roughly.

use std::sync::Arc;

use bartsel_inference::Step;
use bartsel_proto::Work;
use bartsel_sampler::{Fit, Settings};

use crate::job::{WIDE, window};

/// Beyond this many rows, the default's chains make fewer sweeps in proportion, down to a fifth.
pub(crate) const TALL: usize = 10_000;

/// With many rows, trees find what there is in fewer sweeps, and then hardly change.
pub(crate) fn shortened(mut fit: Fit, rows: usize) -> Fit {
    fit.most_rows.take_if(|most| rows <= *most as usize);
    let rows = fit.most_rows.map_or(rows, |most| most as usize);
    let part = |count: u32| (u64::from(count) * TALL as u64).div_ceil(rows.clamp(TALL, 5 * TALL) as u64) as u32;
    let Settings { burn_in, draws, thin, .. } = &mut fit.settings;
    let kept = u64::from(part(*draws)) * u64::from(*thin);
    (*burn_in, *thin) = (part(*burn_in), part(*thin));
    *draws = (*draws).min(kept.div_ceil((*thin).into()) as u32);
    fit
}

/// What becomes of a stage beyond [`TALL`] rows.
#[derive(Clone, Copy, Debug)]
pub(crate) enum OnTall {
    Same,
    Shortened,
    Skipped,
}

/// A number of fits that cost about the same, for estimates.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Stage {
    /// How many.
    pub count: u64,
    /// One like them, if they are chains.
    pub fit: Fit,
    pub(crate) step: Option<Arc<Step>>,
    pub(crate) on_tall: OnTall,
    /// How many of them can run at once.
    pub breadth: u64,
    /// What the coordinator keeps of all their results, apart from any trees.
    pub kept_bytes: u64,
    /// The time of any work that the coordinator then does on one thread.
    pub serial_seconds: f64,
}

impl Stage {
    pub(crate) fn new(count: impl Into<u64>, fit: Fit) -> Self {
        let count = count.into();
        Self { count, fit, step: None, on_tall: OnTall::Same, breadth: count, kept_bytes: 0, serial_seconds: 0.0 }
    }

    pub(crate) fn of_steps(count: impl Into<u64>, step: Step) -> Self {
        Self { step: Some(Arc::new(step)), ..Self::new(count, Fit::new(0, Settings::default())) }
    }

    /// One like its tasks, of whatever kind.
    #[doc(hidden)]
    pub fn task(&self) -> Work {
        self.step.clone().map_or_else(|| self.fit.clone().into(), Work::Step)
    }

    /// For fits that come in this many rounds, one after another.
    pub(crate) fn in_rounds(self, rounds: u64) -> Self {
        Self { count: self.count * rounds, ..self }
    }

    pub(crate) fn keeping(self, kept_bytes: u64) -> Self {
        Self { kept_bytes, ..self }
    }

    /// As a job of `width` columns will run it.
    #[doc(hidden)]
    pub fn on(mut self, width: usize) -> Self {
        let has_scores = self.fit.outputs.importance || self.fit.outputs.splits;
        self.fit.sparse |= width > WIDE && has_scores;
        self.breadth = self.breadth.min(window(&self.fit, if self.step.is_some() { 1 } else { width }) as u64);
        self
    }

    /// As a job of this many rows will run it, if at all.
    #[doc(hidden)]
    pub fn of_rows(self, rows: usize) -> Option<Self> {
        match self.on_tall {
            OnTall::Same => Some(self),
            OnTall::Shortened => Some(Self { fit: shortened(self.fit, rows), on_tall: OnTall::Same, ..self }),
            OnTall::Skipped => (rows <= TALL).then_some(self),
        }
    }

    /// A figure that is roughly in proportion to the stage's time on `rows` rows.
    pub fn work(&self, rows: usize) -> f64 {
        self.count as f64 * self.task().size(rows)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sweeps_fall_with_the_rows_that_a_chain_sees_and_draws_are_given_up_last() {
        let mut fit = Fit::new(0, Settings::default());
        (fit.settings.burn_in, fit.settings.draws, fit.settings.thin) = (300, 250, 4);
        let length = |fit: &Fit, rows| {
            let Settings { burn_in, draws, thin, .. } = shortened(fit.clone(), rows).settings;
            [burn_in, draws, thin]
        };
        assert_eq!(
            [10_000, 20_000, 900_000].map(|rows| length(&fit, rows)),
            [[300, 250, 4], [150, 250, 2], [60, 200, 1]]
        );
        fit.most_rows = Some(20_000);
        assert_eq!((length(&fit, 900_000), shortened(fit, 20_000).most_rows), ([150, 250, 2], None));
    }
}
