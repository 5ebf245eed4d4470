//! A smooth model in the form in which a chain fits it under its trees.

use bartsel_sampler::{Curve, Error, Factor};

use super::{Feature, Regression, Sample, Term, filled_out, variables_of};

/// A chain keeps two bytes for each curve and row. The weakest terms are left to the trees, rather than go beyond this.
const MOST_HEIGHTS: usize = 100_000_000;

/// A constant, and the features of each term of `model` that adds to straight lines in the columns' own values. A chain has
/// those lines already, and the levels of each category.
pub(crate) fn curves(sample: &Sample, model: &[Term]) -> Result<Vec<Curve>, Error> {
    let lined = with_lines(sample, model)?;
    let table = Regression::fit(&lined, &filled_out(model), None).table;
    let is_category = |term: &Term| matches!(*term.variables(), [only] if sample.is_category(only));
    let mut needed: Vec<(Term, f64)> =
        table.terms.iter().enumerate().map(|(place, &term)| (term, -table.gain(&[place]))).collect();
    needed.retain(|(term, evidence)| *evidence > 0.0 && !is_category(term));
    needed.sort_by(|a, b| b.1.total_cmp(&a.1));
    let mut curves = vec![Curve { factors: Vec::new(), variance: 1.0 }];
    for (term, _) in needed {
        let features = sample.features(term);
        if (curves.len() + features.len()) * sample.rows() <= MOST_HEIGHTS {
            curves.extend(features.iter().map(|feature| curve(sample, term, feature)));
        }
    }
    Ok(curves)
}

/// The rows that a search sees, with those lines in every model.
fn with_lines<'a>(sample: &Sample<'a>, model: &[Term]) -> Result<Sample<'a>, Error> {
    let mut lined = sample.thinned()?.map_or_else(|| sample.on_rows(&Vec::from_iter(0..sample.rows())), Ok)?;
    for variable in variables_of(model).into_iter().filter(|&own| !sample.is_category(own)) {
        let column = lined.column(variable);
        let position = |&bin: &u8| column.positions().get(usize::from(bin)).map_or(0.0, |&own| f64::from(own));
        let positions: Vec<f64> = column.bins().iter().map(position).collect();
        lined = lined.with_line(&positions);
    }
    Ok(lined)
}

fn curve(sample: &Sample, term: Term, feature: &Feature) -> Curve {
    let factor = |&own: &u32| Some(Factor::like(own, feature.values_by_bin(sample.column(own).bins())?));
    let variance = (feature.variance() * feature.mean_square()).clamp(1e-6, 1.0) as f32;
    Curve { factors: term.variables().iter().filter_map(factor).collect(), variance }
}
