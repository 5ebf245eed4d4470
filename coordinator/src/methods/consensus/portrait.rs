//! What the selected variables do to the response, from trees that are grown on them alone.
//!
//! With no variable to choose, and the smooth model's curves under many small trees, these chains mix far better than the
//! sparse ones. They fit the response as it was before any transform, as an effect on a rank or a logarithm says little
//! about the mean.

use bartsel_inference::{Aim, Answer, Step, Term};
use bartsel_sampler::{Curve, Effects, Fit, MISSING, Settings, SplitPrior, effect_grid};

use super::joints::{self, Joint, joint_effects};
use super::{Others, widths};
use crate::diagnostics::{Agreement, Mixing};
use crate::error::Error;
use crate::job::Job;
use crate::methods::measures::lined;
use crate::stage::{OnTall, Stage, TALL, shortened};
use crate::statistics::mean;

const CHAINS: u32 = 4;
const DRAWS: u32 = 250;
/// Curves leave the trees less to do, so their leaves are this many times smaller than beside lines alone.
const SMALLER: f64 = 1.5;
/// Chains that disagree run again, with this many times the trees and the sweeps.
const SECOND_TRY: u32 = 2;
/// That seldom gains more than this factor in effective size.
const REACH: u32 = 3;
/// Stuck ones also get smaller leaves by as much, if that costs no more than this share of the fitted variance.
const LARGEST_LOSS: f64 = 0.02;
/// Large leaves also fit about this share of the noise, which is no loss.
const FITTED_NOISE: f64 = 0.1;
/// Any more selected variables than this, the least significant, get no effect.
pub(super) const MAX_VARIABLES: usize = 200;

/// A pair is listed if the part of its effect that is not additive has this share of the fitted function's variance.
const LEAST_STRENGTH: f64 = 0.005;

/// How the fitted function changes with one variable, on average over the others, on the scale of the response before any
/// transform.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Effect {
    /// Its place among the columns.
    pub variable: usize,
    /// The bins at which it is given, each with the share of rows that it stands for.
    pub grid: Vec<(u8, f64)>,
    /// For each draw, the value at each of those bins.
    pub draws: Vec<Vec<f64>>,
    /// Each further bin that was [asked for](Job::with_marks), with its value in each draw.
    pub marks: Vec<(u8, Vec<f64>)>,
    /// Its share of the fitted function's variance.
    pub explained: f64,
    /// What is averaged over at each bin of the grid, and then at each mark.
    #[doc(hidden)]
    pub others: Vec<Others>,
}

impl Effect {
    /// The draws of each point, of the change from end to end, and of that across each pair of marks.
    fn quantities(&self) -> impl Iterator<Item = Vec<f64>> {
        let point = |place: usize| self.draws.iter().map(|draw| draw[place]).collect();
        let last = self.grid.iter().rposition(|bin| bin.0 != MISSING).unwrap_or(0);
        let change = self.draws.iter().map(|draw| draw[last] - draw[0]).collect();
        let across = |[from, to]: &[(u8, Vec<f64>); 2]| from.1.iter().zip(&to.1).map(|(from, to)| to - from).collect();
        (0..self.grid.len()).map(point).chain([change]).chain(self.marks.as_chunks().0.iter().map(across))
    }
}

/// Two variables whose joint effect is not the sum of their own.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Interaction {
    /// Their places among the columns.
    pub variables: [usize; 2],
    /// The variance of the part that is not additive, as a share of the fitted function's. If the pair acts only
    /// together with a third variable, that part may average to nothing.
    pub strength: f64,
    /// That third variable.
    pub with: Option<usize>,
    /// For "their effects add up", charged for all pairs of the variables that are described.
    pub p_value: f64,
    /// The fitted function, with a row for each bin of the first variable's [`Effect`].
    pub surface: Vec<Vec<f64>>,
    /// What is averaged over.
    #[doc(hidden)]
    pub others: Others,
}

