//! From tested variables to findings: what each must add something to, and which columns it may be.

use crate::model::distinct;
use crate::multiplicity::{bar, cost_of_choosing, rising_order};
use crate::{Aim, Answer, Case, Lookalike, Step, TUNING, Term, variables_of};

/// A credible set holds the driver with this probability.
const COVERAGE: f64 = 0.95;

/// Evidence that something drives the response, and the columns that it may be.
#[derive(Clone, Debug, PartialEq)]
pub struct Finding {
    /// The variable that was tested.
    pub tested: u32,
    pub p_value: f64,
    /// Each with its chance of being the driver, if there is one. The likeliest is first.
    pub columns: Vec<(u32, f64)>,
    /// Columns that it may only stand in for, where they are blank.
    pub gaps: Vec<u32>,
    /// Those of its shadow, if that took much of its effect.
    pub sources: Vec<u32>,
}

impl Finding {
    /// From the answer to a case.
    pub fn of(answer: &Answer) -> Self {
        let (variable, p_value) = answer.p_values[0];
        let mut columns = if answer.shares.is_empty() { vec![(variable, 1.0)] } else { answer.shares.clone() };
        columns.sort_by(|a, b| b.1.total_cmp(&a.1).then(a.0.cmp(&b.0)));
        let sources = answer.blends.iter().flat_map(|blend| &blend.sources).copied().collect();
        Self { tested: variable, p_value, columns, gaps: answer.gaps.clone(), sources }
    }

    pub fn leader(&self) -> usize {
        self.columns[0].0 as usize
    }

    /// The fewest columns that hold the driver with a probability of 95%. Exact copies go together.
    pub fn credible_set(&self) -> impl Iterator<Item = usize> {
        let mut held = 0.0;
        let is_last = |column: &&(u32, f64)| {
            held += column.1;
            held >= COVERAGE
        };
        let least = self.columns.iter().find(is_last).map_or(0.0, |column| column.1);
        self.columns.iter().filter(move |column| column.1 >= least).map(|column| column.0 as usize)
    }
}

/// The variables that may be findings, and all that is known of them.
pub struct Candidates {
    model: Vec<Term>,
    /// The rate at which a variable could join it.
    promise: f64,
    /// Those that may act in a way that no curve shows.
    suspects: Vec<u32>,
    /// Those that did poorly in their own tests.
    lapsed: Vec<u32>,
    /// The model's variables and the suspects, in rising order and without covariates.
    pub variables: Vec<u32>,
    /// For every column of the table that is no covariate.
    pub p_values: Vec<f64>,
    /// The closest first.
    pub lookalikes: Vec<Lookalike>,
}

impl Candidates {
    pub fn new(model: Vec<Term>, promise: f64, p_values: Vec<f64>, suspects: Vec<u32>) -> Self {
        let mut variables =
            variables_of(&model.iter().copied().chain(suspects.iter().copied().map(Term::main)).collect::<Vec<_>>());
        variables.retain(|&variable| (variable as usize) < p_values.len());
        Self { model, promise, suspects, lapsed: Vec::new(), variables, p_values, lookalikes: Vec::new() }
    }

    /// Those that the model has, and those that it lacks.
    pub fn members_and_outsiders(&self) -> (Vec<u32>, Vec<u32>) {
        self.variables.iter().partition(|&&variable| self.model.iter().any(|term| term.has(variable)))
    }

    /// Whether some variable shows promise, but found no room in the model.
    pub fn is_crowded(&self) -> bool {
        let members = self.members_and_outsiders().0;
        let promising = rising_order(&self.p_values, bar(self.promise, members.len(), self.p_values.len()));
        promising.into_iter().any(|variable| !members.contains(&(variable as u32)))
    }

    /// Drops the variables of those `findings` that show no promise, as no other need add anything to them.
    pub fn keep_promising(&mut self, findings: &[Finding]) {
        let bar = bar(self.promise, self.variables.len() - findings.len(), self.p_values.len());
        self.variables.retain(|&variable| findings.iter().all(|own| own.tested != variable || own.p_value <= bar));
    }

