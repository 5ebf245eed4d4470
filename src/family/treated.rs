//! A treatment's effect, where that takes the place of the response. It is described, and never predicted.

use super::{Draws, Family, Ratio, Request, Unit};

pub(crate) struct Treated {
    /// In words.
    pub(crate) effect: String,
    /// `Rate` if the effect is a ratio, whose logarithm the trees give.
    pub(crate) unit: Unit,
}

impl Family for Treated {
    fn describe(&self) -> String {
        self.effect.clone()
    }

    fn outcome(&self, _: &str, _: Option<usize>) -> String {
        self.effect.clone()
    }

    fn unit(&self) -> Unit {
        self.unit
    }

    fn ratio(&self) -> Option<Ratio> {
        (self.unit == Unit::Rate).then_some(Ratio::Ratios)
    }

    fn typical(&self, fit: f64, _: f64) -> f64 {
        if self.unit == Unit::Rate { libm::exp(fit.min(100.0)) } else { fit }
    }

    fn averages_fits(&self) -> bool {
        true
    }

    fn columns(&self, _: &Request) -> Vec<String> {
        Vec::new()
    }

    fn predict(&self, _: &mut [Draws], _: &Request) -> (Vec<f64>, Option<usize>) {
        (Vec::new(), None)
    }
}
