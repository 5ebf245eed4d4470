//! The evidence for each variant along the genome.

use std::collections::{BTreeMap, HashSet};

use serde_json::{Value, json};

use super::percent;
use super::plots::axis;
use crate::output::variables::Variable;
use crate::wording::{brief, natural_order};

/// Any smaller p-value is drawn at this height, in powers of ten.
const STRONGEST_EVIDENCE: f64 = 50.0;
/// The customary threshold for a whole genome.
const GENOME_WIDE: f64 = 5e-8;
/// Of the dots that fall in one cell of a grid, only the first is drawn. So a million variants make a small page.
const CELLS: [f64; 2] = [300.0, 60.0];
/// The gap between two chromosomes, as a share of them all.
const GAP: f64 = 0.004;

pub(super) fn plot(ranked: &[&Variable]) -> Option<Value> {
    let evidence = |own: &Variable| Some((-libm::log10(own.score("p_value")?)).min(STRONGEST_EVIDENCE));
    let variants = || ranked.iter().filter_map(|own| Some((*own, own.variant.as_deref()?, evidence(own)?)));
    let mut spans: BTreeMap<&str, [u64; 2]> = BTreeMap::new();
    for (_, variant, _) in variants() {
        let span = spans.entry(&variant.chromosome).or_insert([variant.position; 2]);
        *span = [span[0].min(variant.position), span[1].max(variant.position)];
    }
    let mut names: Vec<&str> = spans.keys().copied().collect();
    names.sort_by_cached_key(|name| natural_order(name));
    let length = |name: &str| (spans[name][1] - spans[name][0]) as f64 + 1.0;
    let (gap, mut end) = (GAP * names.iter().map(|name| length(name)).sum::<f64>(), 0.0);
    let mut starts = BTreeMap::new();
    for (place, &name) in names.iter().enumerate() {
        starts.insert(name, (end, place % 2 == 1));
        end += length(name) + gap;
    }
    let line = -libm::log10(GENOME_WIDE);
    let (top, mut drawn) = (variants().map(|own| own.2).reduce(f64::max)?.max(line + 1.0), HashSet::new());
    let dots = variants().filter_map(|(variable, variant, evidence)| {
        let (start, is_pale) = starts[&*variant.chromosome];
        let along = start + (variant.position - spans[&*variant.chromosome][0]) as f64;
        let is_new = drawn.insert([(CELLS[0] * along / end) as u32, (CELLS[1] * evidence / top) as u32]);
        let name = (variable.group.is_some() || evidence > line / 2.0).then(|| format!("{} at {variant}", variable.name));
        (is_new || variable.group.is_some()).then(|| {
            let (x, y) = (percent(along, 0.0, end), percent(evidence, 0.0, top));
            json!({ "x": x, "y": y, "name": name, "selected": variable.selected, "grouped": variable.group.is_some(), "pale": is_pale })
        })
    });
    let dots: Vec<Value> = dots.collect();
    let mut last = f64::MIN;
    let labels = names.iter().filter_map(|name| {
        let at = percent(starts[name].0 + length(name) / 2.0, 0.0, end);
        let has_room = at - last > 0.5 + name.len() as f64;
        last = if has_room { at } else { last };
        has_room.then(|| json!({ "at": at, "label": name }))
    });
    Some(
        json!({ "dots": dots, "across": labels.collect::<Vec<_>>(), "up": axis(0.0, top, 4.0, brief), "line": percent(line, 0.0, top) }),
    )
}
