//! Finds the columns that a list names: one by one, by a pattern, or in a file.

use std::collections::HashMap;

use anyhow::Result;

use crate::error::{refusal, refuse};
use crate::input::Table;
use crate::wording::{matches_pattern, quoted};

/// An entry is split at its commas, unless all of it is one column's name. `@FILE` has a name on each line.
pub(crate) fn places(table: &Table, entries: &[String]) -> Result<Vec<usize>> {
    let exact: HashMap<&str, usize> = table.names().zip(0..).take_while(|_| !entries.is_empty()).collect();
    let mut places = Vec::new();
    for entry in entries {
        let names: Vec<String> = match entry.strip_prefix('@') {
            _ if exact.contains_key(&**entry) => vec![entry.clone()],
            Some(path) => {
                let text = std::fs::read(path).map_err(|error| refusal!("{path}: {error}; check the path"))?;
                let (text, ..) = encoding_rs::UTF_8.decode(&text);
                text.lines()
                    .map(|line| line.trim().trim_matches('"').into())
                    .filter(|name: &String| !name.is_empty())
                    .collect()
            }
            None => entry.split(',').map(String::from).collect(),
        };
        for name in &names {
            match exact.get(&**name) {
                Some(&place) => places.push(place),
                None if name.contains(['*', '?']) => {
                    let (before, pattern) = (places.len(), name.trim().chars().collect::<Vec<_>>());
                    places
                        .extend(table.names().zip(0..).filter(|own| matches_pattern(&pattern, own.0)).map(|own| own.1));
                    if places.len() == before {
                        refuse!("no column's name matches {}", quoted(name));
                    }
                }
                None => places.push(table.find(name)?),
            }
        }
    }
    Ok(places)
}
