//! Names which suggest that the response was not read as the user means it.

use super::Design;
use super::suspects::words;
use crate::Options;
use crate::family::Kind;
use crate::wording::quoted;

const UNAFFECTED: [&str; 8] = ["control", "controls", "ctrl", "healthy", "normal", "unaffected", "non", "not"];
const UNANSWERED: [&str; 5] = ["unknown", "missing", "refused", "don t know", "not known"];
const TIMES: [&str; 8] = ["time", "futime", "days", "weeks", "months", "years", "survival", "followup"];
const EVENTS: [&str; 9] = ["status", "event", "censored", "censor", "cens", "cnsr", "dead", "death", "died"];

pub(super) fn warnings(design: &Design, options: &Options) -> Vec<String> {
    let family = design.family();
    let unanswered = family.classes().into_iter().find(|class| UNANSWERED.contains(&&*words(class).join(" ")));
    let unanswered = unanswered.filter(|_| family.classes().len() > 2).map(|class| {
        format!(
            "{0} is taken as a class of the response. If it means that there is no value, pass --missing {0}",
            quoted(class)
        )
    });
    [reversed_classes(design, options), unanswered, censored_times(design)].into_iter().flatten().collect()
}

/// The class that sorts last is the positive one, and `control` follows `case`.
fn reversed_classes(design: &Design, options: &Options) -> Option<String> {
    let Kind::Binary(classes) = &design.response.kind else { return None };
    let is_unaffected = |class: &str| words(class).first().is_some_and(|first| UNAFFECTED.contains(&&**first));
    let is_unasked = options.positive.is_none() && options.levels.is_empty();
    (is_unasked && is_unaffected(&classes.positive) && !is_unaffected(&classes.negative)).then(|| {
        let [positive, negative] = [&classes.positive, &classes.negative].map(|class| quoted(class));
        format!("effects and predictions are for the chance of {positive}. For that of {negative}, pass --positive {negative}")
    })
}

fn censored_times(design: &Design) -> Option<String> {
    let is_time = words(&design.response.name).iter().any(|word| TIMES.contains(&&**word));
    // A `marital_status` is no event, but an `os_status` beside `os_months` is.
    let names_event = |name: &str| match &words(name)[..] {
        [word] => EVENTS.contains(&&**word),
        [first, last] => {
            EVENTS.contains(&&**last) && (first == "vital" || words(&design.response.name).contains(first))
        }
        _ => false,
    };
    let event =
        (is_time && design.is_continuous()).then(|| design.variables.iter().find(|own| names_event(&own.name)))??;
    Some(format!(
        "the response {} is taken as a plain number. If it is a survival time, and {1} says which times are censored, pass \
         --event {1}",
        quoted(&design.response.name),
        quoted(&event.name)
    ))
}
