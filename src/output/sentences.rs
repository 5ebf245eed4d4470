//! The result in words, for the terminal and the report alike.

use std::collections::HashMap;

use serde_json::Value;

use super::Document;
use super::contrasts::Contrast;
use super::effects::{Direction, Effect};
use super::variables::Variable;
use crate::family::Unit;
use crate::wording::{apart, brief, listed, printable, quoted, rounded};

const NAMES_IN_ANSWER: usize = 8;
/// Below this inclusion or agreement, a selected variable needs a word of explanation.
const MOST_CHAINS: f64 = 0.5;

/// A number, or the name of a level.
pub(super) fn label(value: &Value) -> String {
    value.as_f64().map_or_else(|| printable(value.as_str().unwrap_or_default()), brief)
}

/// Two of those, which differ in print if they differ at all.
pub(super) fn labels(ends: [&Value; 2]) -> [String; 2] {
    match ends.map(Value::as_f64) {
        [Some(from), Some(to)] if from != to => [from, to].map(|end| apart(end, to - from)),
        _ => ends.map(label),
    }
}

/// "2.1 (1.5 to 2.9)".
fn with_interval([mean, one, other]: [f64; 3], unit: &str) -> String {
    format!("{}{unit} ({} to {})", brief(mean), brief(one.min(other)), brief(one.max(other)))
}

impl Document {
    /// The result in a sentence, with the most important variables first.
    pub(super) fn answer(&self) -> String {
        let (response, count) = (printable(&self.response.name), self.selected.len());
        let predictors = self.variables.ranked();
        let modified = self.treatment().map(|treatment| &treatment.of);
        let leaders =
            |count, most| listed(predictors.iter().take(count).map(|variable| printable(&variable.name)), most);
        match count {
            _ if self.method == "fit" => format!("The trees for {response} split most often on {}.", leaders(3, 3)),
            0 if let Some(effect) = modified => format!("Nothing is selected: no predictor clearly changes {effect}."),
            0 if self.inference.is_some() => {
                format!("Nothing is selected: no predictor clearly adds to what the others say about {response}.")
            }
            0 if self.signal.is_some_and(|signal| !signal.found) => {
                format!("Nothing is selected: no predictor explains {response} clearly better than chance.")
            }
            0 => format!("Nothing is selected for {response}."),
            _ => format!(
                "Selected {count} of {} predictors {}: {}.",
                predictors.len(),
                modified.map_or(format!("of {response}"), |effect| format!("as changing {effect}")),
                leaders(count, NAMES_IN_ANSWER)
            ),
        }
    }

    /// What the selection promises, and what it does not.
    pub(super) fn promise(&self) -> String {
        let setting = |name: &str| self.settings[name].as_f64().unwrap_or_default();
        match self.method {
            "consensus" if self.fit.is_some() => format!(
                "The false discovery rate is set to {0}%: on average, at most {0}% of such a list should be false leads.{1}",
                brief(100.0 * self.settings["fdr"].as_f64().unwrap_or(setting("alpha"))),
                if self.settings.get("fdr").is_some() { "" } else { " For a bolder list, add --fdr 0.1." }
            ),
            "permute" => format!(
                "Each predictor's importance is compared, at α = {}, with that from {} shuffles of the response. That \
                 tests whether nothing matters. It gives no error rate for one predictor once others matter: one that \
                 only follows a true predictor is often selected.",
                setting("alpha"),
                setting("permutations")
            ),
            "fit" => "This is a plain fit. It does not decide which predictors matter.".into(),
            method => format!("The method is {method}, which controls no error rate for single predictors."),
        }
    }

    fn change_with_interval(&self, numbers: [f64; 3]) -> String {
        let (scale, unit) = if self.unit == Unit::Chance { (100.0, " points") } else { (1.0, "") };
        with_interval(numbers.map(|number| scale * number), unit)
    }

    /// A row of the table of effects: its ends, its difference and its ratio.
    pub(super) fn cells(&self, row: &Contrast) -> [String; 3] {
        let [from, to] = labels([&row.from, &row.to]);
        let whole = |[mean, lower, upper]: [Option<f64>; 3]| Some([mean?, lower?, upper?]);
        let change = whole([row.change, row.change_lower, row.change_upper]).map(|all| self.change_with_interval(all));
        let ratio = whole([row.ratio, row.ratio_lower, row.ratio_upper]).map(|all| with_interval(all, ""));
        [format!("{to} against {from}"), change.unwrap_or_default(), ratio.unwrap_or_default()]
    }

    pub(super) fn average_effect(&self) -> Option<String> {
        let treatment = self.treatment()?;
        let [arms, change, ratio] = self.cells(treatment);
        Some(format!(
            "On average, {} is {change}{ratio} for {arms}; that is a 95% interval, and p = {}. It is a causal effect only if the \
             treatment was random, or the predictors hold every confounder and nothing that the treatment caused.",
            treatment.of,
            rounded(treatment.p_value?)
        ))
    }

    pub(super) fn predictive_power(&self) -> Option<String> {
        let fit = self.fit.as_ref().filter(|_| self.treatment().is_none())?;
        let own = |name: &str| fit.own.get(name).and_then(Value::as_f64);
        let held_back = "In rows held back from fitting, the predictors";
        if let (Some(accuracy), Some(loss)) = (own("accuracy"), own("log_loss")) {
            return Some(format!(
                "{held_back} give the right class {:.0}% of the time (log loss {loss:.2}).",
                100.0 * accuracy
            ));
        }
        if let Some(share) = own("concordance") {
            let percent = 100.0 * share;
            return Some(format!(
                "{held_back} tell which of two has its event first {percent:.0}% of the time (concordance {share:.2}; chance gives 0.5)."
            ));
        }
        let scale = if fit.scale == "none" { String::new() } else { format!(", on the {} scale", fit.scale) };
        let auc = fit.measures.auc.map(|auc| format!(", area under the ROC curve {auc:.2}")).unwrap_or_default();
        Some(format!(
            "{held_back} explain {:.0}% of the variation in {} (R² {:.2}{auc}{scale}).",
            100.0 * fit.measures.r_squared.max(0.0),
            printable(&self.response.name),
            fit.measures.r_squared,
        ))
    }

