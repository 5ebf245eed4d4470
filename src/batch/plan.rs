//! Reads a plan: a TOML file with a table of `[defaults]`, and an `[[analysis]]` for each.

use std::collections::{BTreeMap, HashSet};
use std::io::Read;
use std::path::Path;

use anyhow::Result;
use serde::Deserialize;
use toml::Value;

use super::{Member, Names};
use crate::error::{refusal, refuse};
use crate::options::{Kind, Role, SPECS, Task};
use crate::wording::quoted;
use crate::{Error, Options};

const MOST_BYTES: u64 = 64 << 20;
const SHAPE: &str = "a plan has an [[analysis]] table for each analysis, and may have one of [defaults]";

type Keys = BTreeMap<String, Value>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Plan {
    #[serde(default)]
    defaults: Keys,
    analysis: Vec<Keys>,
}

/// Each analysis starts from `base`. A fault in its own options is left with it.
pub(super) fn read(path: &str, text: &str, base: &Options) -> Result<Vec<Member>> {
    let Plan { defaults, analysis } = parse(text)?;
    let (defaults, mut names, mut given) = (underscored(defaults)?, Names::default(), HashSet::new());
    if analysis.is_empty() || defaults.contains_key("name") {
        refuse!("{SHAPE}, which cannot have a name");
    }
    // The names that were given come first, so that no other takes one.
    let mut claim = |name: String| match given.insert(name.clone()) {
        true => Ok(names.claim(&name)),
        false => Err(refusal!("two analyses are named {}; rename one", quoted(&name))),
    };
    let claimed = analysis.iter().map(|own| own.get("name").map(|name| claim(spelling(name))).transpose());
    let (claimed, mut entries) = (claimed.collect::<Result<Vec<_>>>()?, Vec::new());
    for (place, (own, claimed)) in analysis.into_iter().zip(claimed).enumerate() {
        let own = underscored(own)?;
        let text = |key: &str| own.get(key).or(defaults.get(key)).map(spelling);
        let data = text("data").map(|data| beside(path, &data)).unwrap_or_default();
        let mut entry = Member::new(Task::Select, data, base.clone());
        (entry.name, entry.folder) =
            claimed.unwrap_or_else(|| names.claim(&text("response").unwrap_or(format!("analysis-{}", place + 1))));
        entry.place.0 = place;
        let filled = entry.fill(path, &defaults, &own, base.clone());
        entry.options = filled.map_err(|error| error.downcast().unwrap_or_else(|error| Error::of(error, base.dialect)));
        entries.push(entry);
    }
    Ok(entries)
}

pub(super) fn text(stream: impl Read) -> Result<String> {
    let mut bytes = Vec::new();
    if stream.take(MOST_BYTES).read_to_end(&mut bytes)? as u64 == MOST_BYTES {
        refuse!("this is too large to be a plan; {SHAPE}");
    }
    let (text, _, is_damaged) = encoding_rs::UTF_8.decode(&bytes);
    if is_damaged {
        refuse!("a plan must be text in UTF-8");
    }
    Ok(text.into())
}

fn parse(text: &str) -> Result<Plan> {
    toml::from_str(text).map_err(|error| {
        let line = error.span().and_then(|span| text.get(..span.start)).map_or(1, |before| before.split('\n').count());
        refusal!("line {line}: {}; {SHAPE}", error.message().trim())
    })
}

/// A key may be spelt as its flag is.
fn underscored(keys: Keys) -> Result<Keys> {
    let mut plain = Keys::new();
    for (key, value) in keys {
        if plain.insert(key.replace('-', "_"), value).is_some() {
            refuse!("{} is set twice in one table", quoted(&key));
        }
    }
    Ok(plain)
}

fn spelling(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Integer(number) => number.to_string(),
        Value::Float(number) => number.to_string(),
        Value::Boolean(truth) => truth.to_string(),
        Value::Datetime(date) => date.to_string(),
        Value::Array(items) => items.iter().map(spelling).collect::<Vec<_>>().join(":"),
        Value::Table(_) => spellings(value).join(","),
    }
}

/// One for each use of the flag. `{ age = [40, 60] }` is `age=40:60`.
fn spellings(value: &Value) -> Vec<String> {
    match value {
        Value::Array(items) => items.iter().map(spelling).collect(),
        Value::Table(pairs) => pairs.iter().map(|(name, value)| format!("{name}={}", spelling(value))).collect(),
        one => vec![spelling(one)],
    }
}

/// Where `file` is, for a plan at `plan`. Either may be a URL.
fn beside(plan: &str, file: &str) -> String {
    let folder = plan.trim_end_matches(|letter| !std::path::is_separator(letter));
    if file.contains("://") || Path::new(file).has_root() { file.into() } else { format!("{folder}{file}") }
}

impl Member {
    /// Sets what is not among the options, and returns those.
    fn fill(&mut self, path: &str, defaults: &Keys, own: &Keys, mut options: Options) -> Result<Options> {
        self.task = match own.get("command").or(defaults.get("command")).map(spelling).as_deref() {
            None | Some("select") => Task::Select,
            Some("fit") => Task::Fit,
            Some(other) => refuse!("command must be \"select\" or \"fit\", not {}", quoted(other)),
        };
        if self.data.is_empty() {
            refuse!("it names no table; give it data = \"FILE\", or put that in [defaults]");
        }
        let (task, spec) = (self.task, |key: &str| SPECS.iter().find(|spec| spec.name == key));
        // A default may be meant for the other command, and a response of either kind replaces one of the other.
        let applies = |key: &str| match key {
            "save" => task == Task::Fit,
            "response" | "responses" => !own.contains_key("response") && !own.contains_key("responses"),
            _ => spec(key).is_none_or(|spec| spec.tasks.contains(&task)),
        };
        for (key, value) in defaults.iter().filter(|entry| !own.contains_key(entry.0) && applies(entry.0)).chain(own) {
            match (&**key, value, spec(key)) {
                ("name" | "data" | "command", ..) => {}
                ("save", Value::String(file), _) if task == Task::Fit && !file.contains(['/', '\\']) => {
                    self.save = Some(file.clone())
                }
                ("save", ..) => {
                    refuse!("save takes the name of a file without its folder, and needs command = \"fit\"")
                }
                ("keep_draws", &Value::Boolean(keeps), _) => self.keeps_draws = keeps,
                ("keep_draws", ..) => refuse!("keep_draws must be true or false"),
                (.., Some(spec)) if spec.role == Role::Placement => {
                    refuse!("--{} is for the whole batch; give it beside the plan, and not in it", spec.flag())
                }
                (.., spec) => {
                    for text in spellings(value) {
                        let text = match (spec, text.strip_prefix('@')) {
                            (Some(spec), _) if matches!(spec.kind, Kind::Path) => beside(path, &text),
                            (Some(spec), Some(file)) if spec.placeholder == "NAME,..." && spec.is_list => {
                                format!("@{}", beside(path, file))
                            }
                            _ => text,
                        };
                        options.set(task, key, &text)?;
                    }
                }
            }
        }
        options.validate(task)?;
        Ok(options)
    }
}
