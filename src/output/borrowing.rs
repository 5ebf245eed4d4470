//! Where a variable is blank, those that follow it speak for it, and their effects take in part of its own.

use bartsel_coordinator::{Correlations, Effect, Portrait};
use bartsel_sampler::{Dataset, MISSING};

/// An effect is in doubt if about this share of it is another's.
const MATERIAL: f64 = 0.1;
/// The square of a correlation's score must be more.
const BEYOND_CHANCE: f64 = 9.0;

/// Each `selected` variable whose effect is in doubt, with the one whose blanks it owes most to.
pub(super) fn borrowers(data: &Dataset, portrait: &Portrait, selected: &[bool]) -> Vec<[usize; 2]> {
    let blank_share =
        |own: &Effect| f64::from(data.columns()[own.variable].counts()[usize::from(MISSING)]) / data.rows() as f64;
    let lenders: Vec<(&Effect, f64)> =
        portrait.effects.iter().map(|own| (own, blank_share(own))).filter(|lender| lender.1 > 0.0).collect();
    if lenders.is_empty() {
        return Vec::new();
    }
    let correlations = Correlations::new(data, &lenders.iter().map(|lender| lender.0.variable).collect::<Vec<_>>());
    let owing = |own: &Effect| {
        let debt = |(&(lender, share), r): (&(&Effect, f64), f64)| {
            let r = if r * r * correlations.rows() as f64 > BEYOND_CHANCE { r } else { 0.0 };
            // Blanks weaken both the correlation and the lender's effect.
            (lender.variable, share / (1.0 - share) * r.abs() * (lender.explained / own.explained).sqrt())
        };
        let debts = lenders.iter().zip(correlations.with(own.variable)).map(debt);
        let largest = debts.filter(|debt| debt.0 != own.variable).max_by(|a, b| a.1.total_cmp(&b.1))?;
        (largest.1 >= MATERIAL).then_some([own.variable, largest.0])
    };
    portrait.effects.iter().filter(|own| selected[own.variable]).filter_map(owing).collect()
}
