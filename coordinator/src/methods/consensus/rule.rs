//! Which variables are selected.

use bartsel_inference::TUNING;
use bartsel_inference::findings::{Finding, distinct_findings};
use bartsel_inference::multiplicity::{chance, q_values};
use serde::Serialize;

use super::Consensus;
use super::evidence::Evidence;
use super::views::View;

/// What [`Consensus`] concludes about one variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Verdict {
    /// The evidence is enough.
    Selected,
    /// There is signal, and some evidence for the variable.
    Uncertain,
    /// Neither.
    NotSelected,
}

/// The outcome of the test for any signal.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SignalTest {
    /// For "no predictor matters".
    pub p_value: f64,
    /// Whether that is within the test's level.
    pub found: bool,
}

impl SignalTest {
    pub(super) fn new(p_value: f64, alpha: f64) -> Self {
        Self { p_value, found: p_value <= alpha }
    }
}

/// What the evidence of all views amounts to. Each list has a value for each candidate.
pub(super) struct Judgement {
    pub(super) signal: SignalTest,
    pub(super) p_values: Vec<f64>,
    pub(super) q_values: Vec<f64>,
    pub(super) probabilities: Vec<f64>,
    pub(super) blank_p_values: Vec<f64>,
    /// The place of the view that shows it best.
    pub(super) views: Vec<usize>,
    /// Those that are selected, the strongest first.
    pub(super) findings: Vec<Finding>,
}

impl Judgement {
    pub(super) fn of(method: &Consensus, views: &[View], evidence: &[Evidence]) -> Self {
        let count = evidence[0].p_values.len();
        let (mut p_values, mut best, mut findings) = (vec![1.0; count], vec![0; count], Vec::new());
        let mut blank_p_values = vec![f64::NAN; count];
        for (place, (View { charge, .. }, own)) in views.iter().zip(evidence).enumerate() {
            let charged = |p_value: f64| (p_value * charge).clamp(0.0, 1.0);
            let leaders = own.findings.iter().map(|finding| (finding.leader(), finding.p_value));
            for (variable, p_value) in own.p_values.iter().copied().enumerate().chain(leaders) {
                if charged(p_value) < p_values[variable] {
                    (p_values[variable], best[variable]) = (charged(p_value), place);
                }
            }
            blank_p_values
                .iter_mut()
                .zip(&own.blank_p_values)
                .for_each(|(least, &own)| *least = least.min(charged(own)));
            findings.extend(own.findings.iter().map(|own| Finding { p_value: charged(own.p_value), ..own.clone() }));
        }

        // A finding counts once, under its likeliest column.
        findings.iter().for_each(|finding| p_values[finding.leader()] = 1.0);
        let mut findings = distinct_findings(findings);
        findings.iter().for_each(|finding| p_values[finding.leader()] = finding.p_value);
        // No other variable has been through the last test, so none may pass for selected.
        let confirmed = q_values(&p_values);
        let mut q_values: Vec<f64> = confirmed.iter().map(|q_value| q_value.max(method.promise().next_up())).collect();
        findings.iter().for_each(|finding| q_values[finding.leader()] = confirmed[finding.leader()]);

        let found = q_values.iter().filter(|&&q_value| q_value <= TUNING.promise / 2.0).count();
        let mut probabilities: Vec<f64> = p_values.iter().map(|&p_value| chance(p_value, found, count)).collect();
        findings.iter().for_each(|finding| probabilities[finding.leader()] = 0.0);
        for Finding { p_value, columns, .. } in &findings {
            for &(column, share) in columns {
                let own = &mut probabilities[column as usize];
                *own = own.max(share * chance(*p_value, found, count));
            }
        }

        let signal = SignalTest::new(q_values.iter().copied().fold(1.0, f64::min), method.rate());
        findings.retain(|finding| q_values[finding.leader()] <= method.rate());
        Self { signal, p_values, q_values, probabilities, blank_p_values, views: best, findings }
    }

    /// One for each value of `inclusion`, which has the covariates too.
    pub(super) fn verdicts(&self, method: &Consensus, inclusion: &[f64]) -> Vec<Verdict> {
        let is_uncertain = |place: usize| {
            self.q_values.get(place).is_some_and(|&own| own <= TUNING.promise || inclusion[place] >= method.threshold)
        };
        let verdict =
            |place| if self.signal.found && is_uncertain(place) { Verdict::Uncertain } else { Verdict::NotSelected };
        let mut verdicts: Vec<Verdict> = (0..inclusion.len()).map(verdict).collect();
        self.findings.iter().for_each(|finding| verdicts[finding.leader()] = Verdict::Selected);
        verdicts
    }

    pub(super) fn telling_blanks(&self, method: &Consensus) -> Vec<usize> {
        let tested = || self.blank_p_values.iter().copied().enumerate().filter(|entry| !entry.1.is_nan());
        let q_values = q_values(&tested().map(|entry| entry.1).collect::<Vec<_>>());
        tested().zip(q_values).filter(|entry| entry.1 <= method.rate()).map(|entry| entry.0.0).collect()
    }

    pub(super) fn gaps(&self) -> Vec<[usize; 2]> {
        self.findings.iter().flat_map(|own| own.gaps.iter().map(|&gap| [own.leader(), gap as usize])).collect()
    }

    /// Each selected variable that may only sum up others, with those of its shadow or its blend. A credible set that
    /// holds one of a blend's says so already, and the shadow has any that are selected.
    pub(super) fn sums(&self, evidence: &[Evidence]) -> Vec<(usize, Vec<usize>)> {
        let of_finding = |finding: &Finding| {
            if finding.sources.len() > 1 {
                return Some((finding.leader(), finding.sources.iter().map(|&source| source as usize).collect()));
            }
            let blend = evidence[self.views[finding.leader()]].blends.iter().find(|own| own.of == finding.tested)?;
            let mut sources: Vec<usize> = blend.sources.iter().map(|&source| source as usize).collect();
            let is_told = finding.credible_set().any(|column| sources.contains(&column));
            sources.retain(|&source| self.findings.iter().all(|own| own.leader() != source));
            (!is_told && sources.len() > 1).then(|| (finding.leader(), sources))
        };
        self.findings.iter().filter_map(of_finding).collect()
    }

    /// The likeliest columns of the `most` strongest findings, in column order.
    pub(super) fn leaders(&self, most: usize) -> Vec<usize> {
        let mut leaders: Vec<usize> = self.findings.iter().take(most).map(|own| own.leader()).collect();
        leaders.sort_unstable();
        leaders
    }

    /// The credible sets that have more than one member, each in column order.
    pub(super) fn groups(&self) -> Vec<Vec<usize>> {
        let mut groups: Vec<Vec<usize>> = self.findings.iter().map(|own| own.credible_set().collect()).collect();
        groups.retain(|group| group.len() > 1);
        groups.iter_mut().for_each(|group| group.sort_unstable());
        groups.sort();
        groups
    }
}
