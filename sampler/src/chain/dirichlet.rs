//! The sparse prior on split weights (Linero 2018): s ~ Dirichlet(θ·share + counts), then θ given s.

use super::usage::Used;
use super::weights::SplitWeights;
use crate::kernel::{BLOCK, Simd};
use crate::math::lanewise::{at_least, exp, ln, round};
use crate::math::stream::{Stream, to_ln_uniform, to_normal};
use crate::settings::Settings;

pub(super) const GRID: usize = 1000;

/// The integer weight of the likeliest variable. `round` needs it to be under 2²².
const LARGEST_WEIGHT: f32 = 4_000_000.0;

/// Grid points this far below the peak, in log density, are too rare to draw.
const NEGLIGIBLE: f64 = -18.0;

pub(crate) struct Dirichlet {
    /// Each variable's share of θ, padded to whole vectors.
    shares: Vec<f32>,
    variables: usize,
    theta: f64,
    concentration: Option<Concentration>,
    shapes: Vec<f32>,
    /// ln s, up to a constant: the shapes are so small that s itself underflows.
    ln_weights: Vec<f32>,
    weights: Vec<u32>,
}

impl Dirichlet {
    /// `rho` is the default for ρ.
    pub(crate) fn new(base_weights: &[f64], rho: f64, settings: &Settings) -> Self {
        let total: f64 = base_weights.iter().sum();
        let mut shares: Vec<f32> = base_weights.iter().map(|weight| (weight / total) as f32).collect();
        let concentration = settings.dirichlet_theta.is_none().then(|| Concentration::new(&shares, rho, settings));
        let padded = shares.len().next_multiple_of(16);
        shares.resize(padded, 1.0);
        Self {
            shares,
            variables: base_weights.len(),
            theta: settings.dirichlet_theta.unwrap_or(1.0),
            concentration,
            shapes: vec![0.0; padded],
            ln_weights: vec![0.0; padded],
            weights: vec![0; padded],
        }
    }

    #[inline(always)]
    pub(crate) fn redraw<S: Simd>(&mut self, used: &[Used], table: &mut SplitWeights, stream: &mut Stream<S>) {
        let theta = self.theta as f32;
        for (shape, share) in self.shapes.iter_mut().zip(&self.shares) {
            *shape = theta * share;
        }
        for used in used.iter().filter(|used| (used.variable as usize) < self.variables) {
            self.shapes[used.variable as usize] += used.splits as f32;
        }
        for (shapes, ln_gammas) in self.shapes.chunks(BLOCK).zip(self.ln_weights.chunks_mut(BLOCK)) {
            draw_ln_gammas(shapes, ln_gammas, stream);
        }
        self.ln_weights[self.variables..].fill(f32::MIN);

        let peak = fold_lanes(&self.ln_weights, f32::MIN, at_least);
        let mut scaled = std::mem::take(&mut self.shapes);
        for ((scaled, weight), ln_weight) in scaled.iter_mut().zip(&mut self.weights).zip(&self.ln_weights) {
            *scaled = exp(ln_weight - peak);
            *weight = round(*scaled * LARGEST_WEIGHT) as u32;
        }
        table.replace(self.weights.iter().copied());

        if let Some(concentration) = &mut self.concentration {
            let ln_total = peak + ln(fold_lanes(&scaled, 0.0, |a, b| a + b));
            for ((term, share), ln_weight) in scaled.iter_mut().zip(&self.shares).zip(&self.ln_weights) {
                *term = share * (ln_weight - ln_total);
            }
            scaled[self.variables..].fill(0.0);
            self.theta = concentration.draw(fold_lanes(&scaled, 0.0, |a, b| a + b).into(), stream.uniform());
        }
        self.shapes = scaled;
    }
}

/// Folds sixteen lanes side by side and then across, so the order is the same on every kernel.
#[inline(always)]
fn fold_lanes(values: &[f32], start: f32, combine: impl Fn(f32, f32) -> f32) -> f32 {
    let mut lanes = [start; 16];
    for chunk in values.as_chunks::<16>().0 {
        for lane in 0..16 {
            lanes[lane] = combine(lanes[lane], chunk[lane]);
        }
    }
    for half in [8, 4, 2, 1] {
        for lane in 0..half {
            lanes[lane] = combine(lanes[lane], lanes[lane + half]);
        }
    }
    lanes[0]
}

