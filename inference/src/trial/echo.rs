//! Checks whether the model's variables only stand in for something that many columns measure.
//!
//! Each other measure then adds too little to be seen, but their mean adds much. If the model has the drivers, it adds nothing.

use super::blanks::without_blanks;
use super::score::{Null, Tries};
use crate::Error;
use crate::model::{Feature, Regression, Sample, Term, combine, filled_out, variables_of};

/// The p-value of the `neighbours`' lines in one sum, each weighed by how it follows the model's fit. `None` if blanks in
/// the model would give them something to add.
pub(crate) fn echo(sample: &Sample, model: &[Term], neighbours: &[u32]) -> Result<Option<f64>, Error> {
    let (rows, gaps) =
        without_blanks(sample, &Vec::from_iter(variables_of(model).into_iter().chain(sample.covariates())));
    if !gaps.is_empty() {
        return Ok(None);
    }
    let sample = &sample.on_rows(&rows)?;
    let null = Null::new(sample, Regression::relaxed(sample, &filled_out(model), None));
    let lines: Vec<Feature> = neighbours.iter().filter_map(|&own| sample.line(own)).collect();
    let sums = sample.sums(None).against(&Feature::dense(null.fit.point.fitted.clone().into()), lines.iter());
    let sum = combine(sample, lines.iter().zip(sums.iter().map(|sum| sum / rows.len() as f64)));
    Ok(Some(null.test(Tries::of(Term::line(0), vec![Feature::dense(sum.into())])).p_value))
}
