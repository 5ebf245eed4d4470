//! The result tables of Luo and Daniels, arXiv:2112.13998: 100 replications of each setting.

use super::rates::Rates;
use super::scenario::Setting;

const TABLES: &str = include_str!("published.csv");

pub(super) fn find(setting: Setting, method: &str) -> Option<Rates> {
    let start = format!("{setting},{method},");
    let figures = TABLES.lines().find_map(|line| line.strip_prefix(&start))?;
    let figures: Vec<f64> = figures.split(',').map(|figure| figure.parse().ok()).collect::<Option<_>>()?;
    let [r_miss, recall, recall_se, precision, precision_se, f1, f1_se] = figures.try_into().ok()?;
    Some(Rates { r_miss, recall, recall_se, precision, precision_se, f1, f1_se })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_paper_has_figures_for_exactly_our_24_settings() {
        let settings = Setting::expand(&["paper".into()], Default::default()).unwrap();
        let successes = settings.iter().filter(|&&setting| find(setting, "backward").unwrap().succeeds()).count();
        assert_eq!((settings.len(), successes), (24, 17));
    }
}
