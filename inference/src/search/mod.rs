//! Looks for the most probable set of terms.

mod crowd;
mod details;
mod gauge;
mod leads;

pub(crate) use crowd::prune;
pub use leads::{Lookalike, stand_ins};
pub(crate) use leads::{joint, lookalikes, near};

use std::cell::LazyCell;

use crate::model::{Regression, Sample, Sandwich, Table, Term, Variances, detailed, distinct, variables_of};
use crate::{Error, TUNING};

/// Bounds that a search hardly ever meets.
pub(crate) const MAX_ROUNDS: usize = 16;
const MAX_STEPS: usize = 200;

/// Each round fits the model, gathers leads from what it leaves unexplained, and climbs among them.
pub(crate) fn search(sample: &Sample, start: &[Term], given: &[Term], rounds: usize) -> Result<Vec<Term>, Error> {
    let mut fit = Regression::fit(sample, start, None);
    // Columns that follow a detail can hide it from the model's residuals, but not from the response itself.
    let (bare, mut seen) = (LazyCell::new(|| Regression::fit(sample, &[], None)), vec![start.to_vec()]);
    loop {
        let (model, leads) = (&fit.table.terms, leads::near(sample, &fit, TUNING.leads)?);
        let replaced = |&(old, new)| model.iter().filter(move |term| term.has(old)).map(move |t| t.replace(old, new));
        let mains = variables_of(model).into_iter().map(Term::main);
        let categories =
            variables_of(model).into_iter().chain(sample.covariates()).filter(|&own| sample.is_category(own));
        let offered = given
            .iter()
            .copied()
            .chain(leads.terms.iter().map(|lead| lead.0))
            .chain(mains)
            .chain(categories.map(Term::levels));
        let stand_ins: Vec<_> = stand_ins(&leads.neighbours).map(|found| (found.of, found.variable)).collect();
        let pairs = distinct(model.iter().chain(given).copied().filter(Term::is_joint));
        let offered = offered
            .chain((!pairs.is_empty()).then(|| details::lacked(sample, &pairs, [&fit, &bare])).into_iter().flatten());
        let pool = offered.chain(stand_ins.iter().flat_map(replaced)).filter(|&term| !details::is_named(sample, term));
        let mut best = climb(sample, &fit, fit.table.offering(&fit.working, pool), &stand_ins)?;
        best.sort_unstable();
        if seen.contains(&best) || seen.len() == rounds {
            return Ok(best);
        }
        sample.make_room_for(&best);
        fit = Regression::fit(sample, &best, Some(&fit));
        seen.push(best);
    }
}

/// The variables whose lines best predict the sample's response.
pub(crate) fn among_lines(sample: &Sample) -> Result<Vec<u32>, Error> {
    let after = |start: &[Term]| {
        let fit = Regression::fit(sample, start, None);
        climb(sample, &fit, fit.table.offering(&fit.working, sample.variables().map(Term::line)), &[])
    };
    // The first climb overrates the noise, and so would keep one total in place of a part of each item.
    Ok(variables_of(&after(&after(&[])?)?))
}

/// A tabu search (Glover 1986). Terms may need each other, so it goes on for some steps past its best model.
fn climb(sample: &Sample, fit: &Regression, mut table: Table, stand_ins: &[(u32, u32)]) -> Result<Vec<Term>, Error> {
    let excesses = excesses(sample, fit, &table);
    let (mut best, mut lead, mut best_step) = (table.model(), 0.0, 0);
    let mut free_from = vec![0; table.terms.len()];
    for step in (0..MAX_STEPS).take_while(|_| sample.go_on().is_ok()) {
        let (model, is_full) = (table.model(), !table.has_room());
        let worth = |toggled: &[usize]| {
            let kept = model.iter().filter(|&&term| toggled.iter().all(|&place| table.terms[place] != term));
            let added = toggled.iter().filter(|&&place| !table.inside[place]).map(|&place| &table.terms[place]);
            let excess = toggled.iter().fold(1.0, |most, &place| excesses[place].max(most));
            table.gain_in_noise(toggled, excess) + ln_prior(&kept.chain(added).copied().collect::<Vec<_>>(), sample)
        };
        let has_room = |term: Term| {
            !is_full
                && (term.band().is_none()
                    || detailed(&[&model[..], &[term]].concat()).len() <= sample.room_for_details())
        };
        let allowed = |toggled: &Vec<usize>| {
            let is_free = toggled.iter().all(|&place| free_from[place] <= step);
            is_free && (table.inside[toggled[0]] || has_room(table.terms[toggled[0]]))
        };
        let options = moves(&table, stand_ins).filter(allowed).map(|toggled| (worth(&toggled), toggled));
        let Some((worth, toggled)) = options.reduce(|a, b| if b.0 > a.0 { b } else { a }) else { break };
        lead += worth - ln_prior(&model, sample);
        if lead <= 0.01 && step >= best_step + TUNING.patience {
            break;
        }
        for place in toggled {
            table.toggle(place);
            free_from[place] = step + 1 + if lead > 0.01 { 0 } else { TUNING.patience };
        }
        if lead > 0.01 {
            (best, lead, best_step) = (table.model(), 0.0, step + 1);
        }
    }
    sample.go_on().map(|()| best)
}

