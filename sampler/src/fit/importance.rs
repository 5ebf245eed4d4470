//! The paper's measures of importance (Luo and Daniels, definitions 2.1, 3.2 and 3.3).

use crate::chain::Used;
use crate::data::Column;

/// Means over a chain's draws, one value for each of the fit's columns.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Importance {
    /// Splits on the variable.
    pub splits: Vec<f32>,
    /// Its share of all splits: the variable inclusion proportion.
    pub vip: Vec<f32>,
    /// Its share of the splits on variables of its own type.
    pub within_type_vip: Vec<f32>,
    /// Its share of the mean Metropolis acceptance probabilities.
    pub mi: Vec<f32>,
    /// Whether any tree uses it: the marginal posterior inclusion probability.
    pub mpvip: Vec<f32>,
    /// For a sparse fit, the places that the lists are for, in rising order. Any other column has zeros.
    #[doc(hidden)]
    pub used: Vec<u32>,
}

pub(super) struct ImportanceSums {
    kinds: Vec<u8>,
    /// In the order of the fields of `Importance`.
    sums: Vec<[f64; 5]>,
}

impl ImportanceSums {
    pub(super) fn new(columns: &[&Column]) -> Self {
        Self { kinds: columns.iter().map(|column| column.kind() as u8).collect(), sums: vec![[0.0; 5]; columns.len()] }
    }

    pub(super) fn add_draw(&mut self, used: &[Used]) {
        // There are three kinds. A fourth place lets `% 4` stand in for a bounds check.
        let (mut splits_by_kind, mut acceptance) = ([0; 4], 0.0);
        for used in used {
            splits_by_kind[usize::from(self.kinds[used.variable as usize]) % 4] += used.splits;
            acceptance += used.mean_acceptance;
        }
        let per_split = 1.0 / f64::from(splits_by_kind.iter().sum::<u32>());
        let per_split_of_kind = splits_by_kind.map(|splits| 1.0 / f64::from(splits));
        let per_acceptance = if acceptance > 0.0 { 1.0 / acceptance } else { 0.0 };
        for used in used {
            let (variable, splits) = (used.variable as usize, f64::from(used.splits));
            let within_type = splits * per_split_of_kind[usize::from(self.kinds[variable]) % 4];
            let scores = [splits, splits * per_split, within_type, used.mean_acceptance * per_acceptance, 1.0];
            self.sums[variable].iter_mut().zip(scores).for_each(|(sum, score)| *sum += score);
        }
    }

    pub(super) fn means(&self, draws: u32, every_measure: bool, sparse: bool) -> Importance {
        let listed = (0..).zip(&self.sums).filter(|entry| !sparse || entry.1[0] > 0.0);
        let (mut used, sums): (Vec<u32>, Vec<&[f64; 5]>) = listed.unzip();
        if !sparse {
            used = Vec::new();
        }
        let mean = |measure: usize| sums.iter().map(|sums| (sums[measure] / f64::from(draws)) as f32).collect();
        if !every_measure {
            return Importance { splits: mean(0), used, ..Importance::default() };
        }
        Importance { splits: mean(0), vip: mean(1), within_type_vip: mean(2), mi: mean(3), mpvip: mean(4), used }
    }
}
