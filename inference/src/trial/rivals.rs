//! Shares a finding among the columns that could be its driver, as a single effect is shared in SuSiE (Wang et al. 2020).

use super::Case;
use super::blanks::{can_test, completed, filled};
use crate::Error;
use crate::model::{Regression, Sample, Term, distinct};

/// The work of offering terms to a model grows with the square of their number.
const AT_ONCE: usize = 8;

/// Each column's share is in proportion to its Bayes factor.
pub(super) fn by_fit(sample: &Sample, fit: &Regression, case: &Case, own: &[Term]) -> Result<Vec<(u32, f64)>, Error> {
    if case.rivals.is_empty() {
        return Ok(vec![(case.variable, 1.0)]);
    }
    let columns: Vec<u32> = [case.variable].into_iter().chain(case.rivals.iter().map(|rival| rival.variable)).collect();
    let version = |&column: &u32| distinct(own.iter().map(|term| term.replace(case.variable, column)));
    let versions: Vec<_> = columns.iter().map(version).collect();
    let evidence = match on_equal_terms(sample, case)? {
        Some(fair) => evidence(&fair, &Regression::relaxed(&fair, &fit.table.terms, None), &versions)?,
        None => evidence(sample, fit, &versions)?,
    };
    Ok(shares(columns.into_iter().zip(evidence).collect()))
}

/// The rows that have the variable, with its rivals' blanks completed. `None` if there are no blanks to favour any of them.
fn on_equal_terms<'a>(sample: &Sample<'a>, case: &Case) -> Result<Option<Sample<'a>>, Error> {
    let (rivals, rows) = (|| case.rivals.iter().map(|rival| rival.variable), filled(sample, &[case.variable]));
    let is_whole = rows.len() == sample.rows() && rivals().all(|rival| !sample.column(rival).has_missing());
    if is_whole || !can_test(sample, &rows) {
        return Ok(None);
    }
    let (mut fair, known) = (sample.on_rows(&rows)?, [&[case.variable], &case.others[..]].concat());
    for rival in rivals() {
        if let Some(column) = completed(&fair, rival, &known)? {
            fair = fair.with_column(rival, column);
        }
    }
    Ok(Some(fair))
}

/// The log Bayes factor for adding each version of a finding's terms to `fit`.
pub(super) fn evidence(sample: &Sample, fit: &Regression, versions: &[Vec<Term>]) -> Result<Vec<f64>, Error> {
    // Residuals are clipped about a fit that has the finding, or a strong effect would be clipped with them.
    let whole = fit.changed_to(sample, &distinct(fit.table.terms.iter().chain(&versions[0]).copied()));
    let (without, mut evidence) = (whole.table.changed_to(&whole.working, &fit.table.terms), Vec::new());
    for some in versions.chunks(AT_ONCE) {
        sample.go_on()?;
        let table = without.offering(&whole.working, some.concat());
        for version in some {
            let places = version.iter().filter_map(|&term| table.place_of(term));
            evidence.push(table.gain(&places.filter(|&place| !table.inside[place]).collect::<Vec<_>>()));
        }
    }
    Ok(evidence)
}

/// For an effect that only the trees see: a column with likeness r would be expected to show r² of the evidence.
pub(super) fn by_likeness(case: &Case, p_value: f64) -> Vec<(u32, f64)> {
    let rivals = case.rivals.iter().map(|rival| (rival.variable, rival.likeness));
    shares(
        [(case.variable, 1.0)]
            .into_iter()
            .chain(rivals)
            .map(|(column, r)| (column, -r * r * libm::log(p_value)))
            .collect(),
    )
}

fn shares(evidence: Vec<(u32, f64)>) -> Vec<(u32, f64)> {
    let best = evidence.iter().fold(f64::MIN, |best, entry| best.max(entry.1));
    // Rounding lets exact copies tie.
    let odds =
        |evidence: f64| if evidence.is_nan() { 0.0 } else { libm::exp(((evidence - best) * 100.0).round() / 100.0) };
    let total = evidence.iter().map(|entry| odds(entry.1)).sum::<f64>().max(1.0);
    evidence.into_iter().map(|(column, evidence)| (column, odds(evidence) / total)).collect()
}
