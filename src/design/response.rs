//! Decides whether the response is continuous or binary, and which rows have one.

use anyhow::Result;
use bartsel_sampler::Response;
use serde::{Deserialize, Serialize};

use super::encoding::find_level;
use super::roles::Forced;
use super::suspects::certain_code;
use crate::error::refuse;
use crate::input::{Cells, Levels, Meaning, Table};
use crate::wording::{counted, listed, quoted};

/// One default leaf's worth: a rarer class could never have a leaf to itself.
const FEWEST_IN_CLASS: usize = 5;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct ResponseInfo {
    pub(crate) name: String,
    #[serde(flatten)]
    pub(crate) scale: Scale,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "lowercase")]
pub(crate) enum Scale {
    Continuous,
    Binary { positive: String, negative: String },
}

impl ResponseInfo {
    pub(crate) fn classes(&self) -> Option<[&str; 2]> {
        if let Scale::Binary { positive, negative } = &self.scale { Some([negative, positive]) } else { None }
    }

    pub(super) fn describe(&self) -> String {
        match self.classes() {
            Some([_, positive]) => {
                format!("the response {} is binary, with positive class {}", quoted(&self.name), quoted(positive))
            }
            None => format!("the response {} is continuous", quoted(&self.name)),
        }
    }
}

/// Turns a code that cannot be a response into missing values, and says so.
pub(super) fn blank_codes(table: &mut Table, column: usize) -> Option<String> {
    let Ok(Meaning::Numbers(values)) = table.interpret(column) else { return None };
    let code = certain_code(table, column, &values)?;
    let first = table.cell(values.iter().position(|&value| value == code)?, column);
    table.columns[column].1 = Cells::numbers(values.iter().map(|&y| if y == code { f64::NAN } else { y }).collect());
    Some(format!(
        "{code} is taken as the code for a missing response, first at {first}; --continuous keeps it as a value"
    ))
}

/// Also returns which rows have a response.
pub(super) fn read(
    table: &Table,
    column: usize,
    positive: Option<&str>,
    forced: Option<Forced>,
) -> Result<(ResponseInfo, Response, Vec<bool>)> {
    let name = table.columns[column].0.clone();
    let as_classes = positive.is_some() || forced == Some(Forced::Categorical);
    let levels = match if as_classes { table.as_spelt(column)? } else { table.interpret(column)? } {
        Meaning::Numbers(values) => {
            let levels = Levels::of_numbers(&values);
            let fewest_values = if forced == Some(Forced::Continuous) { 2 } else { 3 };
            if !as_classes && levels.names.len() >= fewest_values {
                let observed: Vec<f64> = values.iter().copied().filter(|y| !y.is_nan()).collect();
                if observed.len() < 2 * FEWEST_IN_CLASS {
                    refuse!(
                        "only {} have a response, and a tree needs {} to split",
                        counted(observed.len(), "row"),
                        2 * FEWEST_IN_CLASS
                    );
                }
                let kept = values.iter().map(|y| !y.is_nan()).collect();
                return Ok((ResponseInfo { name, scale: Scale::Continuous }, Response::Continuous(observed), kept));
            }
            levels
        }
        Meaning::Levels(_) if forced == Some(Forced::Continuous) => {
            refuse!("--continuous: the response {} is text", quoted(&name))
        }
        Meaning::Levels(levels) => levels,
        Meaning::Unusable(reason) => refuse!("the response {} holds {reason}; choose another column", quoted(&name)),
    };
    let (scale, classes) = two_classes(&quoted(&name), &levels, positive)?;
    Ok((ResponseInfo { name, scale }, Response::Binary(classes), levels.codes.iter().map(Option::is_some).collect()))
}

/// Whether the last value is the sum of the rest and beyond them all, as in a spreadsheet's row of totals.
pub(super) fn ends_with_total(response: &Response) -> bool {
    // Cells are rounded for display, but their total is not the sum of the rounded values.
    const TOLERANCE: f64 = 1e-3;
    let Response::Continuous(values) = response else { return false };
    values.split_last().is_some_and(|(last, rest)| {
        rest.iter().all(|y| y.abs() < last.abs()) && (rest.iter().sum::<f64>() - last).abs() <= TOLERANCE * last.abs()
    })
}

fn two_classes(name: &str, levels: &Levels, positive: Option<&str>) -> Result<(Scale, Vec<bool>)> {
    let mut counts = vec![0; levels.names.len()];
    levels.codes.iter().flatten().for_each(|&code| counts[code as usize] += 1);
    let tally = listed(
        levels
            .names
            .iter()
            .zip(&counts)
            .map(|(class, &count)| format!("{} in {}", quoted(class), counted(count, "row"))),
        6,
    );
    let chosen = match (counts.len(), positive) {
        (0, _) => refuse!(
            "the response {name} is missing in all {}; choose another column",
            counted(levels.codes.len(), "row")
        ),
        (1, _) => {
            refuse!("the response {name} is constant: {tally}. There is nothing to explain; choose another column")
        }
        (_, Some(class)) => match find_level(&levels.names, class) {
            Some(code) => code,
            None => refuse!("--positive {} is not a class of {name}, which has {tally}", quoted(class)),
        },
        (2, None) => 1,
        (classes, None) => refuse!(
            "the response {name} has {classes} classes: {tally}. Pass --positive CLASS for one against the rest"
        ),
    };
    let classes: Vec<bool> = levels.codes.iter().flatten().map(|&code| code as usize == chosen).collect();
    if counts[chosen].min(classes.len() - counts[chosen]) < FEWEST_IN_CLASS {
        refuse!(
            "a class of the response {name} is too rare to split: it has {tally}, and each side needs {FEWEST_IN_CLASS} rows"
        );
    }
    let positive = levels.names[chosen].clone();
    let negative = if counts.len() == 2 { levels.names[1 - chosen].clone() } else { format!("not {positive}") };
    Ok((Scale::Binary { positive, negative }, classes))
}
