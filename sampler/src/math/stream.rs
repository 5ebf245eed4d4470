//! A chain's random numbers, made a block at a time.
//!
//! The fit's ChaCha stream seeds sixteen xoshiro128++ generators (Blackman and Vigna 2021) that step
//! together. A probit sweep needs a number for every row, and ChaCha itself would cost as much as
//! the rest of the latent step.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha12Rng;

use super::lanewise::{Aligned, ln, normal_quantile, normal_quantiles, uniform_pair};
use crate::kernel::{BLOCK, Simd};

const GENERATORS: usize = 16;

#[repr(align(64))]
pub(crate) struct Generators([[u32; GENERATORS]; 4]);

impl Generators {
    /// Fills `words`, whose length must be a multiple of 16.
    #[inline(always)]
    pub(crate) fn fill(&mut self, words: &mut [u32]) {
        let [mut a, mut b, mut c, mut d] = self.0;
        for chunk in words.as_chunks_mut::<GENERATORS>().0 {
            for lane in 0..GENERATORS {
                chunk[lane] = a[lane].wrapping_add(d[lane]).rotate_left(7).wrapping_add(a[lane]);
                let shifted = b[lane] << 9;
                c[lane] ^= a[lane];
                d[lane] ^= b[lane];
                b[lane] ^= c[lane];
                a[lane] ^= d[lane];
                c[lane] ^= shifted;
                d[lane] = d[lane].rotate_left(11);
            }
        }
        self.0 = [a, b, c, d];
    }
}

#[repr(C, align(64))]
struct Supply<T> {
    values: [T; BLOCK],
    used: usize,
}

impl<T: Copy + Default> Supply<T> {
    fn empty() -> Self {
        Self { values: [T::default(); BLOCK], used: BLOCK }
    }

    #[inline(always)]
    fn next<S: Simd>(
        &mut self,
        simd: S,
        generators: &mut Generators,
        transform: impl Fn(&[u32; BLOCK], &mut [T; BLOCK]),
    ) -> T {
        if self.used >= BLOCK {
            simd.vectorize(
                #[inline(always)]
                || {
                    let Aligned(words) = &mut Aligned([0; BLOCK]);
                    generators.fill(words);
                    transform(words, &mut self.values);
                },
            );
            self.used = 0;
        }
        self.used += 1;
        self.values[(self.used - 1) % BLOCK]
    }
}

#[inline(always)]
pub(crate) fn to_normal(word: u32) -> f32 {
    let (below, above) = uniform_pair(word);
    normal_quantile(below, above)
}

#[inline(always)]
pub(crate) fn to_ln_uniform(word: u32) -> f32 {
    ln(uniform_pair(word).0)
}

pub(crate) struct Stream<S> {
    simd: S,
    pub(crate) generators: Generators,
    words: Supply<u32>,
    normals: Supply<f32>,
    ln_uniforms: Supply<f32>,
}

impl<S: Simd> Stream<S> {
    pub(crate) fn new(simd: S, seed: u64) -> Self {
        let mut source = ChaCha12Rng::seed_from_u64(seed);
        let generators = Generators([(); 4].map(|()| [(); GENERATORS].map(|()| source.next_u32())));
        Self { simd, generators, words: Supply::empty(), normals: Supply::empty(), ln_uniforms: Supply::empty() }
    }

    #[inline(always)]
    pub(crate) fn word(&mut self) -> u32 {
        self.words.next(self.simd, &mut self.generators, |words, copies| *copies = *words)
    }

    /// Uniform below `bound`, to within `bound` / 2³².
    #[inline(always)]
    pub(crate) fn below(&mut self, bound: usize) -> usize {
        ((u64::from(self.word()) * bound as u64) >> 32) as usize
    }

    pub(crate) fn uniform(&mut self) -> f64 {
        (f64::from(self.word()) + 0.5) / 4_294_967_296.0
    }

