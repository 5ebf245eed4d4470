//! The pieces of work that the method is made of.

use std::ops::Range;
use std::sync::atomic::AtomicBool;

use bartsel_sampler::{Curve, Dataset, Holdout, Kernel};
use serde::{Deserialize, Serialize};

use crate::model::{Regression, Sample, curves, distinct};
use crate::treatment::Residuals;
use crate::{Blend, Case, Error, Lookalike, TUNING, Term, precision, require, search, trial, variables_of};

/// No list or span that a step names may be longer.
pub const MAX_SPAN: usize = 4096;

/// A piece of work. It sees only the covariates and the variables that it names, so that its cost does not grow with
/// the table's width. Each choice is still charged for all of the table.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Step {
    /// The terms to start from, or to test against.
    pub model: Vec<Term>,
    pub aim: Aim,
    /// Confines it to the training rows of the split with this seed, share and fold.
    holdout: Option<(u64, f64, u32)>,
    /// Makes it judge the mean of the response, however skewed that is.
    pub is_for_the_mean: bool,
}

/// The kinds of [`Step`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Aim {
    /// Finds the terms among these variables that a search should try, and the neighbours of the model's.
    Sieve(Range<u32>),
    /// Finds the products that the model most seems to lack, of a variable of `left` and a lower one of `right`.
    Scan { left: Range<u32>, right: Range<u32>, triples: bool },
    /// Finds a better model among the variables of `pool`, also trying the terms `leads`.
    Search { pool: Vec<u32>, leads: Vec<Term> },
    /// Finds a model that may be better, by starting from these terms and the model's all at once.
    Prune(Vec<Term>),
    /// Sets a variable of the model against the blend of its `neighbours` that follows it best.
    Blend { variable: u32, neighbours: Vec<u32> },
    /// Tests each of these variables.
    Screen(Range<u32>),
    /// Adds the variables of `shortlist` and of `pairs` that would be selected at the rate `promise`.
    Extend { shortlist: Vec<u32>, pairs: Vec<Term>, promise: f64 },
    /// Finds the variables of `span` that could mimic those `of`.
    Lookalikes { of: Vec<u32>, span: Range<u32> },
    /// Gives a finding its p-value, and shares it among its rivals.
    Confirm(Case),
    /// Tests whether these columns together add to the model, by following its fit.
    Echo(Vec<u32>),
    /// Finds how the noise's variance changes with the variables of the model.
    Weigh,
    /// Gives the model's features, for chains to fit under their trees.
    Draft,
    /// Tests whether these two interact. The p-value goes under the first.
    Interact([u32; 2]),
    /// Finds what the model leaves unexplained of the response, and of who is treated.
    Unconfound { treated: Vec<bool>, seed: u64 },
}

/// The result of a [`Step`], which fills some of these.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Answer {
    /// A model, in which a search gives each term its log Bayes factor; or leads, each with a score among those of its order.
    pub terms: Vec<(Term, f64)>,
    pub lookalikes: Vec<Lookalike>,
    pub blends: Vec<Blend>,
    pub p_values: Vec<(u32, f64)>,
    pub blank_p_values: Vec<(u32, f64)>,
    /// The p-values of those that clearly change the spread.
    pub spreads: Vec<(u32, f64)>,
    /// For "the order of the rows adds nothing to the model", if its fit follows that order.
    pub order_p_value: Option<f64>,
    /// For "the columns that follow the model's fit add nothing to it".
    pub echo_p_value: Option<f64>,
    /// Each column's chance of being the driver, if the finding is real.
    pub shares: Vec<(u32, f64)>,
    /// Columns that the tested variable may stand in for, in the many rows where they are blank.
    pub gaps: Vec<u32>,
    /// One for each row, unless the noise is even.
    pub weights: Vec<f32>,
    pub residuals: Option<Residuals>,
    pub curves: Vec<Curve>,
}