/// The noise along each term, over the usual. Terms that rest on noisy subjects, or on heavy or extreme rows, would
/// otherwise enter by chance, and take up the very noise that a test goes by.
fn excesses(sample: &Sample, fit: &Regression, table: &Table) -> Vec<f64> {
    let variances = Variances::of(sample, fit);
    let excess = |place: usize| {
        let feature = table.first_feature(place).filter(|_| sample.has_uneven_rows() || variances.is_some())?;
        let direction = feature.values(sample.rows());
        let seen = sample.has_uneven_rows().then(|| Sandwich::along(sample, fit, &direction).variance);
        let expected = variances.as_ref().map(|variances| variances.along(fit, &direction));
        seen.map(|seen| seen / fit.working.dispersion).into_iter().chain(expected).reduce(f64::max)
    };
    (0..table.terms.len()).map(|place| excess(place).unwrap_or(1.0)).collect()
}

/// Each is a set of terms to toggle: any one, all of one variable, or those and a stand-in's in their place.
fn moves<'a>(table: &'a Table, stand_ins: &'a [(u32, u32)]) -> impl Iterator<Item = Vec<usize>> {
    let drops = variables_of(&table.model()).into_iter().map(|variable| table.places_with(variable));
    let swap = |&(old, new): &(u32, u32)| {
        let mut toggled = table.places_with(old);
        for leaving in toggled.clone() {
            let place = table.place_of(table.terms[leaving].replace(old, new))?;
            toggled.extend((!table.inside[place] && !toggled.contains(&place)).then_some(place));
        }
        Some(toggled)
    };
    let back: Vec<_> = stand_ins.iter().map(|&(old, new)| (new, old)).collect();
    let swaps: Vec<_> = stand_ins.iter().chain(&back).filter_map(swap).collect();
    (0..table.terms.len()).map(|place| vec![place]).chain(drops.chain(swaps).filter(|toggled| toggled.len() > 1))
}

/// Sets of equally many variables are equally likely, and so are sets of equally many joint effects among them.
/// That charges each choice for how many others there were (Scott and Berger 2010).
fn ln_prior(model: &[Term], sample: &Sample) -> f64 {
    let members = variables_of(model);
    let (count, chosen) = (members.len() as f64, members.iter().filter(|&&own| !sample.is_covariate(own)).count());
    let joints =
        |order: usize| model.iter().filter(|term| term.variables().len() == order && !term.is_detail()).count();
    let details = model.iter().filter(|term| term.is_detail()).map(|_| TUNING.least_cost);
    let costs = |chosen: usize, among: f64| {
        (0..chosen).map(move |before| libm::log(((among - before as f64) / (before + 1) as f64).max(1.0)))
    };
    let pairs = count * (count - 1.0) / 2.0;
    // On a narrow table, chance finds would otherwise enter together and lend each other weight.
    let variables = costs(chosen, sample.choices.into()).map(|cost| cost.max(TUNING.least_cost));
    let triples = costs(joints(3), pairs * (count - 2.0) / 3.0).map(|cost| cost + TUNING.least_cost);
    // A covariate is in every model, so its curve is chosen among those of the covariates alone.
    let covariates = costs(members.len() - chosen, sample.covariates().count() as f64);
    -variables.chain(covariates).chain(costs(joints(2), pairs)).chain(triples).chain(details).sum::<f64>()
}