/// The effects of the selected variables.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Portrait {
    /// In column order.
    pub effects: Vec<Effect>,
    /// The strongest first.
    pub interactions: Vec<Interaction>,
    /// The variance of the fitted function.
    pub variance: f64,
    /// The noise's standard deviation; 1 for a binary response.
    pub sigma: f64,
    /// For a survival time, each draw's [baseline](bartsel_sampler::Summary::baselines), one after another.
    pub baselines: Vec<f32>,
    /// The draws are those of this many chains, one after another.
    pub chains: usize,
    /// Whether the noise of a number is so much larger in some rows that the intervals are likely to be too narrow.
    #[doc(hidden)]
    pub is_noise_lopsided: bool,
}

fn chain(settings: &Settings, variables: usize, pairs: Vec<[u32; 2]>) -> Fit {
    let mut fit = Fit::new(0, settings.clone());
    fit.settings.trees = (4 * settings.trees).max(variables as u32).min(10_000);
    (fit.settings.prior, fit.settings.burn_in) = (SplitPrior::Uniform, settings.burn_in / 10);
    (fit.settings.k, fit.settings.draws) = ((SMALLER * settings.k).min(1000.0), settings.draws.min(DRAWS));
    fit.settings.thin = (settings.draws / fit.settings.draws).saturating_mul(settings.thin).div_ceil(3).min(100_000);
    (fit.effects, fit.outputs.trace) = (Some(pairs), true);
    fit
}

fn second_try(mut fit: Fit) -> Fit {
    let Settings { trees, thin, .. } = &mut fit.settings;
    (*trees, *thin) = ((SECOND_TRY * *trees).min(10_000), (SECOND_TRY * *thin).min(100_000));
    fit
}

pub(super) fn plan(settings: &Settings, width: usize) -> [Stage; 3] {
    let mut fit = chain(settings, 0, Vec::new());
    fit.columns = Some((0..width.min(10) as u32).collect());
    fit.lines.clone_from(&fit.columns);
    fit.curves = vec![Curve { factors: Vec::new(), variance: 1.0 }; 4 * width.min(10)];
    [
        Stage { on_tall: OnTall::Shortened, ..Stage::new(CHAINS, fit.clone()) },
        Stage { on_tall: OnTall::Skipped, ..Stage::new(CHAINS, second_try(fit)) },
        Stage::of_steps(4_u32, Step::new(&[], Aim::Search { pool: Vec::new(), leads: Vec::new() })),
    ]
}

/// Of the `described` variables, which rise and include the `selected`. `job` and its `model` are of the transformed response.
pub(super) fn paint(
    job: &Job,
    described: &[usize],
    selected: &[usize],
    model: &Answer,
) -> Result<(Portrait, Agreement), Error> {
    let plain = job.untransformed.clone().map(|response| job.data().with_response(response)).transpose()?;
    let plain = plain.map(|data| job.on(data));
    let plain = plain.as_ref().unwrap_or(job);
    let ((joints, terms), weighed) = (joint_effects(plain, described, model)?, widths::weighed(plain, described)?);
    let fitted = weighed.as_ref().unwrap_or(plain);
    let curves = curves(plain, described, &terms)?;
    let (mut portrait, agreement) = Sitting::new(fitted, described, joints, curves).paint()?;
    portrait.interactions.retain(|pair| pair.variables.iter().any(|own| selected.contains(own)));
    let tests = joints::tests(job, model, &portrait.interactions);
    // Interactions make an effect less sure, as noise does. But they are no reason for a warning.
    let [with_interactions, noise] = [&[], &terms[..]].map(|terms| widths::noise(plain, described, terms));
    widths::allow_for_uneven_noise(plain.data(), &with_interactions.gather()?.weights, &mut portrait.effects);
    portrait.is_noise_lopsided = widths::is_lopsided(&noise.gather()?.weights);
    portrait.interactions = joints::passed(portrait.interactions, &tests.gather()?.p_values, described.len());
    Ok((portrait, agreement))
}

