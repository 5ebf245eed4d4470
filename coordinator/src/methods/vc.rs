//! Clustering of split counts (Ye and Li 2025, arXiv:2509.07121).

use bartsel_sampler::Settings;
use serde::Serialize;

use super::measures::{SPLITS, across, diagnose, require_chains, score_of, traced_fit};
use super::{Feature, Procedure, Selection};
use crate::error::Error;
use crate::job::Job;
use crate::stage::Stage;
use crate::statistics::{mean, quantile, sorted, unit_vector};

/// The table of distances then takes 800 MB.
const MAX_PREDICTORS: usize = 20_000;
/// The clustering waits on memory, which differs little between machines.
const SECONDS_A_PAIR: f64 = 1e-7;

/// Splits the variables into two clusters by their use in Dirichlet chains. It never selects nothing.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Vc {
    /// How many chains.
    pub chains: u32,
}

impl Default for Vc {
    fn default() -> Self {
        Self { chains: 10 }
    }
}

impl Procedure for Vc {
    fn takes(&self) -> &'static [Feature] {
        &[Feature::Subjects, Feature::Weights, Feature::Bounds]
    }

    fn validate(&self) -> Result<(), Error> {
        require_chains("chains", self.chains, 1)
    }

    fn plan(&self, settings: &Settings, predictors: usize) -> Vec<Stage> {
        let pairs = (predictors as u64).pow(2) / 2;
        let chains = Stage::new(self.chains, traced_fit(settings)).keeping(size_of::<f32>() as u64 * pairs);
        vec![Stage { serial_seconds: SECONDS_A_PAIR * pairs as f64, ..chains }]
    }

    fn run(&self, job: &Job) -> Result<Selection, Error> {
        if job.width() > MAX_PREDICTORS {
            return Err(Error::Invalid(format!("vc can cluster at most {MAX_PREDICTORS} predictors; use consensus")));
        }
        let chains = job.run_chains("chain", self.chains, &traced_fit(&job.settings))?;
        let splits = |chain| (0..job.width()).map(|variable| score_of(chain, SPLITS, variable)).collect::<Vec<_>>();
        let chain_ranks: Vec<Vec<f64>> = chains.iter().map(|chain| ranks(&splits(chain))).collect();
        let of_ranks = |summarise: fn(&[f64]) -> f64| -> Vec<f64> {
            let of_variable = |variable: usize| summarise(&chain_ranks.iter().map(|r| r[variable]).collect::<Vec<_>>());
            (0..job.width()).map(of_variable).collect()
        };
        let features = [
            ("splits", across(job, &chains, SPLITS, mean)),
            ("splits_lower_quartile", across(job, &chains, SPLITS, |counts| quantile(counts, 0.25))),
            ("mean_rank", of_ranks(mean)),
            ("rank_upper_quartile", of_ranks(|ranks| quantile(ranks, 0.75))),
        ];
        let standardise = |values: &[f64]| unit_vector(&values.iter().map(|&x| libm::log1p(x)).collect::<Vec<_>>());
        let axes = features.each_ref().map(|feature| standardise(&feature.1));
        let points: Vec<[f64; 4]> =
            (0..job.width()).map(|variable| axes.each_ref().map(|axis| axis[variable])).collect();

        let with_first = two_clusters(&points);
        let mean_count = |side: bool| {
            let members = features[0].1.iter().zip(&with_first).filter(|member| *member.1 == side);
            mean(&members.map(|member| *member.0).collect::<Vec<_>>())
        };
        let winner = job.width() == 1 || mean_count(true) >= mean_count(false);
        let selection = Selection::new("vc", with_first.iter().map(|&side| side == winner).collect());
        let selection =
            features.into_iter().fold(selection, |selection, (name, values)| selection.with_score(name, values));
        Ok(selection.with_diagnostics(diagnose(job, &chains)))
    }
}

/// 1 for the largest count, with ties averaged.
fn ranks(counts: &[f32]) -> Vec<f64> {
    let falling: Vec<f64> = counts.iter().map(|&count| -f64::from(count)).collect();
    let order = sorted(&falling);
    let rank =
        |x: &f64| (order.partition_point(|other| other < x) + order.partition_point(|other| other <= x) + 1) as f64;
    falling.iter().map(|x| rank(x) / 2.0).collect()
}

/// Whether each point falls with the first when average linkage is cut into two clusters.
fn two_clusters(points: &[[f64; 4]]) -> Vec<bool> {
    let count = points.len();
    let between =
        |a: &[f64; 4], b: &[f64; 4]| a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum::<f64>().sqrt() as f32;
    let mut distances: Vec<f32> =
        (0..count).flat_map(|a| (a + 1..count).map(move |b| between(&points[a], &points[b]))).collect();
    let mut sides = vec![true; count];
    if count > 1 {
        let tree = kodama::linkage(&mut distances, count, kodama::Method::Average);
        // Step i joins two clusters into cluster `count + i`. The last join is the one to undo.
        let mut pending = vec![tree[count - 2].cluster2];
        while let Some(cluster) = pending.pop() {
            match cluster.checked_sub(count) {
                Some(step) => pending.extend([tree[step].cluster1, tree[step].cluster2]),
                None => sides[cluster] = false,
            }
        }
    }
    sides.iter().map(|&side| side == sides[0]).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ties_share_their_ranks() {
        assert_eq!(ranks(&[0.0, 5.0, 0.0, 2.0]), [3.5, 1.0, 3.5, 2.0]);
    }

    #[test]
    fn clusters_are_cut_by_average_distance_and_not_by_the_widest_gap() {
        let points = [0.0, 1.0, 2.5, 4.7, 6.7, 7.0, 9.4].map(|x| [x, 0.0, 0.0, 0.0]);
        assert_eq!(two_clusters(&points), [true, true, true, false, false, false, false]);
        assert_eq!(two_clusters(&points[..1]), [true]);
    }
}
