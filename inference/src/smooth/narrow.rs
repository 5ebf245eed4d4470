//! Runs a step on the few columns of a wide table that it needs.

use std::ops::Range;

use super::{Aim, Findings, Step, Term, variables_of};
use crate::Error;
use bartsel_sampler::Dataset;

/// The table's place of each column that a step sees, in rising order.
pub(super) struct Places(Vec<u32>);

impl Places {
    pub(super) fn of(step: &Step, data: &Dataset) -> Self {
        let mut places = variables_of(&step.model);
        places.extend(step.among.iter().flatten());
        match &step.aim {
            Aim::Search(leads) => places.extend(variables_of(leads)),
            Aim::Scan { left, right, .. } => places.extend(left.clone().chain(right.clone())),
            Aim::Test(span) | Aim::Sieve(span) => places.extend(span.clone()),
            Aim::Lookalikes { of, span } => places.extend(span.clone().chain(of.iter().copied())),
        }
        places.extend(data.candidates() as u32..data.columns().len() as u32);
        places.sort_unstable();
        places.dedup();
        // A data set needs a candidate.
        if places.first().is_none_or(|&first| first as usize >= data.candidates()) {
            places.insert(0, 0);
        }
        Self(places)
    }

    pub(super) fn data(&self, all: &Dataset) -> Result<Dataset, Error> {
        let candidates = self.0.iter().map(|&place| place as usize).filter(|&place| place < all.candidates());
        all.of_candidates(&candidates.collect::<Vec<_>>())
    }

    pub(super) fn narrow(&self, step: &Step) -> Step {
        let place = |variable: u32| self.0.partition_point(|&other| other < variable) as u32;
        let terms = |terms: &[Term]| terms.iter().map(|term| term.renamed(place)).collect::<Vec<_>>();
        let span = |span: &Range<u32>| place(span.start)..place(span.end);
        let work = match &step.aim {
            Aim::Search(leads) => Aim::Search(terms(leads)),
            Aim::Scan { left, right, triples } => Aim::Scan { left: span(left), right: span(right), triples: *triples },
            Aim::Test(variables) => Aim::Test(span(variables)),
            Aim::Sieve(variables) => Aim::Sieve(span(variables)),
            Aim::Lookalikes { of, span: variables } => {
                Aim::Lookalikes { of: of.iter().copied().map(place).collect(), span: span(variables) }
            }
        };
        Step::new(&terms(&step.model), work)
    }

    pub(super) fn widen(&self, mut findings: Findings) -> Findings {
        let variable = |place: u32| self.0[place as usize];
        findings.terms.iter_mut().for_each(|entry| entry.0 = entry.0.renamed(variable));
        for rival in findings.trials.iter_mut().flat_map(|trial| &mut trial.rivals) {
            rival.variable = variable(rival.variable);
        }
        for found in &mut findings.lookalikes {
            (found.of, found.variable) = (variable(found.of), variable(found.variable));
        }
        findings
    }
}
