//! Where a variable is blank its neighbours speak for it, and must get no credit for that.

use std::cmp::Reverse;

use bartsel_sampler::Column;

use crate::model::{Regression, Sample, Term, blanks_of};
use crate::{Error, TUNING};

/// Fewer rows can test nothing.
const FEWEST_ROWS: usize = 10;

/// The rows in which none of `variables` is blank.
pub(super) fn filled(sample: &Sample, variables: &[u32]) -> Vec<usize> {
    let blanks: Vec<_> = variables.iter().filter_map(|&variable| blanks_of(sample.column(variable))).collect();
    (0..sample.rows()).filter(|&row| blanks.iter().all(|column| column.bins()[row] == 0)).collect()
}

pub(super) fn can_test(sample: &Sample, rows: &[usize]) -> bool {
    let has_subjects = |all: &[u32]| rows.iter().any(|&row| all[row] != all[rows[0]]);
    rows.len() >= FEWEST_ROWS && variation(sample, rows) > 0.0 && sample.subjects().is_none_or(has_subjects)
}

/// The sum of squares of y about its mean, in these rows.
fn variation(sample: &Sample, rows: &[usize]) -> f64 {
    let values = || rows.iter().map(|&row| f64::from(sample.y[row]));
    let mean = values().sum::<f64>() / rows.len() as f64;
    values().map(|y| (y - mean) * (y - mean)).sum()
}

/// Where a source is blank, the variable would speak for it. So such rows are left out, the fullest source's first, while
/// enough of y's variation is left. Gives the rows, and the sources whose blanks are still among them.
pub(super) fn without_blanks(sample: &Sample, sources: &[u32]) -> (Vec<usize>, Vec<u32>) {
    let (mut rows, mut heeded, mut gaps) = (filled(sample, &[]), Vec::new(), Vec::new());
    let (least, mut sources) = (TUNING.least_kept * variation(sample, &rows), sources.to_vec());
    sources.sort_by_cached_key(|&source| Reverse(filled(sample, &[source]).len()));
    for source in sources {
        let fewer = filled(sample, &[&heeded[..], &[source]].concat());
        if can_test(sample, &fewer) && variation(sample, &fewer) >= least {
            rows = fewer;
            heeded.push(source);
        } else {
            gaps.push(source);
        }
    }
    (rows, gaps)
}

/// The variable with each blank given the value that is nearest to what lines in the `others` predict. `None` if it has no
/// blanks, as a category never has.
pub(super) fn completed(sample: &Sample, variable: u32, others: &[u32]) -> Result<Option<Column>, Error> {
    let is_gappy = !sample.is_category(variable) && blanks_of(sample.column(variable)).is_some();
    let Some(line) = sample.line(variable).filter(|_| is_gappy) else { return Ok(None) };
    let (values, mut known) = (line.values(sample.rows()), filled(sample, &[variable]));
    let own = sample.predicting(values.iter().copied().map(f64::from).collect(), others)?;
    let fitted = Regression::fit(&own, &others.iter().copied().map(Term::line).collect::<Vec<_>>(), None).point.fitted;
    // The blanks were fitted as zeros, so the known rows set the scale.
    let sum = |left: &[f32]| known.iter().map(|&row| f64::from(left[row] * fitted[row])).sum::<f64>();
    let scale = (sum(&values) / sum(&fitted).max(1e-12)) as f32;

    let mut donors: Vec<usize> = (0..sample.rows()).collect();
    let blank: Vec<usize> = donors.iter().copied().filter(|row| known.binary_search(row).is_err()).collect();
    known.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
    for row in blank {
        let wanted = scale * fitted[row];
        let above = known.partition_point(|&other| values[other] < wanted).min(known.len() - 1);
        let [below, above] = [known[above.saturating_sub(1)], known[above]];
        donors[row] = if wanted - values[below] < values[above] - wanted { below } else { above };
    }
    Ok(Some(sample.column(variable).of_rows(&donors)))
}
