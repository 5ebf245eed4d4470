//! Ordered classes, such as grades.

use anyhow::Result;
use bartsel_coordinator::HeldOut;
use bartsel_sampler::{Response, normal_cdf};
use serde::{Deserialize, Serialize};

use super::steps::Steps;
use super::{Draws, Family, Observed, Reader, Request, Unit, chance_that, class_columns, likeliest, measures};
use crate::wording::{listed, quoted};

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Ordinal {
    /// The lowest first.
    levels: Vec<String>,
    cuts: Steps,
}

impl Ordinal {
    pub(super) fn new(reader: &Reader, levels: Vec<String>, codes: &[usize]) -> Result<(Self, Response)> {
        let (cuts, response) = Steps::of(reader, codes, levels.len())?;
        Ok((Self { levels, cuts }, response))
    }

    /// Effects are told at the cut that divides the rows most evenly.
    fn middle(&self) -> usize {
        likeliest(&self.cuts.0.iter().map(|cut| -cut.abs()).collect::<Vec<_>>())
    }
}

impl Family for Ordinal {
    fn describe(&self) -> String {
        format!("ordinal, rising through {}", listed(self.levels.iter().map(|level| quoted(level)), 8))
    }

    fn outcome(&self, name: &str, _: Option<usize>) -> String {
        let is_last = self.middle() + 2 == self.levels.len();
        chance_that(name, &self.levels[self.middle() + 1]) + if is_last { "" } else { " or above" }
    }

    fn unit(&self) -> Unit {
        Unit::Chance
    }

    fn typical(&self, fit: f64, sd: f64) -> f64 {
        normal_cdf((fit - self.cuts.0[self.middle()]) / sd)
    }

    fn columns(&self, _: &Request) -> Vec<String> {
        class_columns("probability", &self.levels)
    }

    fn predict(&self, parts: &mut [Draws], _: &Request) -> (Vec<f64>, Option<usize>) {
        let chances = self.cuts.chances(|bound| parts[0].chance_above(bound));
        let class = likeliest(&chances);
        (chances, Some(class))
    }

    fn draw(&self, parts: &[Draws], draw: usize, _: &Request) -> Vec<f64> {
        self.cuts.chances_at(parts[0].fits[draw], parts[0].sigmas[draw])
    }

    fn drawn_columns(&self, name: &str, _: &Request) -> Vec<String> {
        class_columns(name, &self.levels)
    }

    fn classes(&self) -> Vec<&str> {
        self.levels.iter().map(String::as_str).collect()
    }

    fn measures(&self, observed: &Observed, parts: &[HeldOut]) -> Vec<(&'static str, f64)> {
        let mut all =
            measures::of_classes(observed, parts, |row| self.cuts.chances_at(parts[0].fits[row], parts[0].sigma));
        all.push(("concordance", measures::concordance(observed, &parts[0].fits)));
        all
    }

    fn is_sound(&self) -> bool {
        !self.cuts.0.is_empty() && self.levels.len() == self.cuts.0.len() + 1
    }
}
