use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha12Rng;

use crate::data::{Dataset, Response};
use crate::error::{Error, require};
use crate::math::spread;

/// A random split into training and test rows. Equal values give equal splits.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Holdout {
    /// Seeds the split.
    pub seed: u64,
    /// The share of rows that train, strictly between 0 and 1.
    pub train_share: f64,
    /// With one seed, folds 0, 1, 2 and so on test different rows, until all have been tested.
    pub fold: u32,
}

impl Holdout {
    /// Trains on `train_share` of the rows.
    pub fn new(seed: u64, train_share: f64) -> Self {
        Self { seed, train_share, fold: 0 }
    }

    /// Whether each row trains.
    #[doc(hidden)]
    pub fn training_rows_of(self, data: &Dataset) -> Result<Vec<bool>, Error> {
        self.training_rows(data.response(), data.structure().subjects.as_deref())
    }

    /// A subject's rows stay together. Otherwise a binary response is split by class, so that both parts have both.
    fn training_rows(self, response: &Response, subjects: Option<&[u32]>) -> Result<Vec<bool>, Error> {
        require(self.train_share > 0.0 && self.train_share < 1.0, "train-share must be strictly between 0 and 1")?;
        let Some(subjects) = subjects else { return self.split(response.strata()) };
        let mut distinct = subjects.to_vec();
        distinct.sort_unstable();
        distinct.dedup();
        let trains = self.split(vec![(0..distinct.len()).collect()])?;
        Ok(subjects.iter().map(|subject| trains[distinct.partition_point(|other| other < subject)]).collect())
    }

    fn split(self, strata: Vec<Vec<usize>>) -> Result<Vec<bool>, Error> {
        let mut is_training = vec![false; strata.iter().map(Vec::len).sum()];
        let mut random = ChaCha12Rng::seed_from_u64(self.seed);
        for mut rows in strata {
            require(rows.len() >= 2, "each class needs at least two rows to be split into training and test rows")?;
            let count = ((rows.len() as f64 * self.train_share).round() as usize).clamp(1, rows.len() - 1);
            rows.shuffle(&mut random);
            let turn = self.fold as usize * (rows.len() - count) % rows.len();
            rows.rotate_right(turn);
            rows[..count].iter().for_each(|&row| is_training[row] = true);
        }
        Ok(is_training)
    }
}

/// Every test row, and about `most` of those that train, if there are more. Classes keep their shares, so that
/// predicted chances hold.
pub(super) fn with_fewer_training_rows(response: &Response, is_training: &[bool], most: usize) -> Option<Vec<usize>> {
    let count = is_training.iter().filter(|&&trains| trains).count();
    let strata = (count > most).then(|| response.strata())?;
    let mut kept: Vec<usize> = (0..is_training.len()).filter(|&row| !is_training[row]).collect();
    for mut rows in strata {
        rows.retain(|&row| is_training[row]);
        kept.extend(spread(rows.len(), (rows.len() * most).div_ceil(count)).map(|place| rows[place]));
    }
    kept.sort_unstable();
    Some(kept)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn five_folds_test_each_row_once() {
        let response = Response::Continuous(vec![0.0; 50]);
        let folds = [0, 1, 2, 3, 4]
            .map(|fold| Holdout { fold, ..Holdout::new(1, 0.8) }.training_rows(&response, None).unwrap());
        assert!((0..50).all(|row| folds.iter().filter(|is_training| !is_training[row]).count() == 1));
    }

    #[test]
    fn a_thinned_fold_predicts_all_its_test_rows_and_keeps_the_share_of_each_class() {
        let bins: Vec<u8> = (0..5000).map(|row| u8::from(row % 2 == 0)).collect();
        let column = crate::Column::from_parts(crate::Kind::Binary, &bins, vec![0; 2]).unwrap();
        let data = Dataset::new(vec![column], Response::Binary((0..5000).map(|row| row % 10 == 0).collect())).unwrap();
        let (mut fit, holdout) = (crate::Fit::new(1, crate::Settings::default()), Holdout::new(1, 0.8));
        (fit.holdout, fit.most_rows, fit.outputs.predictions) = (Some(holdout), Some(1000), true);
        let predictions = fit.run(&data, crate::Kernel::best(), &Default::default()).unwrap().predictions;
        let is_training = holdout.training_rows_of(&data).unwrap();
        assert!(predictions.iter().map(|own| own.0 as usize).eq((0..5000).filter(|&row| !is_training[row])));
        let is_near = |&(row, fit): &(u32, f64)| (crate::normal_cdf(fit) - [0.2, 0.0][row as usize % 2]).abs() < 0.04;
        assert!(predictions.iter().all(is_near));
        assert_eq!(with_fewer_training_rows(data.response(), &is_training, 1000).unwrap().len(), 2000);
    }

    #[test]
    fn a_subject_is_never_split() {
        let (response, subjects) =
            (Response::Continuous(vec![0.0; 50]), (0..50).map(|row| row % 10).collect::<Vec<_>>());
        let is_training = Holdout::new(1, 0.8).training_rows(&response, Some(&subjects)).unwrap();
        assert!(is_training.chunks(10).all(|rows| rows == &is_training[..10]));
        assert_eq!(is_training.iter().filter(|&&trains| trains).count(), 40);
    }

    #[test]
    fn a_rare_class_reaches_both_parts() {
        let response = Response::Binary((0..102).map(|row| row < 2).collect());
        for seed in 0..20 {
            let is_training = Holdout::new(seed, 0.8).training_rows(&response, None).unwrap();
            assert_ne!(is_training[0], is_training[1]);
            assert_eq!(is_training.iter().filter(|&&trains| trains).count(), 81);
        }
    }
}