impl Answer {
    pub fn model(&self) -> Vec<Term> {
        self.terms.iter().map(|entry| entry.0).collect()
    }

    pub fn append(&mut self, other: &Self) {
        self.terms.extend(&other.terms);
        self.lookalikes.extend(&other.lookalikes);
        self.blends.extend_from_slice(&other.blends);
        self.p_values.extend(&other.p_values);
        self.blank_p_values.extend(&other.blank_p_values);
        self.spreads.extend(&other.spreads);
        self.weights.extend(&other.weights);
        self.shares.extend(&other.shares);
        self.gaps.extend(&other.gaps);
        self.curves.extend_from_slice(&other.curves);
        self.order_p_value = self.order_p_value.or(other.order_p_value);
        self.echo_p_value = self.echo_p_value.or(other.echo_p_value);
        self.residuals = self.residuals.take().or_else(|| other.residuals.clone());
    }

    fn chances(&self) -> impl Iterator<Item = &(u32, f64)> {
        [&self.p_values, &self.blank_p_values, &self.spreads, &self.shares].into_iter().flatten()
    }

    /// How many entries it has in all.
    pub fn size(&self) -> usize {
        let rows = self.weights.len() + self.residuals.as_ref().map_or(0, |own| own.errors.len());
        let sources: usize = self.blends.iter().map(|blend| blend.sources.len()).sum();
        let bins: usize =
            self.curves.iter().map(|curve| 1 + curve.factors.iter().map(|own| own.heights.len()).sum::<usize>()).sum();
        bins + self.terms.len() + self.lookalikes.len() + sources + self.chances().count() + self.gaps.len() + rows
    }
}

impl Step {
    pub fn new(model: &[Term], aim: Aim) -> Self {
        Self { model: model.to_vec(), aim, holdout: None, is_for_the_mean: false }
    }

    /// The same on the training rows alone.
    pub fn within(self, holdout: Option<Holdout>) -> Self {
        Self { holdout: holdout.map(|own| (own.seed, own.train_share, own.fold)), ..self }
    }

    /// For an estimate of its cost: a step like it with this model, on the candidates of `data`.
    pub fn beside(mut self, model: &[Term], data: &Dataset) -> Self {
        let (count, members) = (data.candidates() as u32, variables_of(model));
        match &mut self.aim {
            Aim::Sieve(span) | Aim::Screen(span) | Aim::Lookalikes { span, .. } => span.end = span.end.min(count),
            Aim::Extend { shortlist, .. } => shortlist.retain(|&own| own < count),
            Aim::Confirm(case) => {
                case.others = members.into_iter().filter(|&own| own != case.variable && own < count).collect()
            }
            _ => {}
        }
        Self { model: model.to_vec(), ..self }
    }

    /// In tree steps, roughly.
    pub fn size(&self) -> f64 {
        match &self.aim {
            Aim::Sieve(span) | Aim::Lookalikes { span, .. } => 2000.0 + 30.0 * span.len() as f64,
            Aim::Scan { left, right, .. } => 0.03 * (left.len() * right.len()) as f64,
            Aim::Screen(span) => 10_000.0 + 200.0 * span.len() as f64,
            _ => 50_000.0,
        }
    }

