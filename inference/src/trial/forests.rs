//! Cross-fitted trees: each row is predicted by a chain that has not seen it.

use bartsel_sampler::math::spread;
use bartsel_sampler::{Column, Dataset, Fit, Settings};
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::model::{Sample, blanks_of};
use crate::{Error, TUNING};

const DRAWS: u32 = 25;
/// A row trades its value with this many rows in all, which have much the same shadow.
const BLOCK: usize = 8;
/// To find an effect that no curve shows takes this many times as long, and deeper trees.
const PATIENCE: u32 = 4;

fn chain(sweeps: u32) -> Settings {
    let mut settings = Settings::default();
    (settings.burn_in, settings.draws, settings.thin) = (sweeps / 2, DRAWS, sweeps / 2 / DRAWS);
    settings
}

/// Gives `predict` each fold's rows, and a function from their bins to the mean of the trees that the other rows grew.
/// A subject's rows stay together. On a tall table, the trees grow on evenly spaced rows.
fn cross_fit(
    sample: &Sample,
    columns: &[Column],
    settings: &Settings,
    seed: u64,
    mut predict: impl FnMut(Vec<usize>, &dyn Fn(&[Column]) -> Result<Vec<f64>, Error>) -> Result<(), Error>,
) -> Result<(), Error> {
    let mut folds: Vec<u32> =
        (0..TUNING.folds).cycle().take(sample.subjects().map_or(sample.rows(), |_| sample.subject_count)).collect();
    folds.shuffle(&mut ChaCha8Rng::seed_from_u64(seed));
    let fold_of = |row: usize| folds[sample.subjects().map_or(row, |subjects| subjects[row] as usize)];
    for fold in 0..TUNING.folds {
        let (held_out, training): (Vec<usize>, Vec<usize>) = (0..sample.rows()).partition(|&row| fold_of(row) == fold);
        let training: Vec<usize> =
            spread(training.len(), TUNING.search_rows / 3).map(|place| training[place]).collect();
        let varies = training.iter().any(|&row| sample.y[row] != sample.y[training[0]]);
        if held_out.is_empty() || !varies {
            continue;
        }
        let mut fit = Fit::new(seed.wrapping_add(fold.into()), settings.clone());
        fit.outputs.forest = true;
        let rest = sample.data_of(&training)?;
        let training = Dataset::new(of_rows(columns, &training), rest.response().clone())?
            .with_structure(rest.structure().clone())?;
        let Some(forest) = fit.run(&training, sample.kernel, sample.cancel)?.forest else { continue };
        let mean =
            |columns: &[Column]| forest.predict_mean(&Vec::from_iter(columns.iter().map(Column::bins)), sample.kernel);
        predict(held_out, &mean)?;
    }
    Ok(())
}

/// The trees try a `favourite` as often as all the others together. They must judge values alone, so each blank gets the
/// value of a row that is drawn at random.
fn columns_of(sample: &Sample, variables: &[u32], favourite: Option<u32>, seed: u64) -> Result<Vec<Column>, Error> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let column = |&variable: &u32| {
        let mut column = sample.column(variable).clone();
        if let Some(blanks) = blanks_of(&column) {
            let filled: Vec<usize> = (0..sample.rows()).filter(|&row| blanks.bins()[row] == 0).collect();
            let donor = |row: usize| {
                if blanks.bins()[row] == 0 { row } else { filled[random.random_range(0..filled.len() as u32) as usize] }
            };
            column = column.of_rows(&(0..sample.rows()).map(donor).collect::<Vec<_>>());
        }
        column.with_weight(if Some(variable) == favourite { variables.len() as f64 } else { 1.0 })
    };
    variables.iter().map(column).collect()
}

fn of_rows(columns: &[Column], rows: &[usize]) -> Vec<Column> {
    columns.iter().map(|column| column.of_rows(rows)).collect()
}

/// What trees on all its variables say of the sample's response, scaled by least squares. `None` unless that is clearly
/// better than nothing.
pub(super) fn predictions(sample: &Sample, favourite: Option<u32>, seed: u64) -> Result<Option<Vec<f64>>, Error> {
    let columns = columns_of(sample, &sample.variables().collect::<Vec<_>>(), favourite, seed)?;
    let mut fits = vec![0.0; sample.rows()];
    cross_fit(sample, &columns, &chain(TUNING.sweeps), seed, |rows, mean| {
        let own = mean(&of_rows(&columns, &rows))?;
        let centre = own.iter().sum::<f64>() / own.len() as f64;
        rows.into_iter().zip(own).for_each(|(row, fit)| fits[row] = fit - centre);
        Ok(())
    })?;
    let mut y = sample.data.response().to_numbers();
    let mean = y.iter().sum::<f64>() / y.len() as f64;
    y.iter_mut().for_each(|y| *y -= mean);
    let sum = |left: &[f64], right: &[f64]| bartsel_sampler::math::dot(left, right);
    let (shared, size) = (sum(&fits, &y), sum(&fits, &fits));
    let is_clear = shared > 0.0 && shared * shared * y.len() as f64 > 2.0 * TUNING.least_cost * size * sum(&y, &y);
    Ok(is_clear.then(|| fits.iter().map(|fit| fit * shared / size).collect()))
}

/// For each row, the trees' prediction of the sample's response, less its mean when the row has another's value of `variable` (Tansey et al.
/// 2022). If the variable does nothing, this has a mean of 0 given the others, whatever the trees have learnt.
pub(super) fn direction(
    sample: &Sample,
    variable: u32,
    others: &[u32],
    shadow: Option<u32>,
    seed: u64,
) -> Result<Vec<f32>, Error> {
    let columns = columns_of(sample, &[&[variable], others].concat(), None, seed)?;
    let mut direction = vec![0.0; sample.rows()];
    let mut deep = chain(PATIENCE * TUNING.sweeps);
    deep.split_power /= 2.0;
    cross_fit(sample, &columns, &deep, seed, |mut rows, mean| {
        rows.shuffle(&mut ChaCha8Rng::seed_from_u64(seed));
        if let Some(shadow) = shadow {
            let bins = sample.column(shadow).bins();
            rows.sort_by_key(|&row| bins[row]);
        }
        let (mut seen, mut donors) = (of_rows(&columns, &rows), rows.clone());
        let real = mean(&seen)?;
        for _ in 1..BLOCK {
            donors.chunks_mut(BLOCK).for_each(|block| block.rotate_left(1));
            seen[0] = columns[0].of_rows(&donors);
            for ((&row, real), traded) in rows.iter().zip(&real).zip(mean(&seen)?) {
                direction[row] += real - traded;
            }
        }
        Ok(())
    })?;
    let largest = direction.iter().fold(f64::MIN_POSITIVE, |largest, value: &f64| largest.max(value.abs()));
    Ok(direction.iter().map(|value| (value / largest) as f32).collect())
}
