//! Work on the smooth model and its findings, to and from the wire.

use std::ops::Range;

use arrow_array::types::{Float64Type, UInt32Type};
use bartsel_inference::{Aim, Findings, Lookalike, Rival, Step, Term, Trial};

use crate::lists::{TableReader, TableWriter};
use crate::v1::smooth_step;
use crate::{Finished, Malformed, require, v1};

impl From<&Step> for v1::Step {
    fn from(step: &Step) -> Self {
        let terms =
            |terms: &[Term]| terms.iter().map(|term| v1::Term { variables: term.variables().to_vec() }).collect();
        let span = |range: &Range<u32>| v1::Span { start: range.start, end: range.end };
        let work = match &step.aim {
            Aim::Search(leads) => smooth_step::Work::Search(v1::Search { leads: terms(leads) }),
            Aim::Scan { left, right, triples } => smooth_step::Work::Scan(v1::Scan {
                left: Some(span(left)),
                right: Some(span(right)),
                triples: *triples,
            }),
            Aim::Test(variables) => smooth_step::Work::Test(span(variables)),
            Aim::Sieve(variables) => smooth_step::Work::Sieve(span(variables)),
            Aim::Lookalikes { of, span: variables } => {
                smooth_step::Work::Lookalikes(v1::Lookalikes { of: of.clone(), span: Some(span(variables)) })
            }
        };
        let among = step.among.clone().map(|variables| v1::Variables { variables });
        let smooth = v1::SmoothStep { model: terms(&step.model), work: Some(work), among };
        Self { smooth: Some(smooth), holdout: step.holdout.map(Into::into) }
    }
}

impl TryFrom<v1::Step> for Step {
    type Error = Malformed;

    fn try_from(message: v1::Step) -> Result<Self, Malformed> {
        let (holdout, message) = (message.holdout.map(Into::into), message.smooth.unwrap_or_default());
        let terms = |terms: &[v1::Term]| terms.iter().map(|term| Term::new(&term.variables)).collect::<Result<_, _>>();
        let range = |span: v1::Span| span.start..span.end;
        let aim = match message.work {
            Some(smooth_step::Work::Search(search)) => Aim::Search(terms(&search.leads)?),
            Some(smooth_step::Work::Scan(v1::Scan { left: Some(left), right: Some(right), triples })) => {
                Aim::Scan { left: range(left), right: range(right), triples }
            }
            Some(smooth_step::Work::Test(span)) => Aim::Test(range(span)),
            Some(smooth_step::Work::Sieve(span)) => Aim::Sieve(range(span)),
            Some(smooth_step::Work::Lookalikes(v1::Lookalikes { of, span: Some(span) })) => {
                Aim::Lookalikes { of, span: range(span) }
            }
            _ => return Err(Malformed::new("a step lacks its work")),
        };
        Ok(Self { model: terms(&message.model)?, aim, among: message.among.map(|among| among.variables), holdout })
    }
}

pub(crate) fn write_findings(table: TableWriter<'_, Finished>) -> TableWriter<'_, Finished> {
    fn rivals(row: &Finished) -> impl Iterator<Item = (u32, &Rival)> {
        (0..).zip(&row.findings.trials).flat_map(|(place, trial)| trial.rivals.iter().map(move |r| (place, r)))
    }
    table
        .column::<UInt32Type>("term_variables", |row| {
            row.findings.terms.iter().flat_map(|entry| entry.0.variables().iter().cycle().take(3)).copied().collect()
        })
        .column::<Float64Type>("term_scores", |row| row.findings.terms.iter().map(|entry| entry.1).collect())
        .column::<Float64Type>("trial_values", |row| {
            let trials = row.findings.trials.iter();
            trials.flat_map(|trial| [trial.p_value, trial.unrivalled_p_value, trial.evidence]).collect()
        })
        .column::<UInt32Type>("rival_places", |row| {
            rivals(row).flat_map(|(trial, rival)| [trial, rival.variable, rival.is_near_copy.into()]).collect()
        })
        .column::<Float64Type>("rival_deficits", |row| rivals(row).map(|entry| entry.1.deficit).collect())
        .column::<UInt32Type>("lookalike_places", |row| {
            row.findings.lookalikes.iter().flat_map(|found| [found.of, found.variable]).collect()
        })
        .column::<Float64Type>("lookalike_scores", |row| {
            row.findings.lookalikes.iter().map(|found| found.score).collect()
        })
}

/// A function from a row to its findings.
pub(crate) fn findings_reader(
    table: &TableReader,
) -> Result<impl Fn(usize) -> Result<Findings, Malformed> + use<'_>, Malformed> {
    let (words, doubles) = (|name| table.column::<UInt32Type>(name), |name| table.column::<Float64Type>(name));
    let (variables, scores, values) = (words("term_variables")?, doubles("term_scores")?, doubles("trial_values")?);
    let (places, deficits) = (words("rival_places")?, doubles("rival_deficits")?);
    let (alike, likeness) = (words("lookalike_places")?, doubles("lookalike_scores")?);
    Ok(move |row| {
        let term = |(&variables, &score): (&[u32; 3], &f64)| {
            let count = 1 + variables[1..].iter().take_while(|&&variable| variable != variables[0]).count();
            Ok((Term::new(&variables[..count])?, score))
        };
        let trial = |&[p_value, unrivalled_p_value, evidence]: &[f64; 3]| Trial {
            p_value,
            unrivalled_p_value,
            evidence,
            rivals: Vec::new(),
        };
        let mut trials: Vec<Trial> = values(row).as_chunks().0.iter().map(trial).collect();
        for (&[trial, variable, is_near_copy], &deficit) in places(row).as_chunks().0.iter().zip(deficits(row)) {
            let trial = trials.get_mut(trial as usize).ok_or_else(|| Malformed::new("a rival has no trial"))?;
            trial.rivals.push(Rival { variable, deficit, is_near_copy: is_near_copy == 1 });
        }
        let terms = variables(row).as_chunks().0.iter().zip(scores(row)).map(term).collect::<Result<_, Malformed>>()?;
        let lookalikes = alike(row).as_chunks().0.iter().zip(likeness(row));
        let lookalikes = lookalikes.map(|(&[of, variable], &score)| Lookalike { of, variable, score }).collect();
        Ok(Findings { terms, trials, lookalikes })
    })
}

