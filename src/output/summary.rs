//! The result as text: the answer, the leading variables, and what else the method found.

use bartsel_coordinator::Mixing;
use serde_json::{Value, json};

use super::contrasts::Contrast;
use super::effects::Interaction;
use super::{Document, Grid};
use crate::family::Unit;
use crate::options::Dialect;
use crate::wording::{counted, listed, printable, rounded};

/// Variables shown after the selected ones.
const RUNNERS_UP: usize = 10;
const FIT_ROWS: usize = 30;
const MOST_LISTED: usize = 12;

pub(crate) fn summary(document: &Document, dialect: Dialect) -> String {
    let (ranked, is_fit) = (document.variables.ranked(), document.method == "fit");
    let shown = ranked.len().min(if is_fit { FIT_ROWS } else { document.selected.len() + RUNNERS_UP });
    let is_brief = |name: &&str| {
        if document.fit.is_some() {
            return matches!(*name, "explained" | "q_value" | "inclusion");
        }
        document.method != "permute" || name.starts_with("mi") && !name.contains("global") || name.ends_with("vip")
    };
    let mut scores: Vec<&str> =
        ranked.first().into_iter().flat_map(|first| first.scores.names()).filter(is_brief).collect();
    if document.fit.is_some() {
        scores.reverse();
    }

    let leading = &["variable", "type", "selected"][..if is_fit { 2 } else { 3 }];
    let header =
        leading.iter().map(|name| name.to_string()).chain(scores.iter().map(|&name| name.to_owned())).collect();
    let mut grid = Grid { header, rows: Vec::new() };
    for variable in &ranked[..shown] {
        let is_uncertain = variable.verdict == Some(bartsel_coordinator::Verdict::Uncertain);
        let cells = [
            json!(variable.name),
            json!(variable.kind),
            if is_uncertain { json!("uncertain") } else { json!(variable.selected) },
        ];
        grid.rows.push(
            cells
                .into_iter()
                .take(leading.len())
                .chain(scores.iter().map(|&name| json!(variable.score(name))))
                .collect(),
        );
    }
    if let Some(first) = document.effects.iter().flatten().next() {
        let is_plain = (first.unit == Unit::Amount && document.treatment().is_none()) || first.class.is_some();
        grid.header.push(format!(
            "effect{} (95% interval)",
            if is_plain { String::new() } else { format!(" on {}", first.of) }
        ));
        grid.rows
            .iter_mut()
            .zip(&ranked)
            .for_each(|(row, variable)| row.push(json!(document.effect_in_words(&variable.name))));
    }
    let all = if dialect == Dialect::CommandLine { "--format csv" } else { "the table of variables" };
    let rest = (shown < ranked.len()).then(|| format!("… and {} more; {all} lists them all\n", ranked.len() - shown));
    let remarks = dialect.translate(&remarks(document).join("\n"));
    let answer = Vec::from_iter([document.answer()].into_iter().chain(document.average_effect())).join("\n");
    format!("{answer}\n\n{}{}{}\n{remarks}\n", grid.aligned(), rest.unwrap_or_default(), other_effects(document))
}

/// Those of covariates, and any others that were asked for.
fn other_effects(document: &Document) -> String {
    let others = document.contrasts.iter().flatten().filter(|row| !matches!(row.role, "selected" | "treatment"));
    let Some(first) = others.clone().next() else { return String::new() };
    let cells = |row: &Contrast| {
        let class = row.class.as_ref().map(|class| format!(", class {class}")).unwrap_or_default();
        [format!("{}{class}", row.variable), row.role.into()]
            .into_iter()
            .chain(document.cells(row))
            .map(Value::from)
            .collect()
    };
    let header = ["variable", "role", "contrast", "difference (95% interval)", first.ratio_type.map_or("", Into::into)];
    format!(
        "\n{}",
        Grid { header: header.map(String::from).into(), rows: others.take(FIT_ROWS).map(cells).collect() }.aligned()
    )
}

fn names(list: &Value) -> Vec<String> {
    list.as_array().into_iter().flatten().filter_map(Value::as_str).map(printable).collect()
}

fn remarks(document: &Document) -> Vec<String> {
    let mut remarks = vec![document.promise()];
    remarks.extend(document.predictive_power());
    let other_rules = [
        ("vip", "By VIP"),
        ("within_type_vip", "By within-type VIP"),
        ("within_one_se", "Smallest model within one standard error"),
    ];
    for (rule, label) in other_rules {
        if let Some(chosen) = document.selections.get(rule).map(names) {
            remarks.push(format!(
                "{label}: {}",
                if chosen.is_empty() { "nothing".into() } else { listed(chosen, MOST_LISTED) }
            ));
        }
    }
    remarks.extend(document.signal.map(|signal| format!("Test for any signal: p = {}", rounded(signal.p_value))));
    let mut list = |label: &str, sets: Vec<Vec<String>>, joint: &str| {
        let sets = listed(sets.iter().map(|set| printable(&set.join(joint))), MOST_LISTED / 2);
        remarks.extend((!sets.is_empty()).then(|| format!("{label}: {sets}")));
    };
    if let Some(interactions) = &document.interactions {
        let tested = |pair: &Interaction| {
            vec![pair.variables[0].clone(), format!("{} (p = {})", pair.variables[1], rounded(pair.p_value))]
        };
        list("Interactions", interactions.iter().map(tested).collect(), " × ");
        let spell = |set: &Vec<(&str, f64)>| {
            let mut members: Vec<_> =
                set.iter().take(MOST_LISTED / 2).map(|(name, chance)| format!("{name} ({chance:.2})")).collect();
            members.extend((set.len() > members.len()).then(|| format!("{} more", set.len() - members.len())));
            members
        };
        list(
            "Cannot be told apart, with each one's chance of being the driver",
            document.credible_sets().iter().map(spell).collect(),
            " / ",
        );
    } else {
        let sets = |pairs: &Option<Vec<Value>>| pairs.iter().flatten().map(|pair| names(&pair["variables"])).collect();
        list("Used together", sets(&document.pairs), " × ");
        list("Stand in for each other", sets(&document.stand_ins), " / ");
    }
    remarks.extend(document.blanks_in_words().into_iter().chain(document.unscanned_pairs()).chain(document.dissent()));
    if let Some(found) = &document.diagnostics {
        let worst = Mixing::worst_of([found.explained, found.effects]);
        let figures = |mixing: Mixing| (mixing.r_hat, mixing.effective_sample_size);
        let checks = match worst {
            Some(mixing) => [Some(("Effects, at worst".into(), figures(mixing))), None],
            None => [
                found.r_hat.zip(found.effective_sample_size).map(|figures| (counted(found.chains, "chain"), figures)),
                found.predictions.map(|mixing| ("Predictions, at worst".into(), figures(mixing))),
            ],
        };
        let spell =
            |(subject, (r_hat, size))| format!("{subject}: R-hat {r_hat:.2}, effective sample size {size:.0}. ");
        remarks.push(checks.into_iter().flatten().map(spell).collect::<String>() + &found.advice);
    }
    remarks
}