    /// The variables that it names, unless they are too many or do not exist.
    fn variables(&self, data: &Dataset) -> Result<Vec<u32>, Error> {
        let (width, candidates, none) = (data.columns().len(), data.candidates(), &[][..]);
        let span = |span: &Range<u32>| span.clone().take(MAX_SPAN + 1).collect::<Vec<_>>();
        // The first list may hold covariates, and the second may not.
        let (leads, lists): (&[Term], [Vec<u32>; 3]) = match &self.aim {
            Aim::Sieve(own) | Aim::Screen(own) => (none, [vec![], span(own), vec![]]),
            Aim::Scan { left, right, .. } => (none, [span(left), vec![], span(right)]),
            Aim::Search { pool, leads } => (leads, [pool.clone(), vec![], vec![]]),
            Aim::Prune(crowd) => (crowd, Default::default()),
            Aim::Extend { shortlist, pairs, .. } => (pairs, [vec![], shortlist.clone(), vec![]]),
            Aim::Lookalikes { of, span: own } => (none, [of.clone(), span(own), vec![]]),
            Aim::Blend { variable, neighbours } => (none, [vec![], vec![*variable], neighbours.clone()]),
            Aim::Echo(neighbours) => (none, [vec![], neighbours.clone(), vec![]]),
            Aim::Weigh | Aim::Draft => (none, Default::default()),
            Aim::Interact([first, second]) => (none, [vec![*second], vec![*first], vec![]]),
            Aim::Unconfound { treated, .. } => {
                let has_both = treated.len() == data.rows() && treated.contains(&true) && treated.contains(&false);
                require(has_both && self.holdout.is_none(), "a treatment does not suit its data")?;
                (none, Default::default())
            }
            Aim::Confirm(case) => {
                let is_apart = case.others.is_sorted_by(|a, b| a < b) && !case.others.contains(&case.variable);
                let is_listed = |&member: &u32| {
                    member == case.variable || member as usize >= candidates || case.others.contains(&member)
                };
                let is_sound = is_apart && case.cost >= 0.0 && variables_of(&self.model).iter().all(is_listed);
                require(is_sound, "a case does not suit its model")?;
                (
                    none,
                    [
                        vec![],
                        [&[case.variable], &case.others[..]].concat(),
                        case.rivals.iter().map(|own| own.variable).collect(),
                    ],
                )
            }
        };
        let are_terms = |terms: &[Term]| terms.len() <= MAX_SPAN && terms.iter().all(|term| term.is_sound(width));
        let is_within =
            |(list, end): (&Vec<u32>, usize)| list.len() <= MAX_SPAN && list.iter().all(|&own| (own as usize) < end);
        let is_sound =
            are_terms(&self.model) && are_terms(leads) && lists.iter().zip([width, candidates, width]).all(is_within);
        require(
            is_sound && width - candidates <= MAX_SPAN,
            "a step names too many variables, or one that does not exist",
        )?;
        Ok([variables_of(self.model.iter().chain(leads)), lists.concat()].concat())
    }