pub(crate) fn check_findings(findings: &Findings, step: &Step, width: usize) -> Result<(), Malformed> {
    let (has_terms, trials) = match &step.aim {
        Aim::Test(variables) => (false, variables.len()),
        _ => (true, 0),
    };
    let exists = |variable: &u32| (*variable as usize) < width;
    let is_term = |(term, score): &(Term, f64)| has_terms && score.is_finite() && term.variables().iter().all(exists);
    let is_trial = |trial: &Trial| {
        [trial.p_value, trial.unrivalled_p_value].iter().all(|p_value| (0.0..=1.0).contains(p_value))
            && trial.evidence.is_finite()
            && trial.rivals.iter().all(|rival| exists(&rival.variable) && rival.deficit.is_finite())
    };
    let are_trials = findings.trials.len() == trials && findings.trials.iter().all(is_trial);
    let is_lookalike =
        |found: &Lookalike| has_terms && exists(&found.of) && exists(&found.variable) && found.score.is_finite();
    require(
        are_trials && findings.lookalikes.iter().all(is_lookalike) && findings.terms.iter().all(is_term),
        "a result's findings are wrong",
    )
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::{TaskId, decode_results, encode_results};

    fn terms() -> Vec<Term> {
        [&[4][..], &[0, 2], &[1, 2, 3]].map(|variables| Term::new(variables).unwrap()).into()
    }

    fn trial() -> Trial {
        let rivals = vec![Rival { variable: 4, deficit: -0.5, is_near_copy: true }];
        Trial { p_value: 0.5, unrivalled_p_value: 0.01, evidence: 3.0, rivals }
    }

    #[test]
    fn steps_and_findings_survive_the_trip() {
        let scan = Aim::Scan { left: 2..5, right: 0..2, triples: true };
        let wide = [Aim::Sieve(1..3), Aim::Lookalikes { of: vec![4], span: 0..2 }];
        for work in [Aim::Search(terms()), scan, Aim::Test(1..3)].into_iter().chain(wide) {
            for among in [None, Some(Vec::new()), Some(vec![3])] {
                let step = Step { model: terms(), aim: work.clone(), among, holdout: None };
                assert_eq!(v1::Step::from(&step).try_into(), Ok(step));
            }
        }
        let findings = Findings {
            terms: terms().into_iter().zip([1.0, 2.0, 3.0]).collect(),
            trials: vec![trial(); 2],
            lookalikes: vec![Lookalike { of: 1, variable: 2, score: 0.5 }],
        };
        let sent = vec![Finished { findings: Arc::new(findings), ..Finished::new(TaskId(1), 0.0, Arc::default()) }];
        assert_eq!(decode_results(encode_results(&sent).unwrap()), Ok(sent));
    }

    #[test]
    fn findings_of_the_wrong_shape_are_refused() {
        let step = Step::new(&[], Aim::Test(0..1));
        let check =
            |trials: Vec<Trial>, width| check_findings(&Findings { trials, ..Findings::default() }, &step, width);
        assert_eq!(check(vec![trial()], 5), Ok(()));
        assert!(check(vec![trial()], 4).is_err() && check(vec![trial(); 2], 5).is_err());
        assert!(check(vec![Trial { p_value: f64::NAN, ..trial() }], 5).is_err());
    }
}