    /// Whether a p-value would show promise even if it were the only one.
    fn is_firm(&self, p_value: f64) -> bool {
        p_value * self.p_values.len() as f64 <= TUNING.promise
    }

    /// Those that can mimic a variable, and those that it can mimic, as a category can its own numeric code.
    fn lookalikes_of(&self, variable: u32) -> Vec<Lookalike> {
        let mut all: Vec<Lookalike> = self.lookalikes.iter().filter(|found| found.of == variable).copied().collect();
        for found in self.lookalikes.iter().filter(|found| found.variable == variable) {
            if all.iter().all(|own| own.variable != found.of) {
                all.push(Lookalike { of: variable, variable: found.of, ..*found });
            }
        }
        all
    }

    /// Two that can replace each other would each make the other look needless. So the weaker gives way to the stronger,
    /// unless either is firm and has not lapsed. A stronger one that stands could only lose its finding to their effect.
    fn giving_way_to(&self, variable: u32) -> Vec<u32> {
        let rank = |own: u32| (self.p_values[own as usize], own);
        let stands = |own: u32| self.is_firm(self.p_values[own as usize]) && !self.lapsed.contains(&own);
        if stands(variable) {
            return Vec::new();
        }
        let alike = self.lookalikes_of(variable).into_iter().map(|found| found.variable);
        let mut weaker: Vec<u32> = alike.filter(|&other| rank(other) > rank(variable) && !stands(other)).collect();
        weaker.retain(|other| self.variables.contains(other));
        weaker.sort_unstable();
        weaker
    }

    /// A variable lapses unless its finding is clear. Returns those to which one now gives way, to be tested again.
    pub fn review(&mut self, findings: &[Finding]) -> Vec<u32> {
        let before: Vec<_> = self.variables.iter().map(|&own| (own, self.giving_way_to(own))).collect();
        let clear = bar(TUNING.rare_share, 0, self.p_values.len());
        self.lapsed = findings.iter().filter(|own| own.p_value > clear).map(|own| own.tested).collect();
        before.into_iter().filter(|(own, weaker)| self.giving_way_to(*own) != *weaker).map(|entry| entry.0).collect()
    }

    /// The step that tests a variable, or its blanks, given the other variables. Those that give way become its rivals.
    pub fn step(&self, variable: u32, of_blanks: bool, seed: u64) -> Step {
        let (alike, weaker) =
            if of_blanks { Default::default() } else { (self.lookalikes_of(variable), self.giving_way_to(variable)) };
        let others: Vec<u32> =
            self.variables.iter().copied().filter(|own| *own != variable && !weaker.contains(own)).collect();
        let rivals = alike.into_iter().filter(|found| !others.contains(&found.variable)).collect();
        let merged = |term: &Term| weaker.iter().fold(*term, |term, &other| term.replace(other, variable));
        let by_trees =
            !of_blanks && self.suspects.contains(&variable) && !self.is_firm(self.p_values[variable as usize]);
        let members = self.members_and_outsiders().0;
        let chosen_beside = if members.contains(&variable) && !of_blanks { members.len() - 1 } else { 0 };
        let cost = cost_of_choosing(self.promise, chosen_beside, self.p_values.len());
        Step::new(
            &distinct(self.model.iter().map(merged)),
            Aim::Confirm(Case { variable, of_blanks, others, rivals, by_trees, cost, seed }),
        )
    }
}

/// Keeps the stronger of any findings that may be one: those of which one's likeliest column is in the other's set.
pub fn distinct_findings(mut all: Vec<Finding>) -> Vec<Finding> {
    all.sort_by(|a, b| a.p_value.total_cmp(&b.p_value));
    let mut kept: Vec<Finding> = Vec::new();
    for finding in all {
        let holds = |one: &Finding, other: &Finding| one.credible_set().any(|column| column == other.leader());
        if !kept.iter().any(|other| holds(other, &finding) || holds(&finding, other)) {
            kept.push(finding);
        }
    }
    kept
}
