//! One of two classes, by the sign of a hidden normal number.

use bartsel_sampler::normal_cdf;
use serde::{Deserialize, Serialize};

use super::{Draws, Family, Request, Unit, chance_that};
use crate::wording::quoted;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Binary {
    pub(crate) positive: String,
    pub(crate) negative: String,
}

impl Family for Binary {
    fn describe(&self) -> String {
        format!("binary, with positive class {}", quoted(&self.positive))
    }

    fn outcome(&self, name: &str, _: Option<usize>) -> String {
        chance_that(name, &self.positive)
    }

    fn unit(&self) -> Unit {
        Unit::Chance
    }

    fn typical(&self, fit: f64, sd: f64) -> f64 {
        normal_cdf(fit / sd)
    }

    fn columns(&self, _: &Request) -> Vec<String> {
        ["probability", "credible_lower", "credible_upper"].map(String::from).into()
    }

    fn predict(&self, parts: &mut [Draws], request: &Request) -> (Vec<f64>, Option<usize>) {
        let draws = &mut parts[0];
        draws.fits.iter_mut().zip(draws.sigmas).for_each(|(fit, sigma)| *fit = normal_cdf(*fit / sigma));
        let (probability, [lower, upper]) = draws.summary(request.tail);
        (vec![probability, lower, upper], Some(usize::from(probability >= 0.5)))
    }

    fn classes(&self) -> Vec<&str> {
        vec![&self.negative, &self.positive]
    }
}
