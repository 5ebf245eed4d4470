//! Summaries of the posterior at new rows.

use anyhow::{Context, Result};
use bartsel_sampler::{Kernel, normal_cdf};
use serde::Serialize;
use serde_json::json;

use super::Model;
use crate::error::{is_refusal, refuse};
use crate::options::Task;
use crate::output::{self, FORMAT, Grid};
use crate::wording::counted;
use crate::{Error, Format, Options, Table};

/// The trees take a block of this many rows for the price of one.
const ROWS_AT_ONCE: usize = 256;
const NEWTON_STEPS: usize = 60;

#[derive(Serialize)]
#[serde(untagged)]
enum Prediction {
    Continuous { mean: f64, credible_lower: f64, credible_upper: f64, prediction_lower: f64, prediction_upper: f64 },
    Binary { probability: f64, credible_lower: f64, credible_upper: f64, class: String },
}

/// A prediction for each row, in order.
#[non_exhaustive]
pub struct Predictions {
    rows: Vec<Prediction>,
    level: f64,
    /// What was read.
    pub notes: Vec<String>,
    /// Where the model had to guess, as at a level that it has never seen.
    pub warnings: Vec<String>,
}

impl Predictions {
    /// The columns of numbers, by name. A binary response has `probability`, and any other `mean`, each with its
    /// `credible_lower` and `credible_upper`. A new number should lie from `prediction_lower` to `prediction_upper`.
    pub fn numbers(&self) -> Vec<(&'static str, Vec<f64>)> {
        let values = |row: &Prediction| match *row {
            Prediction::Continuous { mean, credible_lower, credible_upper, prediction_lower, prediction_upper } => {
                [mean, credible_lower, credible_upper, prediction_lower, prediction_upper]
            }
            Prediction::Binary { probability, credible_lower, credible_upper, .. } => {
                [probability, credible_lower, credible_upper, 0.0, 0.0]
            }
        };
        let names: &[&str] = match self.rows.first() {
            Some(Prediction::Binary { .. }) => &["probability", "credible_lower", "credible_upper"],
            _ => &["mean", "credible_lower", "credible_upper", "prediction_lower", "prediction_upper"],
        };
        names
            .iter()
            .enumerate()
            .map(|(place, &name)| (name, self.rows.iter().map(|row| values(row)[place]).collect()))
            .collect()
    }

    /// Each row's likelier class. It is empty unless the response is binary.
    pub fn classes(&self) -> Vec<&str> {
        self.rows
            .iter()
            .filter_map(|row| if let Prediction::Binary { class, .. } = row { Some(&**class) } else { None })
            .collect()
    }

    /// As text.
    pub fn render(&self, format: Format) -> String {
        if format != Format::Json {
            return Grid::of(&self.rows).render(format);
        }
        output::json(
            &json!({ "format": FORMAT, "level": self.level, "predictions": self.rows, "warnings": self.warnings }),
        )
    }
}

impl Model {
    /// Predicts each row of a table that was read with [`Model::reading`]. Its columns are matched by name.
    pub fn predict(&self, table: Table, options: &Options) -> Result<Predictions, Error> {
        options.validate(Task::Predict)?;
        let predict = || {
            let (level, threads) = (Options::or_declared(options.level, "level"), options.thread_count());
            if !(0.01..=0.9999).contains(&level) {
                refuse!("--level must be between 0.01 and 0.9999, not {level}");
            }
            if threads == 0 {
                refuse!("--threads 0 leaves nothing to predict with");
            }
            let notes = [&[format!("read {}", counted(table.rows, "row"))], &table.notes[..]].concat();
            let mut warnings = Vec::new();
            let columns = self.bin(&table, &mut warnings);
            let columns = if let Some(place) = table.origin() { columns.context(place)? } else { columns? };
            drop(table);
            match self.summarise_all(&columns, level, Options::kernel()?, threads) {
                Err(error) if is_refusal(&error) => refuse!("{}: this model is damaged ({error})", self.name),
                rows => Ok(Predictions { rows: rows?, level, notes, warnings }),
            }
        };
        predict().map_err(|error| Error::of(error, options.dialect))
    }

