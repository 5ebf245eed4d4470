//! Reads the column that tells a survival time's events from its censored rows. A doubtful coding is asked about.

use anyhow::Result;

use crate::error::refuse;
use crate::input::{Table, find_level};
use crate::wording::{listed, quoted};

/// In lower case. Those with a colon are cBioPortal's.
const EVENTS: [&str; 9] = ["1", "true", "yes", "dead", "died", "deceased", "death", "event", "1:deceased"];
const CENSORED: [&str; 8] = ["0", "false", "no", "alive", "living", "censored", "censor", "0:living"];
/// A column whose name has one of these may have 1 for either. `CNSR` is the name in clinical trials, where 1 is censored.
const DOUBTFUL_NAMES: [&str; 9] =
    ["cens", "cnsr", "alive", "living", "survived", "survivor", "event_free", "eventfree", "no_event"];

pub(super) struct Coding {
    /// Whether each row had the event.
    pub(super) flags: Vec<Option<bool>>,
    /// The value that says so.
    pub(super) value: String,
    /// All the others, if there are several. Some are then likely to be competing events.
    pub(super) others: Vec<String>,
}

/// `positive` is the value of an event, if the user gave it.
pub(super) fn read(table: &Table, column: usize, positive: Option<&str>, kept: &[u32]) -> Result<Coding> {
    let name = quoted(&table.columns[column].0);
    let levels = table.levels_for("--event", column, table.interpret(column)?)?;
    // Each value in use, with its first row and its count.
    let mut used = vec![(0, 0); levels.names.len()];
    for (row, code) in levels.codes.iter().enumerate().rev().filter(|entry| kept[entry.0] > 0) {
        code.iter().for_each(|&code| used[code as usize] = (row, used[code as usize].1 + 1));
    }
    let codes: Vec<usize> = (0..used.len()).filter(|&code| used[code].1 > 0).collect();
    let values = listed(codes.iter().map(|&code| quoted(&levels.names[code])), 5);
    if let (3.., None, Some(&rarest)) = (codes.len(), positive, codes.iter().min_by_key(|&&code| used[code].1)) {
        let (place, value) = (table.place(used[rarest].0, column), quoted(&levels.names[rarest]));
        refuse!(
            "--event needs two values, but {name} has {values}. {place} is {value}; correct it, or if there are several \
             causes, name the one of interest with --positive"
        );
    }

    let is_among = |words: &[&str], code: usize| words.contains(&&*levels.names[code].to_lowercase());
    let is_bare = |&code: &usize| is_among(&EVENTS[..3], code) || is_among(&CENSORED[..3], code);
    let plain_name = table.columns[column].0.to_lowercase().replace([' ', '.', '-'], "_");
    let known = if table.keeps_meanings() { &DOUBTFUL_NAMES[..] } else { &DOUBTFUL_NAMES[..1] };
    let is_doubtful = known.iter().any(|word| plain_name.contains(word)) && codes.iter().any(is_bare);
    let event = match positive {
        _ if codes.is_empty() => refuse!("--event: column {name} is missing in every row"),
        Some(value) => find_level(&levels.names, value).filter(|code| codes.contains(code)),
        None if !is_doubtful && codes.iter().all(|&code| is_among(&CENSORED, code)) => None,
        None => match codes.iter().partition::<Vec<usize>, _>(|&&code| is_among(&EVENTS, code)) {
            (events, others)
                if !is_doubtful && events.len() == 1 && others.iter().all(|&code| is_among(&CENSORED, code)) =>
            {
                Some(events[0])
            }
            _ => {
                // An example would be copied, and with such a name either may be wrong.
                let choices = codes.iter().rev().take(if is_doubtful { 2 } else { 1 });
                let choices: Vec<_> =
                    choices.map(|&code| format!("--positive {}", quoted(&levels.names[code]))).collect();
                refuse!("--event: {name} has {values}; say which value is an event, as in {}", choices.join(" or "))
            }
        },
    };
    let Some(event) = event else {
        refuse!("there are no events: {name} has only {values}. --positive names the value that is an event");
    };
    let flags = levels.codes.iter().map(|code| code.map(|code| code as usize == event)).collect();
    let others = codes.iter().filter(|&&code| code != event && codes.len() > 2).map(|&code| levels.names[code].clone());
    Ok(Coding { flags, value: levels.names[event].clone(), others: others.collect() })
}
