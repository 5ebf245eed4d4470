//! Reads a response that has levels: two classes, ordered ones, or several in no order.

use anyhow::Result;
use bartsel_sampler::Response;

use super::reading::{FEWEST_IN_CLASS, Reader, Reading};
use super::{Binary, Classes, Kind, Ordinal};
use crate::error::refuse;
use crate::input::{Levels, find_level, kept_rows};
use crate::options::FamilyChoice;
use crate::wording::{counted, listed, quoted};

const MOST_CLASSES: usize = 100;

pub(super) fn read(reader: &Reader, levels: Levels, family: FamilyChoice) -> Result<Reading> {
    let (name, levels) = (reader.name(), in_given_order(reader, levels)?);
    let codes: Vec<usize> = levels.codes.iter().flatten().map(|&code| code as usize).collect();
    let mut counts = vec![0; levels.names.len()];
    codes.iter().for_each(|&code| counts[code] += 1);
    let each = levels.names.iter().zip(&counts);
    let tally = listed(each.map(|(class, &count)| format!("{} in {}", quoted(class), counted(count, "row"))), 6);
    let positive = match (counts.len(), &reader.options.positive) {
        (0, _) => {
            refuse!(
                "the response {name} is missing in all {}; choose another column",
                counted(reader.table.rows, "row")
            )
        }
        (1, _) => {
            refuse!("the response {name} is constant: {tally}. There is nothing to explain; choose another column")
        }
        (_, Some(class)) => match find_level(&levels.names, class) {
            None => refuse!("--positive {} is not a class of {name}, which has {tally}", quoted(class)),
            found => found,
        },
        (2, None) => Some(1),
        (classes, None) if !reader.options.policies().has_designs || family == FamilyChoice::Binary => refuse!(
            "the response {name} has {classes} classes: {tally}. Pass --positive CLASS for one against the rest"
        ),
        (classes, None) if classes > MOST_CLASSES => {
            refuse!("the response {name} has {classes} classes, and the limit is {MOST_CLASSES}; merge some")
        }
        _ => None,
    };
    let has_order = levels.is_ordered || reader.table.has_lost_order(reader.column);
    let is_ordinal = family == FamilyChoice::Ordinal || (family == FamilyChoice::Auto && has_order);
    if is_ordinal && positive.is_none() && !levels.is_ordered {
        let all = quoted(&levels.names.join(","));
        refuse!("the order of the classes of {name} is not known; list them from the lowest, as in --levels {all}");
    }

    let smaller_side = |class: usize| counts[class].min(codes.len() - counts[class]);
    let rare = match positive {
        Some(class) => Some(class).filter(|&class| smaller_side(class) < FEWEST_IN_CLASS),
        None if is_ordinal && (0..counts.len()).any(|class| smaller_side(class) >= FEWEST_IN_CLASS) => None,
        None => (0..counts.len()).find(|&class| smaller_side(class) < FEWEST_IN_CLASS),
    };
    if let Some(class) = rare {
        let is_rare = |&code: &usize| (code == class) == (counts[class] < FEWEST_IN_CLASS);
        let first = kept_rows(reader.kept).nth(codes.iter().position(is_rare).unwrap_or(0)).unwrap_or(0);
        refuse!(
            "a class of the response {name} is too rare to split, first at {}: it has {tally}, and each side needs \
                 {FEWEST_IN_CLASS} rows; merge it with another, or leave its rows out",
            reader.table.place(first, reader.column)
        );
    }

    let mut values: Vec<f64> = codes.iter().map(|&code| code as f64).collect();
    let (kind, response) = match positive {
        Some(class) => {
            let positive = levels.names[class].clone();
            let negative = if counts.len() == 2 { levels.names[1 - class].clone() } else { format!("not {positive}") };
            let response = Response::Binary(codes.iter().map(|&code| code == class).collect());
            values = response.to_numbers();
            (Kind::Binary(Binary { positive, negative }), response)
        }
        None if is_ordinal => {
            Ordinal::new(reader, levels.names, &codes).map(|(own, response)| (Kind::Ordinal(own), response))?
        }
        None => (Kind::Classes(Classes { levels: levels.names }), Response::Continuous(values.clone())),
    };
    Ok(Reading::of(kind, response, values))
}

fn in_given_order(reader: &Reader, levels: Levels) -> Result<Levels> {
    let given: Vec<String> = match &reader.options.levels[..] {
        [] => return Ok(levels),
        [list] => list.split(',').map(|level| level.trim().into()).collect(),
        several => several.to_vec(),
    };
    if let Some(lost) = levels.names.iter().find(|name| find_level(&given, name).is_none()) {
        refuse!("--levels lacks {}, which is a class of {}", quoted(lost), reader.name());
    }
    Ok(Levels { is_ordered: true, ..levels.sorted_by(|name| find_level(&given, name).unwrap_or(0) as f64) })
}
