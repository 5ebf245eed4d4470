//! A variable's shadow is its prediction from the other variables.
//!
//! A variable that only follows the true ones can take the credit for whatever the model of y gets wrong. Its shadow can
//! take that credit just as well. So a test beside the shadow errs only by the product of two errors: that of the model of
//! y, and that of the shadow (Shah and Peters 2020).

use super::blanks::{filled, without_blanks};
use super::forests;
use crate::model::{Feature, Regression, Sample, Term, combine, variables_of};
use crate::{Error, search};

pub(super) struct Shadow<'a> {
    /// The rows that can test the variable.
    pub(super) sample: Sample<'a>,
    /// For each of them.
    pub(super) values: Vec<f64>,
    /// The variables that its curves and products are of.
    pub(super) sources: Vec<u32>,
    /// Those of them whose blank rows were kept, as the test could not spare them.
    pub(super) gaps: Vec<u32>,
}

/// The variable as a number: its line, or for a category, what each level would add to `fit`.
pub(super) fn as_number(sample: &Sample, fit: &Regression, variable: u32) -> Vec<f32> {
    let features = sample.features(Term::line(variable));
    if features.len() < 2 {
        return combine(sample, features.iter().zip([1.0]));
    }
    let pulls = sample.sums(None).cross(&[Feature::dense(fit.pulls.clone())], &features).values;
    combine(sample, features.iter().zip(pulls).map(|(feature, pull)| (feature, pull / feature.mean_square())))
}

impl<'a> Shadow<'a> {
    /// One round of search for a smooth model of the variable, and cross-fitted trees for what that leaves. `None` if neither finds
    /// anything. The products and details of `fit`, which is the model of y, are its first leads.
    pub(super) fn cast(
        sample: &Sample<'a>,
        fit: &Regression,
        variable: u32,
        others: &[u32],
        seed: u64,
    ) -> Result<Option<Self>, Error> {
        let (number, rows) = (as_number(sample, fit, variable), filled(sample, &[variable]));
        if others.is_empty() {
            return Ok(None);
        }
        let sample = sample.on_rows(&rows)?;
        let own = sample.predicting(rows.iter().map(|&row| number[row].into()).collect(), others)?;
        let thinned = own.thinned()?;
        let searched = thinned.as_ref().unwrap_or(&own);
        let pairs = search::joint(searched, &Regression::fit(searched, &[], None), [others, others], false)?;
        let products = fit.table.terms.iter().copied().filter(Term::is_elaborate);
        let leads: Vec<Term> = pairs.into_iter().map(|lead| lead.0).chain(products).collect();
        let terms = search::search(searched, &[], &leads, 1)?;
        let (fitted, sources) = (Regression::relaxed(&own, &terms, None).point.fitted, variables_of(&terms));

        let (rows, gaps) = without_blanks(&sample, &sources);
        let (sample, left) = (sample.on_rows(&rows)?, rows.iter().map(|&row| (own.y[row] - fitted[row]).into()));
        let missed = forests::predictions(&sample.predicting(left.collect(), others)?, None, seed)?;
        if terms.is_empty() && missed.is_none() {
            return Ok(None);
        }
        let mut values = missed.unwrap_or_else(|| vec![0.0; rows.len()]);
        values.iter_mut().zip(rows).for_each(|(value, row)| *value += f64::from(fitted[row]));
        Ok(Some(Self { sample, values, sources, gaps }))
    }
}
