//! The table that a paper needs: a row for each comparison of two values.

use bartsel_inference::treatment::AverageEffect;
use serde::Serialize;
use serde_json::Value;

use super::Grid;
use super::comparison::{Comparison, Interval, Level};
use super::effects::{Describer, headline};
use crate::design::Treatment;
use crate::family::{Ratio, Unit};

#[derive(Default, Serialize)]
pub(super) struct Contrast {
    pub(super) variable: String,
    /// `treatment`, `selected`, `covariate` or `not selected`.
    pub(super) role: &'static str,
    pub(super) from: Value,
    pub(super) to: Value,
    /// The quantity that changes, in words, and any class that it is for.
    pub(super) of: String,
    pub(super) class: Option<String>,
    /// That quantity at each end.
    at_from: Option<f64>,
    at_to: Option<f64>,
    pub(super) change: Option<f64>,
    pub(super) change_lower: Option<f64>,
    pub(super) change_upper: Option<f64>,
    pub(super) ratio_type: Option<Ratio>,
    pub(super) ratio: Option<f64>,
    pub(super) ratio_lower: Option<f64>,
    pub(super) ratio_upper: Option<f64>,
    /// Of the whole variable.
    pub(super) p_value: Option<f64>,
    q_value: Option<f64>,
    /// For a variant, `from` and `to` are copies of this.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) allele: Option<String>,
}

impl Contrast {
    fn with(mut self, change: Option<Interval>, ratio: Option<(Ratio, Interval)>) -> Self {
        let parts =
            |interval: Option<Interval>| interval.map_or([None; 3], |own| [own.mean, own.lower, own.upper].map(Some));
        [self.change, self.change_lower, self.change_upper] = parts(change);
        [self.ratio, self.ratio_lower, self.ratio_upper] = parts(ratio.map(|own| own.1));
        Self { ratio_type: ratio.map(|own| own.0), ..self }
    }
}

/// The header stands even if there are no rows.
pub(super) fn csv(contrasts: &[Contrast]) -> String {
    let has_variants = contrasts.iter().any(|row| row.allele.is_some());
    let header = Grid::of(&[Contrast { allele: has_variants.then(String::new), ..Contrast::default() }]).header;
    let cells = |row: Value| header.iter().map(|name| row[name].clone()).collect();
    Grid { rows: contrasts.iter().map(|row| cells(serde_json::json!(row))).collect(), header }.csv()
}

impl Describer<'_> {
    pub(super) fn of_treatment(&self, treatment: &Treatment, average: AverageEffect) -> Contrast {
        let [mean, lower, upper] =
            [average.estimate, average.interval[0], average.interval[1]].map(|fit| self.family.typical(fit, 0.0));
        let (effect, [from, to]) = (Interval { mean, lower, upper }, treatment.arms.clone().map(Value::from));
        let (variable, of, p_value) = (treatment.name.clone(), self.outcome(0), Some(average.p_value));
        let contrast = Contrast { variable, role: "treatment", from, to, of, p_value, ..Contrast::default() };
        match self.family.unit() {
            Unit::Rate => contrast.with(None, self.design.family().ratio().zip(Some(effect))),
            _ => contrast.with(Some(effect), None),
        }
    }

    /// The selected variables come first. `score` gives a candidate's of some name.
    pub(super) fn contrasts(&self, selected: &[bool], score: impl Fn(usize, &str) -> Option<f64>) -> Vec<Contrast> {
        let (mut places, mut all) = (self.places(), Vec::new());
        places.sort_by_key(|&place| !selected[self.portraits[0].effects[place].variable]);
        for (place, part) in
            places.into_iter().flat_map(|place| (0..self.portraits.len()).map(move |part| (place, part)))
        {
            let (profile, variable) = (self.profile(part, place), self.portraits[part].effects[place].variable);
            let (name, predictor) = self.predictors[variable];
            let pairs: Vec<[&Level; 2]> = match profile.reference().map(|place| &profile.levels[place]) {
                _ if !profile.asked.is_empty() => profile.asked.iter().map(<[_; 2]>::each_ref).collect(),
                Some(from) => profile.levels.iter().filter(|to| to.bin != from.bin).map(|to| [from, to]).collect(),
                None => vec![headline(&profile).1],
            };
            for [from, to] in pairs {
                let Comparison { change, ratio } = profile.compare(from, to);
                let score = |name| score(variable, name).filter(|_| !predictor.is_adjusted);
                let unselected = if predictor.is_adjusted { "covariate" } else { "not selected" };
                let contrast = Contrast {
                    variable: name.into(),
                    role: if selected[variable] { "selected" } else { unselected },
                    from: from.at.clone(),
                    to: to.at.clone(),
                    of: self.outcome(part),
                    class: self.class(part),
                    at_from: Some(from.interval().mean),
                    at_to: Some(to.interval().mean),
                    p_value: score("p_value"),
                    q_value: score("q_value"),
                    allele: predictor.sense.variant.as_ref().map(|variant| variant.allele.clone()),
                    ..Contrast::default()
                };
                all.push(contrast.with(Some(change), ratio));
            }
        }
        all
    }
}
