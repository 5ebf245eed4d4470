//! Tests variables against a model, and against the rivals that could do their work instead.

use std::ops::Range;

use super::Lookalike;
use super::conditional::Null;
use super::features::{Feature, combine};
use super::leads::{Best, survey};
use super::regression::Regression;
use super::sample::Sample;
use super::shapes::mid_ranks;
use super::term::{Term, distinct, variables_of};
use crate::Error;
use bartsel_sampler::{Column, Kind};

const RIVALS: usize = 16;
/// A variable must beat this many of its best rivals, one at a time.
const CHALLENGERS: usize = 2;
/// A rival shares at least this much of a variable's variance.
const LEAST_OVERLAP: f64 = 0.1;
/// Columns with this rank correlation count as one measurement.
const NEAR_COPY: f64 = 0.9;
/// Both of two near copies stay in a model only if each has this p-value beside the other.
const ADDS_TO_COPY: f64 = 0.001;

/// What the data says of one variable.
#[derive(Clone, Debug, PartialEq)]
pub struct Trial {
    /// For "it adds nothing to the model, even with its best rival in it". Near copies that do worse are no rivals.
    pub p_value: f64,
    /// The same without rivals. It is small if this variable matters, or one like it.
    pub unrivalled_p_value: f64,
    /// The log Bayes factor for its terms.
    pub evidence: f64,
    /// Only for a variable that shows promise.
    pub rivals: Vec<Rival>,
}

/// A variable that could do another's work.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rival {
    /// Its place among the columns.
    pub variable: u32,
    /// The log Bayes factor for the tested variable over this one.
    pub deficit: f64,
    /// Whether the two count as one measurement.
    pub is_near_copy: bool,
}

/// Beside a model of this many variables, none with a larger p-value can be selected at any usual rate, so rivals would
/// change nothing.
pub fn promise(members: usize, width: u32) -> f64 {
    0.3 * (members + 4) as f64 / f64::from(width)
}

pub(crate) fn try_all(sample: &Sample, model: &[Term], variables: Range<u32>) -> Result<Vec<Trial>, Error> {
    let members = variables_of(model);
    let terms = distinct(model.iter().copied().chain(members.iter().map(|&member| Term::main(member))));
    let fit = Regression::relaxed(sample, &terms);
    let pulls = fit.pulls.clone();
    let full = Null::new(sample, fit, &pulls, &[]);
    let promise = promise(members.len(), sample.choices());
    let try_one = |variable: u32| {
        sample.go_on()?;
        let (mut own, others): (Vec<Term>, Vec<Term>) = terms.iter().partition(|term| term.has(variable));
        let null_of =
            |terms: &[Term], excluded: &[u32]| Null::new(sample, full.fit.changed_to(sample, terms), &pulls, excluded);
        let reduced = (!own.is_empty()).then(|| null_of(&others, &[]));
        let null = reduced.as_ref().unwrap_or(&full);
        let outcome = null.test(variable, &own);
        let p_value = outcome.p_value;
        let mut trial = Trial { p_value, unrivalled_p_value: p_value, evidence: 0.0, rivals: Vec::new() };
        if p_value < promise || !own.is_empty() {
            own = distinct(own.into_iter().chain([Term::main(variable), outcome.best]));
            (trial.evidence, trial.rivals) = compare(sample, &null.fit, variable, &own)?;
            let is_excused = |rival: &&Rival| {
                let is_ahead = !members.contains(&variable) && (rival.deficit, rival.variable) < (0.0, variable);
                rival.is_near_copy && !is_ahead
            };
            for rival in trial.rivals.iter().filter(|rival| !is_excused(rival)).take(CHALLENGERS) {
                let replaced = own.iter().map(|term| term.replace(variable, rival.variable));
                let null = null_of(&distinct(others.iter().copied().chain(replaced)), &[rival.variable]);
                trial.p_value = trial.p_value.max(null.test(variable, &own).p_value);
            }
        }
        Ok(trial)
    };
    variables.map(try_one).collect()
}

/// Folds each variable that adds nothing to a near copy into that copy. Two copies in one model would each make the
/// other look needless.
pub(crate) fn merge_copies(sample: &Sample, mut model: Vec<Term>) -> Result<Vec<Term>, Error> {
    let columns = sample.data.columns();
    loop {
        sample.go_on()?;
        let members = variables_of(&model);
        let try_one = |&variable: &u32| {
            let is_copy = |&&other: &&u32| {
                other != variable && likeness(&columns[variable as usize], &columns[other as usize]) >= NEAR_COPY
            };
            let copy = *members.iter().find(is_copy)?;
            let merged = distinct(model.iter().map(|term| term.replace(variable, copy)));
            let fit = Regression::relaxed(sample, &merged);
            let (own, pulls): (Vec<Term>, _) =
                (model.iter().copied().filter(|term| term.has(variable)).collect(), fit.pulls.clone());
            Some((Null::new(sample, fit, &pulls, &[copy]).test(variable, &own).p_value, merged))
        };
        let candidates = members.iter().filter(|&&member| !sample.is_covariate(member));
        match candidates.filter_map(try_one).max_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((p_value, merged)) if p_value > ADDS_TO_COPY => model = merged,
            _ => return Ok(model),
        }
    }
}

