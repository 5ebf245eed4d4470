//! A number with normal errors, after any transform.

use bartsel_sampler::normal_cdf;

use super::{Draws, Family, Request, Transform, Unit, with_intervals};

const NEWTON_STEPS: usize = 60;

pub(super) struct Normal(pub(super) Transform);

impl Family for Normal {
    fn describe(&self) -> String {
        "continuous".into()
    }

    fn outcome(&self, name: &str, _: Option<usize>) -> String {
        format!("average {name}")
    }

    fn unit(&self) -> Unit {
        Unit::Amount
    }

    fn typical(&self, fit: f64, sd: f64) -> f64 {
        self.0.mean(fit, sd)
    }

    fn averages_fits(&self) -> bool {
        true
    }

    fn columns(&self, _: &Request) -> Vec<String> {
        with_intervals("mean")
    }

    fn predict(&self, parts: &mut [Draws], &Request { tail, .. }: &Request) -> (Vec<f64>, Option<usize>) {
        let draws = &mut parts[0];
        let [low, high] = [tail, 1.0 - tail].map(|share| self.0.invert(mixture_quantile(draws, share)));
        let (centre, ends) = draws.summary(tail);
        // Under a transform, the mean response depends on the spread as well.
        let (noise, doubt) = draws.variances(centre);
        let [lower, upper] = ends.map(|end| self.0.mean(end, noise.sqrt()));
        (vec![self.0.mean(centre, (noise + doubt).sqrt()), lower, upper, low, high], None)
    }
}

/// A quantile of the equal mixture of N(mean, σ²) over draws. Solving for it needs no random numbers.
pub(super) fn mixture_quantile(Draws { fits: means, sigmas, .. }: &Draws, share: f64) -> f64 {
    let parts = || means.iter().zip(*sigmas);
    let (mut low, mut high) = parts().fold((f64::MAX, f64::MIN), |(low, high), (mean, sigma)| {
        (low.min(mean - 9.0 * sigma), high.max(mean + 9.0 * sigma))
    });
    let mut point = means.iter().sum::<f64>() / means.len() as f64;
    for _ in 0..NEWTON_STEPS {
        let (below, density) = parts().fold((0.0, 0.0), |(below, density), (mean, sigma)| {
            let z = (point - mean) / sigma;
            (below + normal_cdf(z), density + libm::exp(-0.5 * z * z) / (sigma * std::f64::consts::TAU.sqrt()))
        });
        let excess = below - share * means.len() as f64;
        *(if excess > 0.0 { &mut high } else { &mut low }) = point;
        let next = point - excess / density;
        // Newton's error is about the square of its last step.
        if (next - point).abs() < 1e-3 * sigmas[0] {
            return next;
        }
        point = if (low..high).contains(&next) { next } else { low.midpoint(high) };
    }
    point
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn mixture_quantiles_invert_the_mixture() {
        let (means, sigmas) = ([0.0, 0.5, 40.0], [1.0, 3.0, 0.5]);
        for share in [0.001, 0.05, 0.5, 0.7, 0.95] {
            let point = mixture_quantile(&Draws { fits: means.into(), sigmas: &sigmas, exposure: 1.0 }, share);
            let below: f64 =
                means.iter().zip(sigmas).map(|(mean, sigma)| normal_cdf((point - mean) / sigma) / 3.0).sum();
            assert!((below - share).abs() < 1e-6, "{share}: {below}");
        }
    }
}
