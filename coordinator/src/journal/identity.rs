//! Says how two descriptions of a job differ.

use serde_json::Value;

/// One phrase for each field of `stored` that `wanted` gives another value.
///
/// A field that only `wanted` has is no difference: a later release may add settings, and must still
/// open this journal. Keys keep the results apart in any case.
pub(super) fn differences(stored: &Value, wanted: &Value) -> Vec<String> {
    let mut found = Vec::new();
    compare("the job", stored, wanted, &mut found);
    found
}

fn compare(name: &str, stored: &Value, wanted: &Value, found: &mut Vec<String>) {
    match (stored, wanted) {
        (Value::Object(stored), Value::Object(wanted)) => {
            for (name, value) in stored.iter().filter(|field| field.0 != super::Journal::INFERENCE) {
                compare(name, value, wanted.get(name).unwrap_or(&Value::Null), found);
            }
        }
        _ if stored != wanted => found.push(format!("{name} was {stored} and is now {wanted}")),
        _ => {}
    }
}