/// ln Gamma(a) = ln Gamma(a + 1) + ln(U)/a, with the first try of Marsaglia and Tsang's method
/// vectorised. The few lanes that it rejects start again one at a time.
#[inline(always)]
fn draw_ln_gammas<S: Simd>(shapes: &[f32], ln_gammas: &mut [f32], stream: &mut Stream<S>) {
    let count = shapes.len().min(BLOCK);
    let ln_gammas = &mut ln_gammas[..count];
    let mut words = [0; BLOCK];
    let mut normals = [0.0; BLOCK];
    stream.generators.fill(&mut words[..count]);
    for index in 0..count {
        normals[index] = to_normal(words[index]);
    }
    let mut rejected = [0_u8; BLOCK];
    stream.generators.fill(&mut words[..count]);
    for index in 0..count {
        let (x, d) = (normals[index], shapes[index] + 2.0 / 3.0);
        let root = at_least(1.0 + x / (9.0 * d).sqrt(), 1e-10);
        let v = root * root * root;
        let (ln_v, ln_u) = (ln(v), to_ln_uniform(words[index]));
        let ln_acceptance = 0.5 * x * x + d * (1.0 - v + ln_v);
        rejected[index] = u8::from(ln_u >= ln_acceptance);
        // Given acceptance, U over the acceptance probability is a fresh uniform.
        ln_gammas[index] = ln(d) + ln_v + (ln_u - ln_acceptance) / shapes[index];
    }
    for (group, flags) in rejected[..count].as_chunks::<8>().0.iter().enumerate() {
        let mut flags = u64::from_le_bytes(*flags);
        while flags != 0 {
            let index = 8 * group + flags.trailing_zeros() as usize / 8;
            let shape = f64::from(shapes[index]);
            ln_gammas[index] = ln(stream.gamma(shape + 1.0) as f32) + (stream.ln_uniform() / shape) as f32;
            flags &= flags - 1;
        }
    }
}

/// The values that θ may take, which are even in θ/(θ + ρ), and their prior.
#[derive(Clone, Copy)]
pub(super) struct Grid {
    rho: f64,
    beta_prior: (f64, f64),
}

impl Grid {
    /// `rho` is the default for ρ.
    pub(super) fn new(rho: f64, settings: &Settings) -> Self {
        Self { rho: settings.dirichlet_rho.unwrap_or(rho), beta_prior: (settings.dirichlet_a, settings.dirichlet_b) }
    }

    fn fraction(index: usize) -> f64 {
        (index + 1) as f64 / (GRID + 1) as f64
    }

    pub(super) fn theta(self, index: usize) -> f64 {
        self.rho * Self::fraction(index) / (1.0 - Self::fraction(index))
    }

    pub(super) fn ln_prior(self, index: usize) -> f64 {
        self.with_prior(0.0, index)
    }

    fn with_prior(self, ln_density: f64, index: usize) -> f64 {
        let (fraction, (a, b)) = (Self::fraction(index), self.beta_prior);
        ln_density + (a - 1.0) * libm::log(fraction) + (b - 1.0) * libm::log(1.0 - fraction)
    }
}

/// Draws θ given the weights.
struct Concentration {
    /// Each distinct share, and how many variables have it.
    shares: Vec<(f64, f64)>,
    grid: Grid,
    /// Each point's θ and the part of its log density that does not depend on s, once visited.
    points: Vec<Option<(f64, f64)>>,
    current: usize,
    window: Vec<(usize, f64)>,
}

impl Concentration {
    fn new(shares: &[f32], rho: f64, settings: &Settings) -> Self {
        let mut sorted = shares.to_vec();
        sorted.sort_unstable_by(f32::total_cmp);
        Self {
            shares: sorted.chunk_by(|a, b| a == b).map(|run| (run[0].into(), run.len() as f64)).collect(),
            grid: Grid::new(rho, settings),
            points: vec![None; GRID],
            current: 0,
            window: Vec::with_capacity(GRID),
        }
    }

    #[inline(always)]
    fn point(&mut self, index: usize) -> (f64, f64) {
        *self.points[index].get_or_insert_with(|| {
            let theta = self.grid.theta(index);
            let parts: f64 = self.shares.iter().map(|(share, count)| count * libm::lgamma(theta * share)).sum();
            (theta, self.grid.with_prior(libm::lgamma(theta) - parts, index))
        })
    }

    #[inline(always)]
    fn ln_density(&mut self, index: usize, mean_ln_weight: f64) -> f64 {
        let (theta, constant) = self.point(index);
        constant + theta * mean_ln_weight
    }

    /// The density has one narrow peak, so climb to it and weigh only the points around it.
    #[inline(always)]
    fn draw(&mut self, mean_ln_weight: f64, uniform: f64) -> f64 {
        let mut peak = self.ln_density(self.current, mean_ln_weight);
        for direction in [1, -1] {
            while let Some(next) = neighbour(self.current, direction) {
                let density = self.ln_density(next, mean_ln_weight);
                if density <= peak {
                    break;
                }
                (self.current, peak) = (next, density);
            }
        }
        let mut total = 1.0;
        self.window.clear();
        self.window.push((self.current, total));
        for direction in [1, -1] {
            let mut index = self.current;
            while let Some(next) = neighbour(index, direction) {
                let relative = self.ln_density(next, mean_ln_weight) - peak;
                if relative < NEGLIGIBLE {
                    break;
                }
                total += f64::from(exp(relative.min(80.0) as f32));
                self.window.push((next, total));
                index = next;
            }
        }
        let chosen = self.window.partition_point(|&(_, reached)| reached < uniform * total);
        self.current = self.window[chosen].0;
        self.point(self.current).0
    }
}

