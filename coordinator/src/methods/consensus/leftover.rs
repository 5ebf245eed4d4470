//! Corrects the effects by what the smooth model finds in the residuals of their trees.

use bartsel_inference::{Aim, Step, Term};
use bartsel_sampler::{Dataset, Response};

use super::portrait::Portrait;
use crate::error::Error;
use crate::job::Job;

/// With more, the rows' fits are a burden to send, and the prior flattens little.
const MOST_ROWS: usize = 100_000;

/// A fit leaves out the subject's level, and only a number has a residual without that.
pub(super) fn can_correct(data: &Dataset) -> bool {
    let has_residuals = data.structure().subjects.is_none() || matches!(data.response(), Response::Continuous(_));
    has_residuals && data.rows() <= MOST_ROWS
}

/// `fits` has the trees' mean for each row, if they can be corrected. `model` is the smooth one of all variables.
pub(super) fn correct(job: &Job, model: &[Term], fits: Vec<f64>, portrait: &mut Portrait) -> Result<(), Error> {
    if fits.is_empty() || portrait.effects.len() < 2 {
        return Ok(());
    }
    let described: Vec<u32> = portrait.effects.iter().map(|effect| effect.variable as u32).collect();
    let is_described = |term: &Term| term.variables().iter().all(|own| described.contains(own));
    let terms: Vec<Term> = model.iter().copied().filter(is_described).collect();
    let lacking = described.iter().filter(|own| !terms.iter().any(|term| term.variables().contains(own)));
    let terms = [lacking.copied().map(Term::line).collect(), terms].concat();
    let found = job.infer([Step::new(&terms, Aim::Correct { fits, sigma: portrait.sigma })]).gather()?;
    for (effect, (_, by_bin)) in portrait.effects.iter_mut().zip(found.corrections) {
        let at = |bin: u8| by_bin[usize::from(bin)];
        for draw in &mut effect.draws {
            draw.iter_mut().zip(&effect.grid).for_each(|(value, bin)| *value += at(bin.0));
        }
        effect.marks.iter_mut().for_each(|(bin, draws)| draws.iter_mut().for_each(|value| *value += at(*bin)));
    }
    Ok(())
}