    #[inline(always)]
    pub(crate) fn normal(&mut self) -> f64 {
        self.normals
            .next(
                self.simd,
                &mut self.generators,
                #[inline(always)]
                |words, normals| {
                    let [Aligned(below), Aligned(above)] = &mut [Aligned([0.0; BLOCK]); 2];
                    for place in 0..BLOCK {
                        (below[place], above[place]) = uniform_pair(words[place]);
                    }
                    normal_quantiles(below, above, normals);
                },
            )
            .into()
    }

    #[inline(always)]
    pub(crate) fn ln_uniform(&mut self) -> f64 {
        self.ln_uniforms
            .next(
                self.simd,
                &mut self.generators,
                #[inline(always)]
                |words, logarithms| {
                    for place in 0..BLOCK {
                        logarithms[place] = to_ln_uniform(words[place]);
                    }
                },
            )
            .into()
    }

    /// Gamma(`shape`, 1) for a shape above ⅓, by Marsaglia and Tsang (2000). Exact from shape 1.
    pub(crate) fn gamma(&mut self, shape: f64) -> f64 {
        let d = shape - 1.0 / 3.0;
        let c = 1.0 / (9.0 * d).sqrt();
        loop {
            let x = self.normal();
            let root = 1.0 + c * x;
            let v = root * root * root;
            if v > 0.0 && self.ln_uniform() < 0.5 * x * x + d * (1.0 - v + libm::log(v)) {
                return d * v;
            }
        }
    }

    /// Gamma(`shape`, 1) for any shape from 0 up.
    pub(crate) fn any_gamma(&mut self, shape: f64) -> f64 {
        if shape >= 1.0 { self.gamma(shape) } else { self.gamma(shape + 1.0) * libm::pow(self.uniform(), 1.0 / shape) }
    }

    /// A standard normal given that it exceeds `floor` > 0, by Robert (1995).
    pub(crate) fn normal_above(&mut self, floor: f64) -> f64 {
        let rate = 0.5 * (floor + (floor * floor + 4.0).sqrt());
        loop {
            let x = floor - self.ln_uniform() / rate;
            if self.ln_uniform() < -0.5 * (x - rate) * (x - rate) {
                return x;
            }
        }
    }

    /// The same between `floor` > 1 and `ceiling`, from a truncated exponential.
    #[cold]
    pub(crate) fn normal_between(&mut self, floor: f64, ceiling: f64) -> f64 {
        let mass = libm::expm1(-floor * (ceiling - floor));
        loop {
            let excess = -libm::log1p(self.uniform() * mass) / floor;
            if self.ln_uniform() < -0.5 * excess * excess {
                return floor + excess;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use statrs::distribution::{ContinuousCDF, Gamma};

    use super::*;
    use crate::kernel::Portable;
    use crate::math::assert_distributed;
    use crate::normal_cdf;

    fn sample(mut draw: impl FnMut(&mut Stream<Portable>) -> f64) -> Vec<f64> {
        let mut stream = Stream::new(Portable, 3);
        (0..100_000).map(|_| draw(&mut stream)).collect()
    }

    #[test]
    fn each_generator_is_xoshiro128_plus_plus() {
        let mut words = [0; 48];
        Generators([[1; 16], [2; 16], [3; 16], [4; 16]]).fill(&mut words);
        assert_eq!([words[5], words[21], words[37]], [641, 1_573_767, 3_222_811_527]);
    }

    #[test]
    fn draws_follow_their_distributions() {
        assert_distributed(sample(Stream::normal), normal_cdf);
        assert_distributed(sample(Stream::ln_uniform), f64::exp);
        for ceiling in [4.6, f64::INFINITY] {
            let share = |x: f64| (normal_cdf(-4.2) - normal_cdf(-x)) / (normal_cdf(-4.2) - normal_cdf(-ceiling));
            assert_distributed(sample(|stream| stream.normal_between(4.2, ceiling)), share);
        }
        for shape in [0.2, 1.0, 2.5, 250.0] {
            assert_distributed(sample(|stream| stream.any_gamma(shape)), |x| Gamma::new(shape, 1.0).unwrap().cdf(x));
        }
    }
}