    /// Bins the model's predictors, which are found by name.
    fn bin(&self, table: &Table, warnings: &mut Vec<String>) -> Result<Vec<Vec<u8>>> {
        let bin = |input: &super::Input| {
            input.encoding.apply(table, table.find(&input.name).context("the model needs every predictor")?, warnings)
        };
        self.predictors.iter().map(bin).collect()
    }

    /// Each interval holds `level` of the posterior, and leaves equal tails.
    fn summarise_all(
        &self,
        columns: &[Vec<u8>],
        level: f64,
        kernel: Kernel,
        threads: usize,
    ) -> Result<Vec<Prediction>> {
        let rows = columns.first().map_or(0, Vec::len);
        let sigmas: Vec<f64> = self.forests.iter().flat_map(|forest| forest.sigmas()).copied().collect();
        let predict_block = |start: usize| -> Result<Vec<Prediction>> {
            let block: Vec<&[u8]> =
                columns.iter().map(|column| &column[start..rows.min(start + ROWS_AT_ONCE)]).collect();
            let chains: Vec<_> =
                self.forests.iter().map(|forest| forest.predict(&block, kernel)).collect::<Result<_, _>>()?;
            let draws = |row: usize| chains.iter().flat_map(|chain| &chain[row]).copied().collect();
            Ok((0..block[0].len()).map(|row| self.summarise(draws(row), &sigmas, (1.0 - level) / 2.0)).collect())
        };
        let starts: Vec<usize> = (0..rows).step_by(ROWS_AT_ONCE).collect();
        let predict_share = |starts: &[usize]| starts.iter().copied().map(predict_block).collect::<Result<Vec<_>>>();
        std::thread::scope(|scope| {
            let shares = starts.chunks(starts.len().div_ceil(threads).max(1));
            let running: Vec<_> = shares.map(|share| scope.spawn(move || predict_share(share))).collect();
            let mut predictions = Vec::with_capacity(rows);
            for thread in running {
                let blocks = thread.join().map_err(|_| anyhow::anyhow!("prediction hit a bug"))??;
                predictions.extend(blocks.into_iter().flatten());
            }
            Ok(predictions)
        })
    }

    fn summarise(&self, mut draws: Vec<f64>, sigmas: &[f64], tail: f64) -> Prediction {
        let Some([negative, positive]) = self.response.classes() else {
            let [prediction_lower, prediction_upper] =
                [tail, 1.0 - tail].map(|share| self.transform.invert(mixture_quantile(&draws, sigmas, share)));
            let (centre, ends) = mean_and_interval(&mut draws, tail);
            // Under a transform, the mean response depends on the spread as well.
            let noise = sigmas.iter().map(|sigma| sigma * sigma).sum::<f64>() / sigmas.len() as f64;
            let doubt = draws.iter().map(|draw| (draw - centre) * (draw - centre)).sum::<f64>() / draws.len() as f64;
            let mean = self.transform.mean(centre, (noise + doubt).sqrt());
            let [credible_lower, credible_upper] = ends.map(|end| self.transform.mean(end, noise.sqrt()));
            return Prediction::Continuous { mean, credible_lower, credible_upper, prediction_lower, prediction_upper };
        };
        draws.iter_mut().for_each(|draw| *draw = normal_cdf(*draw));
        let (probability, [credible_lower, credible_upper]) = mean_and_interval(&mut draws, tail);
        let class = if probability >= 0.5 { positive } else { negative }.into();
        Prediction::Binary { probability, credible_lower, credible_upper, class }
    }
}

fn mean_and_interval(draws: &mut [f64], tail: f64) -> (f64, [f64; 2]) {
    let (mean, last) = (draws.iter().sum::<f64>() / draws.len() as f64, draws.len() - 1);
    let outside = (tail * last as f64).round() as usize;
    (mean, [outside, last - outside].map(|rank| *draws.select_nth_unstable_by(rank, f64::total_cmp).1))
}

/// A quantile of the equal mixture of N(mean, σ²) over draws. Solving for it needs no random numbers.
fn mixture_quantile(means: &[f64], sigmas: &[f64], share: f64) -> f64 {
    let parts = || means.iter().zip(sigmas);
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
            let point = mixture_quantile(&means, &sigmas, share);
            let below: f64 =
                means.iter().zip(sigmas).map(|(mean, sigma)| normal_cdf((point - mean) / sigma) / 3.0).sum();
            assert!((below - share).abs() < 1e-6, "{share}: {below}");
        }
    }
}