#[inline(always)]
fn neighbour(index: usize, direction: isize) -> Option<usize> {
    index.checked_add_signed(direction).filter(|&next| next < GRID)
}

#[cfg(test)]
mod tests {
    use statrs::distribution::{Beta, ContinuousCDF};
    use statrs::function::gamma::ln_gamma;

    use super::*;
    use crate::chain::tree::Split;
    use crate::chain::urn::Urn;
    use crate::chain::usage::Usage;
    use crate::kernel::Portable;
    use crate::math::assert_distributed;
    use crate::rule::Rule;

    fn usage(variables: usize, splits: &[u32]) -> Usage {
        let mut usage = Usage::new(variables);
        for &variable in splits {
            usage.add(&Split { variable, rule: Rule::OBSERVED, prior_odds: 1.0, acceptance: 1 });
        }
        usage
    }

    #[test]
    fn each_weight_follows_its_beta_marginal() {
        let base = [1.0, 1.0, 2.0, 1.0, 15.0];
        let settings = Settings { dirichlet_theta: Some(2.0), ..Settings::default() };
        let (mut prior, mut table) = (Dirichlet::new(&base, 5.0, &settings), SplitWeights::new(&base));
        let (usage, mut stream) = (usage(5, &[0, 0, 0, 3]), Stream::new(Portable, 1));
        let mut samples = vec![Vec::new(); 5];
        for _ in 0..40_000 {
            prior.redraw(&usage.used, &mut table, &mut stream);
            let weights: Vec<f64> = prior.ln_weights[..5].iter().map(|&x| f64::from(x).exp()).collect();
            samples
                .iter_mut()
                .zip(&weights)
                .for_each(|(sample, weight)| sample.push(weight / weights.iter().sum::<f64>()));
        }
        for (sample, shape) in samples.into_iter().zip([3.1, 0.1, 0.2, 1.1, 1.5]) {
            let beta = Beta::new(shape, 6.0 - shape).unwrap();
            // Below this, the density is a plain power and the library's own function rounds to zero.
            let power_law = |x: f64| beta.cdf(1e-9) * (x / 1e-9).powf(shape);
            assert_distributed(sample, |x| if x < 1e-9 { power_law(x) } else { beta.cdf(x) });
        }
    }

    #[test]
    fn theta_follows_its_posterior_given_the_counts() {
        let (variables, splits) = (6.0, [0, 0, 0, 0, 1, 1, 1, 2]);
        let (mut prior, mut table) =
            (Dirichlet::new(&[1.0; 6], variables, &Settings::default()), SplitWeights::new(&[1.0; 6]));
        let (usage, mut stream) = (usage(6, &splits), Stream::new(Portable, 2));
        let (mut urn, mut thetas) = (Urn::new(&[1.0; 6], 0, variables, &Settings::default()), Vec::new());
        for _ in 0..200_000 {
            prior.redraw(&usage.used, &mut table, &mut stream);
            (0..10).for_each(|_| urn.redraw_theta(&usage.used, &[1.0; 6], &mut stream));
            thetas.push([prior.theta, urn.theta()]);
        }
        // With s integrated out, the counts are Dirichlet-multinomial.
        let exact = (1..=1000).map(|index| {
            let fraction = f64::from(index) / 1001.0;
            let theta = variables * fraction / (1.0 - fraction);
            let rising = |count: f64| ln_gamma(theta / variables + count) - ln_gamma(theta / variables);
            let ln_likelihood = ln_gamma(theta) - ln_gamma(theta + 8.0) + rising(4.0) + rising(3.0) + rising(1.0);
            (theta, ln_likelihood.exp() / fraction.sqrt())
        });
        let exact: Vec<(f64, f64)> = exact.collect();
        for (limit, way) in [0.7, 1.5, 3.0, 6.5, 20.0].into_iter().flat_map(|limit| [(limit, 0), (limit, 1)]) {
            let mass = |limit: f64| exact.iter().filter(|point| point.0 < limit).map(|point| point.1).sum::<f64>();
            let seen = thetas.iter().filter(|theta| theta[way] < limit).count() as f64 / thetas.len() as f64;
            assert!((seen - mass(limit) / mass(f64::MAX)).abs() < 0.015, "below {limit}: {seen}");
        }
    }
}
