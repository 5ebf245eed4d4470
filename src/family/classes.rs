//! Unordered classes. Each has a sum of trees for itself against the rest, and their chances are scaled to add up to 1.

use bartsel_coordinator::HeldOut;
use bartsel_sampler::{Response, normal_cdf};
use serde::{Deserialize, Serialize};

use super::{Draws, Family, Observed, Request, Unit, chance_that, class_columns, likeliest, measures};
use crate::wording::{listed, quoted};

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Classes {
    pub(crate) levels: Vec<String>,
}

fn normalised(chances: impl Iterator<Item = f64>) -> Vec<f64> {
    let chances: Vec<f64> = chances.map(|chance| chance.max(1e-300)).collect();
    let total: f64 = chances.iter().sum();
    chances.iter().map(|chance| chance / total).collect()
}

impl Family for Classes {
    fn describe(&self) -> String {
        let levels = listed(self.levels.iter().map(|level| quoted(level)), 8);
        format!("one of {} classes in no order: {levels}", self.levels.len())
    }

    fn outcome(&self, name: &str, part: Option<usize>) -> String {
        part.map_or(format!("the chance of a class of {name}"), |part| chance_that(name, &self.levels[part]))
    }

    fn unit(&self) -> Unit {
        Unit::Chance
    }

    fn typical(&self, fit: f64, sd: f64) -> f64 {
        normal_cdf(fit / sd)
    }

    fn columns(&self, _: &Request) -> Vec<String> {
        class_columns("probability", &self.levels)
    }

    fn predict(&self, parts: &mut [Draws], _: &Request) -> (Vec<f64>, Option<usize>) {
        let chances = normalised(parts.iter().map(|draws| draws.chance_above(0.0)));
        let class = likeliest(&chances);
        (chances, Some(class))
    }

    fn draw(&self, parts: &[Draws], draw: usize, _: &Request) -> Vec<f64> {
        normalised(parts.iter().map(|part| self.typical(part.fits[draw], part.sigmas[draw])))
    }

    fn drawn_columns(&self, name: &str, _: &Request) -> Vec<String> {
        class_columns(name, &self.levels)
    }

    /// Each class against the rest.
    fn responses(&self, observed: &Observed) -> Vec<Response> {
        let against_rest =
            |class| Response::Binary(observed.values.iter().map(|&code| code as usize == class).collect());
        (0..self.levels.len()).map(against_rest).collect()
    }

    fn parts(&self) -> usize {
        self.levels.len()
    }

    fn classes(&self) -> Vec<&str> {
        self.levels.iter().map(String::as_str).collect()
    }

    fn measures(&self, observed: &Observed, parts: &[HeldOut]) -> Vec<(&'static str, f64)> {
        measures::of_classes(observed, parts, |row| {
            normalised(parts.iter().map(|part| self.typical(part.fits[row], part.sigma)))
        })
    }

    fn is_sound(&self) -> bool {
        !self.levels.is_empty()
    }
}
