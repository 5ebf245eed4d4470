//! Names options in the caller's own terms. Messages are written with flags, and translated on their way out.

use super::{Kind, Options, Role, Spec, Task};

/// The language that a caller writes options in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Dialect {
    /// `burn_in = 500`
    #[default]
    Rust,
    /// `--burn-in 500`
    CommandLine,
    /// `burn_in=500`
    Python,
    /// `burn_in = 500`
    R,
}

/// Splits the value, if any, from the text that follows a flag.
fn take_value<'a>(spec: &Spec, text: &'a str) -> Option<(&'a str, &'a str)> {
    let text = text.strip_prefix([' ', '='])?;
    if let Some(quote) = text.chars().next().filter(|first| matches!(first, '"' | '\'')) {
        return text[1..].split_once(quote);
    }
    let word = text.split([' ', ';', ':']).next()?;
    let word = if word.len() > 1 { word.trim_end_matches(['.', ',']) } else { word };
    let is_value = match spec.kind {
        Kind::Choice(choices) => choices.iter().any(|choice| choice.names.contains(&word)),
        Kind::Switch => false,
        _ => word.parse::<f64>().is_ok() || word == spec.placeholder || word == ",",
    };
    is_value.then(|| text.split_at(word.len()))
}

impl Dialect {
    /// Rewrites each flag in `message`, with any value. What stands in quotation marks is data, and is left alone.
    pub(crate) fn translate(self, message: &str) -> String {
        let (mut done, mut rest) = (String::new(), message);
        while let Some((before, after)) = rest.split_once("--").filter(|_| self != Self::CommandLine) {
            done += before;
            let Some(spec) = Spec::at_start_of(after).filter(|_| done.matches('"').count() % 2 == 0) else {
                (done, rest) = (done + "--", after);
                continue;
            };
            rest = &after[spec.name.len()..];
            done += &match take_value(spec, rest) {
                Some((value, after)) => {
                    rest = after;
                    self.argument(spec, &[value.into()])
                }
                None => format!("`{}`", spec.name),
            };
        }
        done + rest
    }

    fn argument(self, spec: &Spec, values: &[String]) -> String {
        let spell = |value: &String| match (self, spec.kind) {
            (Self::CommandLine, Kind::Switch) => format!("--{}", spec.flag()),
            (_, Kind::Switch) => [(Self::Python, "True"), (Self::R, "TRUE")]
                .iter()
                .find(|own| own.0 == self)
                .map_or("true", |own| own.1)
                .into(),
            (Self::CommandLine, _) => format!("--{} {}", spec.flag(), shell_word(value)),
            (_, Kind::Integer | Kind::Number) => value.clone(),
            _ => serde_json::json!(value).to_string(),
        };
        let values: Vec<String> = values.iter().map(spell).collect();
        match (self, &values[..]) {
            (Self::CommandLine, _) => values.join(" "),
            (Self::Python, [value]) => format!("{}={value}", spec.name),
            (Self::Python, _) => format!("{}=[{}]", spec.name, values.join(", ")),
            (_, [value]) => format!("{} = {value}", spec.name),
            (Self::R, _) => format!("{} = c({})", spec.name, values.join(", ")),
            _ => format!("{} = [{}]", spec.name, values.join(", ")),
        }
    }
}

fn shell_word(word: &str) -> String {
    let is_plain = !word.is_empty() && word.chars().all(|c| c.is_alphanumeric() || "-_./:=,+@".contains(c));
    if is_plain { word.into() } else { format!("'{}'", word.replace('\'', r"'\''")) }
}

impl Options {
    /// The call that gives the same result, without the options that only say how to run.
    pub(crate) fn recipe(&self, task: Task, file: Option<&str>) -> String {
        let given = self.given().filter(|entry| entry.0.role != Role::Placement);
        let arguments: Vec<String> = given.map(|(spec, values)| self.dialect.argument(spec, &values)).collect();
        let verb = if task == Task::Fit { "fit" } else { "select" };
        let data = file.map_or("data".into(), |file| serde_json::json!(file).to_string());
        match self.dialect {
            Dialect::CommandLine => {
                format!("bartsel {verb} {} {}", shell_word(file.unwrap_or("-")), arguments.join(" "))
            }
            Dialect::Python => format!("bartsel.{verb}({data}, {})", arguments.join(", ")),
            Dialect::R => {
                format!("bartsel{}({data}, {})", if task == Task::Fit { "_fit" } else { "" }, arguments.join(", "))
            }
            Dialect::Rust => format!("Analysis::{verb} of {data}, with {}", arguments.join(", ")),
        }
    }
}