    /// Each credible set, as its members and their probabilities, the likeliest first.
    pub(super) fn credible_sets(&self) -> Vec<Vec<(&str, f64)>> {
        let members = self.variables.all.iter().filter(|variable| variable.group.is_some());
        let chances: HashMap<&str, f64> =
            members.filter_map(|own| Some((&*own.name, own.score("probability")?))).collect();
        let mut sets = Vec::new();
        for group in self.groups.iter().flatten() {
            let mut set: Vec<_> = group.iter().filter_map(|name| Some((&**name, *chances.get(&**name)?))).collect();
            set.sort_by(|a, b| b.1.total_cmp(&a.1));
            sets.push(set);
        }
        sets
    }

    pub(super) fn blanks_in_words(&self) -> Option<String> {
        let names = listed(self.telling_blanks.iter().map(|name| printable(name)), NAMES_IN_ANSWER);
        let response = printable(&self.response.name);
        (!names.is_empty()).then(|| {
            format!("Being blank in {names} predicts {response}. That selects nothing, as a q-value is about a predictor's values.")
        })
    }

    pub(super) fn unscanned_pairs(&self) -> Option<String> {
        Some(format!(
            "Each predictor was tried alone and with each that matters, but only {}% of all other pairs were scanned. Two \
             that matter only together may have been missed; a higher --pair-share scans more.",
            brief(100.0 * self.pairs_scanned?)
        ))
    }

    /// Why a variable can be selected although many chains do without it.
    pub(super) fn dissent(&self) -> Option<String> {
        let is_disputed = |variable: &&Variable| {
            variable.selected
                && ["inclusion", "agreement"].iter().any(|score| variable.score(score) < Some(MOST_CHAINS))
        };
        self.signal?;
        let names = listed(
            self.variables.ranked().into_iter().filter(is_disputed).map(|variable| printable(&variable.name)),
            6,
        );
        let basis = if self.fit.is_some() {
            "The selection rests on the tests, which weigh each predictor against its rivals."
        } else {
            "The selection rests on the mean over all chains, so treat these as uncertain."
        };
        (!names.is_empty()).then(|| {
            format!("Many chains of trees do without {names}. A chain often misses a weak effect, or uses a correlated predictor in its place. {basis}")
        })
    }

    /// What happens to the response as a variable changes.
    pub(super) fn effect_in_words(&self, name: &str) -> Option<String> {
        let effect = self.effects.iter().flatten().find(|effect| effect.variable == name)?;
        let mut words = self.change_in_words(effect);
        if let Some((kind, ratio)) = effect.main_ratio {
            let ([from, to], size) =
                (labels([&effect.from, &effect.to]), with_interval([ratio.mean, ratio.lower, ratio.upper], ""));
            let between =
                if effect.allele.is_some() { "for each copy".into() } else { format!("for {to} against {from}") };
            words += &format!("; {} {size} {between}", <&str>::from(kind));
        }
        Some(effect.class.as_ref().map_or(words.clone(), |class| format!("Class {}: {words}", printable(class))))
    }

    fn change_in_words(&self, Effect { variable: name, direction, from, to, allele, change, .. }: &Effect) -> String {
        let sign = change.mean.signum();
        let amount = self.change_with_interval([change.mean, change.lower, change.upper].map(|value| sign * value));
        let [from_text, to_text] = labels([from, to]);
        let span = match allele {
            Some(allele) => format!("for each copy of {}", printable(allele)),
            None => format!("as {} goes from {from_text} to {to_text}", printable(name)),
        };
        let verb = if change.mean > 0.0 { "rises" } else { "falls" };
        let interacts = self.interactions.iter().flatten().any(|pair| pair.variables.iter().any(|other| other == name));
        match direction {
            Direction::Unclear if interacts => "Depends on another predictor; no clear change on average".into(),
            // A transform lets the tests see a change in the spread or the median too.
            Direction::Unclear if self.transform.as_ref().is_some_and(|own| own["name"] != "none") => {
                format!("Unclear for the mean, which {verb} by {amount} {span}; it may be the spread that changes")
            }
            Direction::Unclear => format!("Unclear: {verb} by {amount} {span}"),
            _ if !from.is_number() || !to.is_number() => {
                format!(
                    "{} by {amount} for {to_text} than for {from_text}",
                    if sign > 0.0 { "Higher" } else { "Lower" }
                )
            }
            Direction::Peaks => format!("Highest in the middle; {verb} by {amount} {span}"),
            Direction::Dips => format!("Lowest in the middle; {verb} by {amount} {span}"),
            _ => format!("{} by {amount} {span}", if sign > 0.0 { "Rises" } else { "Falls" }),
        }
    }
}

pub(super) fn settled(treatment: &str, share: f64) -> String {
    format!(
        "the predictors all but settle {} in {:.0}% of the rows, which have nothing to be compared with. Its effect there \
         is a guess, and its interval may be too narrow. Leave out any column that follows from the treatment, and rows \
         that could have had only one",
        quoted(treatment),
        100.0 * share
    )
}