/// Those of the smooth model with these `terms`, whose columns are places among the `described`.
fn curves(job: &Job, described: &[usize], terms: &[Term]) -> Result<Vec<Curve>, Error> {
    let mut step = Step::new(terms, Aim::Draft);
    step.is_for_the_mean = true;
    let mut curves = job.infer([step]).gather()?.curves;
    for factor in curves.iter_mut().flat_map(|curve| &mut curve.factors) {
        factor.column = described.partition_point(|&own| own < factor.column as usize) as u32;
    }
    Ok(curves)
}

/// What a portrait's chains are to find.
struct Sitting<'a> {
    job: &'a Job,
    chosen: &'a [usize],
    joints: Vec<Joint>,
    fit: Fit,
}

impl<'a> Sitting<'a> {
    /// `job` has the untransformed response. `chosen` rises, and is not empty.
    fn new(job: &'a Job, chosen: &'a [usize], joints: Vec<Joint>, curves: Vec<Curve>) -> Self {
        let (data, pairs) = (job.data(), joints.iter().map(|joint| joint.0).collect());
        let mut fit = shortened(chain(&job.settings, chosen.len(), pairs), data.rows());
        fit.columns = Some(chosen.iter().map(|&place| place as u32).collect());
        fit.lines = Some(lined(&chosen.iter().map(|&place| &data.columns()[place]).collect::<Vec<_>>()));
        fit.curves = curves;
        let place = |variable: usize| chosen.partition_point(|&other| other < variable) as u32;
        fit.marks = job.marks.iter().map(|&(variable, bin)| (place(variable), bin)).collect();
        Self { job, chosen, joints, fit }
    }

    /// Trees get stuck where curves leave little noise, as large leaves then cling to each odd row.
    fn paint(&self) -> Result<(Portrait, Agreement), Error> {
        let (first, agreement) = self.portrait(&self.fit)?;
        let may_do_better = |mixing: &Mixing| !mixing.is_good() && self.job.data().rows() <= TALL;
        let Some(mixing) = agreement.reported().filter(may_do_better) else { return Ok((first, agreement)) };
        let mut again = second_try(self.fit.clone());
        if mixing.is_within_reach(REACH) {
            return self.portrait(&again);
        }
        again.settings.k = (f64::from(SECOND_TRY) * again.settings.k).min(1000.0);
        let tighter = self.portrait(&again)?;
        let least = (1.0 - LARGEST_LOSS) * first.variance - FITTED_NOISE * first.sigma * first.sigma;
        Ok(if tighter.0.variance >= least { tighter } else { (first, agreement) })
    }

