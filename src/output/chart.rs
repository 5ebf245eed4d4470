//! What Python and R draw. It is taken from `result.json`, which is all that they keep of a result.

use serde_json::{Value, json};

use super::variables::ranking;
use crate::Error;

/// The `label` of the score to draw; the `bars` of the `top` variables, the most important first; and whether the axis of
/// the effects `is_logarithmic`.
pub fn chart(result: &str, top: usize) -> Result<Value, Error> {
    let result: Value = result.parse().map_err(|error| Error::Input(format!("this is no result: {error}")))?;
    let all = |list: &str| result[list].as_array().into_iter().flatten();
    let first_score = |variable: &Value| variable["scores"].as_object()?.keys().next().cloned();
    let main = all("variables").find_map(first_score).unwrap_or_default();
    let mut ranked: Vec<&Value> = all("variables").filter(|variable| first_score(variable).is_some()).collect();
    let key = |variable: &Value| ranking(&main, variable["selected"] == true, |name| variable["scores"][name].as_f64());
    ranked.sort_by(|a, b| key(a).partial_cmp(&key(b)).unwrap_or(std::cmp::Ordering::Equal));

    let has_effects = all("effects").next().is_some();
    let (score, label) = if has_effects { ("explained", "share of what is explained") } else { (&*main, &*main) };
    let bar = |variable: &&Value| {
        let (scores, is_marked) = (&variable["scores"], variable["selected"] == true || result["method"] == "fit");
        json!({ "name": variable["name"], "value": scores[score], "q_value": scores["q_value"], "is_marked": is_marked })
    };
    let is_of_ratios = |effect: &Value| {
        let mut points = effect["curve"].as_array().into_iter().flatten();
        effect["ratio"].is_object() && points.all(|point| point["lower"].as_f64().is_some_and(|lower| lower > 0.0))
    };
    let bars: Vec<Value> = ranked.iter().take(top).map(bar).collect();
    Ok(json!({ "label": label, "bars": bars, "is_logarithmic": has_effects && all("effects").all(is_of_ratios) }))
}