/// The evidence for adding `own` to `fit`, and the variable's rivals, best first.
fn compare(sample: &Sample, fit: &Regression, variable: u32, own: &[Term]) -> Result<(f64, Vec<Rival>), Error> {
    let others = &fit.table.terms;
    let versions: Vec<(u32, Vec<Term>)> = (alike(sample, fit, variable)?.into_iter())
        .map(|rival| {
            let replaced = own.iter().map(|term| term.replace(variable, rival));
            (rival, distinct(replaced.filter(|term| !others.contains(term))))
        })
        .filter(|version| !version.1.is_empty())
        .collect();
    let pool = own.iter().chain(versions.iter().flat_map(|version| &version.1));
    let table = fit.table.offering(&fit.working, pool.copied());
    let gain = |terms: &[Term]| table.gain(&terms.iter().filter_map(|&term| table.place_of(term)).collect::<Vec<_>>());
    let (evidence, columns) = (gain(own), sample.data.columns());
    let rival = |(rival, terms): &(u32, Vec<Term>)| Rival {
        variable: *rival,
        // Rounding lets exact copies tie.
        deficit: ((evidence - gain(terms)) * 1e3).round() / 1e3 + 0.0,
        is_near_copy: likeness(&columns[variable as usize], &columns[*rival as usize]) >= NEAR_COPY,
    };
    let mut rivals: Vec<Rival> = versions.iter().map(rival).collect();
    rivals.sort_by(|a, b| a.deficit.total_cmp(&b.deficit));
    Ok((evidence, rivals))
}

/// The variables that can best mimic this one, or the curve by which it would improve `fit`.
fn alike(sample: &Sample, fit: &Regression, variable: u32) -> Result<Vec<u32>, Error> {
    let (features, rows) = (sample.features(Term::main(variable)), sample.rows());
    let Some(line) = features.first() else { return Ok(Vec::new()) };
    let pulls = sample.sums(None).cross(&[Feature::dense(fit.pulls.clone())], &features);
    let targets = [line.values(rows), combine(rows, features.iter().zip(pulls.values))];
    Ok(mimics(sample, &[(variable, targets)])?.into_iter().map(|found| found.variable).collect())
}

/// The likeliest rivals of each of `variables`, whatever the model: those that can mimic its two simplest shapes.
pub(crate) fn lookalikes(sample: &Sample, variables: &[u32]) -> Result<Vec<Lookalike>, Error> {
    let targets = |&variable: &u32| {
        let features = sample.coarse_factor(variable, 2).times(&Feature::default(), 2);
        Some((variable, [features.first()?, features.last()?].map(|feature| feature.values(sample.rows()))))
    };
    let targets: Vec<_> = variables.iter().filter_map(targets).collect();
    if targets.is_empty() { Ok(Vec::new()) } else { mimics(sample, &targets) }
}

/// For each variable, the others whose shapes best match either of its two lists of values.
fn mimics(sample: &Sample, targets: &[(u32, [Vec<f32>; 2])]) -> Result<Vec<Lookalike>, Error> {
    let lists = || targets.iter().flat_map(|target| &target.1);
    let size = |values: &Vec<f32>| values.iter().map(|&x| f64::from(x).powi(2)).sum::<f64>().max(1e-30);
    let sizes: Vec<f64> = lists().map(size).collect();
    let dense: Vec<_> = lists().map(|values| Feature::dense(values[..].into())).collect();
    let mut best: Vec<_> = targets.iter().map(|_| Best::new(RIVALS)).collect();
    survey(sample, &dense, |variable, features, sums| {
        let overlap = |list: usize| {
            let parts = features.iter().zip(sums).map(|(feature, sums)| sums[list].powi(2) / feature.mean_square());
            // Any feature matches one row's worth by chance.
            (parts.sum::<f64>() / sizes[list] - 2.0 * features.len() as f64) / sample.rows() as f64
        };
        for (place, &(of, _)) in targets.iter().enumerate() {
            let score = overlap(2 * place).max(overlap(2 * place + 1));
            if variable != of && !sample.is_covariate(variable) && score >= LEAST_OVERLAP {
                best[place].offer(score, || Lookalike { of, variable, score });
            }
        }
    })?;
    Ok(best.into_iter().flat_map(Best::items).collect())
}

/// The size of Spearman's correlation. With a category it is Cramér's V, scaled so that only a relabelling gives 1.
fn likeness(one: &Column, other: &Column) -> f64 {
    let (ones, others) = (one.occupied(), other.occupied());
    let rows = || one.bins().iter().zip(other.bins()).map(|(&a, &b)| (usize::from(a), usize::from(b)));
    if one.kind() == Kind::Categorical || other.kind() == Kind::Categorical {
        let mut shares = vec![[0.0; 256]; ones.last().map_or(0, |bin| usize::from(bin.0) + 1)];
        rows().for_each(|(a, b)| shares[a][b] += 1.0 / one.bins().len() as f64);
        let cell = |a: &(u8, f64), b: &(u8, f64)| shares[usize::from(a.0)][usize::from(b.0)].powi(2) / (a.1 * b.1);
        let contingency = ones.iter().flat_map(|a| others.iter().map(|b| cell(a, b))).sum::<f64>() - 1.0;
        return (contingency.max(0.0) / (ones.len().max(others.len()) - 1).max(1) as f64).sqrt();
    }
    let [x, y] = [ones, others].map(|bins| {
        let mut centred = [0.0; 256];
        bins.iter().zip(mid_ranks(&bins)).for_each(|(bin, rank)| centred[usize::from(bin.0)] = rank - 0.5);
        centred
    });
    let [xy, xx, yy] =
        rows().fold([0.0; 3], |[xy, xx, yy], (a, b)| [xy + x[a] * y[b], xx + x[a] * x[a], yy + y[b] * y[b]]);
    xy.abs() / (xx * yy).sqrt().max(1e-12)
}