    fn portrait(&self, fit: &Fit) -> Result<(Portrait, Agreement), Error> {
        let Self { job, chosen, joints, .. } = self;
        let chains = &job.start((0..CHAINS).map(|index| job.reseed(fit, "effects", index))).results()?;
        let measured: Vec<&Effects> = chains.iter().filter_map(|chain| chain.effects.as_ref()).collect();
        let average =
            |value: &dyn Fn(&Effects) -> f64| mean(&measured.iter().map(|chain| value(chain)).collect::<Vec<_>>());

        // For each variable, its share in each draw.
        let share = |draw: &[f64], place: usize| draw[place] / draw.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        let variances = || measured.iter().flat_map(|chain| chain.variances.chunks(chosen.len()));
        let shares: Vec<Vec<f64>> =
            (0..chosen.len()).map(|place| variances().map(|draw| share(draw, place)).collect()).collect();

        let columns = || chosen.iter().map(|&variable| &job.data().columns()[variable]);
        let grids: Vec<_> = columns().map(effect_grid).collect();
        let bins: Vec<_> = columns().enumerate().map(|(place, column)| fit.effect_bins(place, column)).collect();
        let draws = measured.iter().flat_map(|chain| chain.curves.chunks(bins.iter().map(Vec::len).sum()));
        let (mut portrait, mut start) = (Portrait { chains: chains.len(), ..Portrait::default() }, 0);
        for (place, (&variable, grid)) in chosen.iter().zip(&grids).enumerate() {
            let mark = |(at, &bin): (usize, &u8)| (bin, draws.clone().map(|draw| draw[start + at]).collect());
            portrait.effects.push(Effect {
                variable,
                grid: grid.clone(),
                draws: draws.clone().map(|draw| draw[start..][..grid.len()].to_vec()).collect(),
                marks: bins[place].iter().enumerate().skip(grid.len()).map(mark).collect(),
                explained: mean(&shares[place]),
                others: (start..start + bins[place].len()).map(|at| Others::of(chains, at)).collect(),
            });
            start += bins[place].len();
        }
        portrait.baselines = chains.iter().flat_map(|chain| &chain.baselines).copied().collect();
        portrait.variance = average(&|chain| chain.total_variance);
        portrait.sigma = mean(&chains.iter().map(|chain| mean(&chain.trace.sigma)).collect::<Vec<_>>());

        let (points, mut start) = (start, 0);
        for (place, &(pair, with)) in (points..).zip(joints) {
            let [one, other] = pair.map(|place| &grids[place as usize]);
            let [height, width] = pair.map(|place| bins[place as usize].len());
            let row = |row: usize| {
                (0..other.len()).map(|column| average(&|chain| chain.surfaces[start + row * width + column])).collect()
            };
            let surface: Vec<Vec<f64>> = (0..one.len()).map(row).collect();
            let strength =
                (unadditive_variance(&surface, one, other) / portrait.variance.max(f64::MIN_POSITIVE)).min(1.0);
            if strength >= LEAST_STRENGTH || with.is_some() {
                let (variables, with) =
                    (pair.map(|place| chosen[place as usize]), with.map(|place| chosen[place as usize]));
                let others = Others::of(chains, place);
                portrait.interactions.push(Interaction { variables, strength, with, p_value: 1.0, surface, others });
            }
            start += height * width;
        }
        portrait.interactions.sort_by(|a, b| b.strength.total_cmp(&a.strength));
        let effects = Mixing::of_all(portrait.effects.iter().flat_map(Effect::quantities), chains.len());
        let explained = Mixing::of_all(shares.into_iter(), chains.len());
        Ok((portrait, Agreement { explained, effects, predictions: Mixing::of_predictions(chains) }))
    }
}

/// Each `selected` variable's share, over parts that count by their variance.
pub(super) fn explained(portraits: &[Portrait], width: usize, selected: &[usize]) -> Vec<f64> {
    let size = |portrait: &Portrait| portrait.variance.max(f64::MIN_POSITIVE);
    let (total, mut shares) = (portraits.iter().map(size).sum::<f64>(), vec![0.0; width]);
    for portrait in portraits {
        portrait
            .effects
            .iter()
            .filter(|effect| selected.contains(&effect.variable))
            .for_each(|effect| shares[effect.variable] += effect.explained * (size(portrait) / total));
    }
    shares
}

/// The variance of a surface once its row and column means are taken out.
fn unadditive_variance(surface: &[Vec<f64>], rows: &[(u8, f64)], columns: &[(u8, f64)]) -> f64 {
    let average = |grid: &[(u8, f64)], value: &dyn Fn(usize) -> f64| {
        let total: f64 = grid.iter().map(|bin| bin.1).sum();
        grid.iter().enumerate().map(|(place, bin)| bin.1 / total * value(place)).sum::<f64>()
    };
    let by_row = |row: usize| average(columns, &|column| surface[row][column]);
    let by_column = |column: usize| average(rows, &|row| surface[row][column]);
    let centre = average(rows, &by_row);
    average(rows, &|row| {
        average(columns, &|column| (surface[row][column] - by_row(row) - by_column(column) + centre).powi(2))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_part_that_is_not_additive_counts() {
        let halves = [(0, 0.5), (1, 0.5)];
        assert_eq!(unadditive_variance(&[vec![0.0, 3.0], vec![5.0, 8.0]], &halves, &halves), 0.0);
        assert_eq!(unadditive_variance(&[vec![0.0, 0.0], vec![0.0, 8.0]], &halves, &halves), 4.0);
    }
}