    /// It stops soon after `cancel` is set.
    pub fn run(&self, data: &Dataset, kernel: Kernel, cancel: &AtomicBool) -> Result<Answer, Error> {
        let mut sample = Sample::of(data, self.variables(data)?, kernel, cancel)?;
        if !matches!(self.aim, Aim::Sieve(_) | Aim::Scan { .. } | Aim::Lookalikes { .. }) {
            sample = sample.with_extremities(data);
        }
        sample.is_for_the_mean = self.is_for_the_mean;
        if let Some((seed, share, fold)) = self.holdout {
            let mut holdout = Holdout::new(seed, share);
            holdout.fold = fold;
            let trains = holdout.training_rows_of(data)?;
            sample = sample.on_rows(&(0..data.rows()).filter(|&row| trains[row]).collect::<Vec<_>>())?;
        }
        let (model, mut answer) = (&distinct(self.model.iter().copied()), Answer::default());
        sample.make_room_for(model);
        if matches!(
            self.aim,
            Aim::Sieve(_) | Aim::Scan { .. } | Aim::Search { .. } | Aim::Prune(_) | Aim::Lookalikes { .. }
        ) {
            sample = sample.thinned()?.unwrap_or(sample);
        }
        match &self.aim {
            Aim::Sieve(_) => {
                let found = search::near(&sample, &Regression::fit(&sample, model, None), 4 * TUNING.leads)?;
                (answer.terms, answer.lookalikes) = (found.terms, found.neighbours);
            }
            Aim::Scan { left, right, triples } => {
                let [left, right] = [left, right].map(|span| Vec::from_iter(span.clone()));
                answer.terms =
                    search::joint(&sample, &Regression::fit(&sample, model, None), [&left, &right], *triples)?;
            }
            Aim::Search { leads, .. } => {
                let table =
                    Regression::fit(&sample, &search::search(&sample, model, leads, search::MAX_ROUNDS)?, None).table;
                answer.terms =
                    (0..table.terms.len()).map(|place| (table.terms[place], -table.gain(&[place]))).collect();
            }
            Aim::Prune(crowd) => {
                answer.terms.extend(search::prune(&sample, model, crowd)?.into_iter().map(|own| (own, 0.0)))
            }
            Aim::Blend { variable, .. } => answer.blends.extend(trial::blend(&sample, model, *variable)?),
            Aim::Screen(span) => answer = trial::screen(&sample, model, span.clone())?,
            Aim::Extend { shortlist, pairs, promise } => {
                answer = trial::extend(&sample, model, shortlist, pairs, *promise)?
            }
            Aim::Lookalikes { of, .. } => answer.lookalikes = search::lookalikes(&sample, of)?,
            Aim::Confirm(case) => answer = trial::confirm(sample, model, case)?,
            Aim::Echo(neighbours) => answer.echo_p_value = trial::echo(&sample, model, neighbours)?,
            Aim::Weigh => answer.weights = precision::weights(&sample, model)?,
            Aim::Draft => answer.curves = curves(&sample, model)?,
            Aim::Interact(pair) => answer.p_values.push((pair[0], trial::interaction(&sample, model, *pair)?)),
            Aim::Unconfound { treated, seed } => {
                answer.residuals = Some(trial::unconfound(sample, model, treated, *seed)?)
            }
        }
        Ok(answer)
    }

    /// Whether a peer's answer could be this step's.
    pub fn could_give(&self, answer: &Answer, data: &Dataset) -> bool {
        let (width, candidates) = (data.columns().len(), data.candidates());
        let is_chance =
            |&(variable, chance): &(u32, f64)| (variable as usize) < candidates && (0.0..=1.0).contains(&chance);
        let is_lookalike =
            |found: &Lookalike| (found.of as usize) < width && is_chance(&(found.variable, found.likeness));
        let is_blend = |blend: &Blend| blend.sources.iter().chain([&blend.of]).all(|&own| (own as usize) < candidates);
        let tested = || answer.p_values.iter().map(|entry| entry.0);
        let is_whole = match &self.aim {
            Aim::Screen(span) => {
                let members = variables_of(&self.model);
                tested().eq(span.clone().filter(|own| !members.contains(own)))
            }
            Aim::Confirm(case) => {
                let is_rival = |own: u32| own == case.variable || case.rivals.iter().any(|rival| rival.variable == own);
                tested().eq([case.variable]) && answer.shares.iter().all(|share| is_rival(share.0))
            }
            Aim::Weigh => [0, data.rows()].contains(&answer.weights.len()),
            Aim::Draft => {
                let members = variables_of(&self.model);
                answer.curves.iter().flat_map(|curve| &curve.factors).all(|factor| members.contains(&factor.column))
            }
            Aim::Interact(pair) => tested().eq([pair[0]]),
            Aim::Unconfound { .. } => answer.residuals.as_ref().is_some_and(|own| own.could_be_of(data.rows())),
            _ => true,
        };
        is_whole
            && answer.weights.iter().all(|weight| (1e-3..=1e3).contains(weight))
            && answer.terms.iter().all(|(term, score)| term.is_sound(width) && score.is_finite())
            && answer.curves.iter().all(|curve| curve.is_sound(width))
            && answer.gaps.iter().all(|&column| (column as usize) < width)
            && [answer.order_p_value, answer.echo_p_value].iter().flatten().all(|p_value| (0.0..=1.0).contains(p_value))
            && answer.blends.iter().all(is_blend)
            && answer.lookalikes.iter().all(is_lookalike)
            && answer.chances().all(is_chance)
    }
}
