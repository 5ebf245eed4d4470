//! Unordered classes. Each has a sum of trees for itself against the rest, and their chances are scaled to add up to 1.

use anyhow::Result;
use bartsel_coordinator::HeldOut;
use bartsel_sampler::{Dataset, Kind, MISSING, Response, normal_cdf, probit};
use serde::{Deserialize, Serialize};

use super::steps::Steps;
use super::{Draws, Family, Observed, Request, Unit, chance_that, likeliest, measures, probability_columns};
use crate::wording::{listed, quoted};

/// With more, there are too many orders to pay for the choice of one.
const MOST_TO_ORDER: usize = 5;
const ORDERING_ROWS: usize = 5000;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Classes {
    pub(crate) levels: Vec<String>,
}

impl Classes {
    /// Each class against the rest.
    pub(crate) fn responses(&self, observed: &Observed) -> Vec<Response> {
        let against_rest =
            |class| Response::Binary(observed.values.iter().map(|&code| code as usize == class).collect());
        (0..self.levels.len()).map(against_rest).collect()
    }

    /// Classes often lie along one scale, as stages do, and a test along it sees more than one of any single class.
    /// This is the response in the order that the predictors show best, and the number of orders that there were.
    pub(crate) fn ordering(&self, observed: &Observed, data: &Dataset) -> Result<Option<(Response, u32)>> {
        let count = self.levels.len();
        if count > MOST_TO_ORDER {
            return Ok(None);
        }
        let codes: Vec<usize> = observed.values.iter().map(|&code| code as usize).collect();
        let mut shares = vec![0.0; count];
        codes.iter().for_each(|&code| shares[code] += 1.0 / codes.len() as f64);
        let contrasts = contrasts(data, &codes, count);
        let merit = |order: &Vec<usize>| {
            let (mut scores, mut below) = (vec![0.0; count], 0.0);
            for &class in order {
                scores[class] = shares[class].sqrt() * probit(below + shares[class] / 2.0);
                below += shares[class];
            }
            let along = |contrast: &[f64]| contrast.iter().zip(&scores).map(|(a, b)| a * b).sum::<f64>();
            contrasts.iter().map(|contrast| along(contrast).powi(2)).sum::<f64>() / along(&scores)
        };
        let mut orders = orders(count);
        orders.retain(|order| order[0] < order[count - 1]);
        let best = &orders[likeliest(&orders.iter().map(merit).collect::<Vec<_>>())];
        let places: Vec<usize> = codes.iter().filter_map(|code| best.iter().position(|class| class == code)).collect();
        Ok(Some((Steps::of(&places, count)?.1, orders.len() as u32)))
    }
}

fn orders(count: usize) -> Vec<Vec<usize>> {
    let insert =
        |order: Vec<usize>| (0..count).map(move |place| [&order[..place], &[count - 1], &order[place..]].concat());
    if count == 0 { vec![Vec::new()] } else { orders(count - 1).into_iter().flat_map(insert).collect() }
}

/// For each ordered predictor, each class's z-score for its mean bin. One that chance could give is scaled almost away.
fn contrasts(data: &Dataset, codes: &[usize], count: usize) -> Vec<Vec<f64>> {
    let by_chance = count as f64 + 2.0 * libm::log(data.candidates() as f64);
    let contrast = |column: &bartsel_sampler::Column| {
        let rows = column.bins().iter().zip(codes).step_by(codes.len().div_ceil(ORDERING_ROWS));
        let (mut classes, mut squares) = (vec![[0.0; 2]; count], 0.0);
        for (&bin, &code) in rows.filter(|row| *row.0 != MISSING) {
            classes[code] = [classes[code][0] + 1.0, classes[code][1] + f64::from(bin)];
            squares += f64::from(bin).powi(2);
        }
        let [rows, sum] = [0, 1].map(|part| classes.iter().map(|class| class[part]).sum::<f64>());
        let (mean, variance) = (sum / rows, squares / rows - (sum / rows).powi(2));
        let scores: Vec<f64> =
            classes.iter().map(|[rows, sum]| (sum - rows * mean) / (rows * variance).sqrt().max(1e-9)).collect();
        let scale = (1.0 - by_chance / scores.iter().map(|score| score * score).sum::<f64>()).max(1e-6).sqrt();
        scores.iter().map(|score| scale * score).collect::<Vec<_>>()
    };
    let ordered = data.columns()[..data.candidates()].iter().filter(|column| column.kind() != Kind::Categorical);
    ordered.map(contrast).filter(|scores| scores.iter().all(|score| score.is_finite())).collect()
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
        probability_columns(&self.levels)
    }

    fn predict(&self, parts: &mut [Draws], _: &Request) -> (Vec<f64>, Option<usize>) {
        let chances = normalised(parts.iter().map(|draws| draws.chance_above(0.0)));
        let class = likeliest(&chances);
        (chances, Some(class))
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
