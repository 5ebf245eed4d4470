//! Results as Arrow, for the network and for the journal.

use std::sync::Arc;

use arrow_array::types::{Float32Type, Float64Type, UInt8Type, UInt32Type, UInt64Type};
use bartsel_sampler::{DrawCount, Effects, Forest, Loo, Pair, Summary};
use bytes::Bytes;

use crate::lists::{TableReader, TableWriter};
use crate::{Finished, Malformed, TaskId};

/// A coordinator takes no larger table of results.
pub const MAX_RESULTS_BYTES: usize = 2 << 30;

/// The Arrow stream that `Results` messages carry.
pub fn encode_results(results: &[Finished]) -> Result<Bytes, Malformed> {
    let effects = |part: fn(&Effects) -> &[f64]| move |row| effect_values(row, part).into();
    TableWriter::new(results)
        .column::<UInt64Type>("task", |row| vec![row.id.0].into())
        .column::<Float64Type>("seconds", |row| vec![row.seconds].into())
        .column::<UInt64Type>("moves", |row| {
            let moves = row.summary.moves;
            vec![moves.births_proposed, moves.births_accepted, moves.deaths_proposed, moves.deaths_accepted].into()
        })
        .column::<Float32Type>("splits", |row| (&row.summary.importance.splits).into())
        .column::<Float32Type>("vip", |row| (&row.summary.importance.vip).into())
        .column::<Float32Type>("within_type_vip", |row| (&row.summary.importance.within_type_vip).into())
        .column::<Float32Type>("mi", |row| (&row.summary.importance.mi).into())
        .column::<Float32Type>("mpvip", |row| (&row.summary.importance.mpvip).into())
        .column::<UInt32Type>("used", |row| (&row.summary.importance.used).into())
        .column::<Float64Type>("loss", |row| row.summary.loss.as_slice().into())
        .column::<Float64Type>("loo", |row| {
            row.summary.loo.iter().flat_map(|loo| [loo.elpd, loo.elpd_se, loo.high_pareto_k_share]).collect()
        })
        .column::<Float64Type>("sigma", |row| (&row.summary.trace.sigma).into())
        .column::<Float64Type>("log_likelihood", |row| (&row.summary.trace.log_likelihood).into())
        .column::<Float64Type>("fits", |row| (&row.summary.trace.fits).into())
        .column::<UInt32Type>("pair_variables", |row| row.summary.pairs.iter().flat_map(|p| p.variables).collect())
        .column::<Float32Type>("pair_shares", |row| row.summary.pairs.iter().map(|pair| pair.share).collect())
        .column::<UInt32Type>("draw_counts", |row| {
            row.summary.draws.iter().flat_map(|count| [count.draw, count.variable, count.splits]).collect()
        })
        .column::<Float32Type>("draw_ratios", |row| row.summary.draws.iter().map(|d| d.metropolis_ratio).collect())
        .column::<UInt32Type>("forest_trees", |row| row.summary.forest.iter().map(Forest::trees).collect())
        .column::<Float64Type>("forest_scales", |row| {
            let scales = |forest: &Forest| [&[forest.offset(), forest.unit()], forest.sigmas()].concat();
            row.summary.forest.iter().flat_map(scales).collect()
        })
        .column::<UInt32Type>("forest_words", |row| row.summary.forest.as_ref().map_or(&[][..], Forest::words).into())
        .column::<Float32Type>("baselines", |row| (&row.summary.baselines).into())
        .column::<UInt32Type>("predicted_rows", |row| row.summary.predictions.iter().map(|entry| entry.0).collect())
        .column::<Float64Type>("predictions", |row| row.summary.predictions.iter().map(|entry| entry.1).collect())
        .column::<Float64Type>("effect_curves", effects(|effects| &effects.curves))
        .column::<Float64Type>("effect_variances", effects(|effects| &effects.variances))
        .column::<Float64Type>("effect_surfaces", effects(|effects| &effects.surfaces))
        .column::<Float64Type>(
            "effect_total_variance",
            effects(|effects| std::slice::from_ref(&effects.total_variance)),
        )
        .column::<Float64Type>("rests", |row| row.summary.rests.as_flattened().as_flattened().into())
        .column::<UInt8Type>("answer", |row| match row.answer.size() {
            0 => Vec::new().into(),
            _ => postcard::to_allocvec(&*row.answer).unwrap_or_default().into(),
        })
        .finish()
}

fn effect_values(row: &Finished, part: fn(&Effects) -> &[f64]) -> &[f64] {
    row.summary.effects.as_ref().map_or(&[], part)
}

/// The reverse of [`encode_results`]. Use [`check_summary`](crate::check_summary) before trusting a result.
pub fn decode_results(bytes: Bytes) -> Result<Vec<Finished>, Malformed> {
    let table = TableReader::new(bytes)?;
    let singles = |name| table.column::<Float32Type>(name);
    let doubles = |name| table.column::<Float64Type>(name);
    let words = |name| table.column::<UInt32Type>(name);
    let (task, moves) = (table.column::<UInt64Type>("task")?, table.column::<UInt64Type>("moves")?);
    let (seconds, loss, loo) = (doubles("seconds")?, doubles("loss")?, doubles("loo")?);
    let (splits, vip, within_type_vip) = (singles("splits")?, singles("vip")?, singles("within_type_vip")?);
    let (mi, mpvip, used) = (singles("mi")?, singles("mpvip")?, words("used")?);
    let (sigma, log_likelihood, fits) = (doubles("sigma")?, doubles("log_likelihood")?, doubles("fits")?);
    let (pair_variables, pair_shares) = (words("pair_variables")?, singles("pair_shares")?);
    let (draw_counts, draw_ratios) = (words("draw_counts")?, singles("draw_ratios")?);
    let (trees, scales, forest) = (words("forest_trees")?, doubles("forest_scales")?, words("forest_words")?);
    let (predicted_rows, predictions) = (words("predicted_rows")?, doubles("predictions")?);
    let (curves, variances) = (doubles("effect_curves")?, doubles("effect_variances")?);
    let (surfaces, total_variance) = (doubles("effect_surfaces")?, doubles("effect_total_variance")?);
    let (answer, baselines, rests) = (table.column::<UInt8Type>("answer")?, singles("baselines")?, doubles("rests")?);

    let decode = |row| {
        let (&[id], &[seconds @ 0.0..=1e9], &[a, b, c, d]) = (task(row), seconds(row), moves(row)) else {
            return Err(Malformed::new("a result lacks its task, its time or its moves"));
        };
        let mut summary = Summary::default();
        let Summary { moves, importance, trace, .. } = &mut summary;
        (moves.births_proposed, moves.births_accepted, moves.deaths_proposed, moves.deaths_accepted) = (a, b, c, d);
        (importance.splits, importance.vip) = (splits(row).to_vec(), vip(row).to_vec());
        (importance.mi, importance.mpvip) = (mi(row).to_vec(), mpvip(row).to_vec());
        (importance.within_type_vip, importance.used) = (within_type_vip(row).to_vec(), used(row).to_vec());
        (trace.sigma, trace.log_likelihood) = (sigma(row).to_vec(), log_likelihood(row).to_vec());
        trace.fits = fits(row).to_vec();
        summary.loss = loss(row).first().copied();
        if let &[elpd, elpd_se, high_share] = loo(row) {
            let loo = summary.loo.insert(Loo::default());
            (loo.elpd, loo.elpd_se, loo.high_pareto_k_share) = (elpd, elpd_se, high_share);
        }
        let pairs = pair_variables(row).as_chunks().0.iter().zip(pair_shares(row));
        summary.pairs = pairs.map(|(&variables, &share)| Pair::new(variables, share)).collect();
        let draws = draw_counts(row).as_chunks().0.iter().zip(draw_ratios(row));
        summary.draws =
            draws.map(|(&[draw, place, splits], &ratio)| DrawCount::new(draw, place, splits, ratio)).collect();
        if let (&[trees], [offset, unit, sigmas @ ..]) = (trees(row), scales(row)) {
            summary.forest = Some(Forest::from_parts(trees, *offset, *unit, sigmas.to_vec(), forest(row).to_vec())?);
        }
        summary.baselines = baselines(row).to_vec();
        summary.rests = rests(row).as_chunks().0.as_chunks().0.to_vec();
        summary.predictions = predicted_rows(row).iter().copied().zip(predictions(row).iter().copied()).collect();
        summary.effects = total_variance(row).first().map(|&total_variance| Effects {
            curves: curves(row).to_vec(),
            variances: variances(row).to_vec(),
            surfaces: surfaces(row).to_vec(),
            total_variance,
        });
        let answer = match answer(row) {
            [] => Arc::default(),
            bytes => Arc::new(postcard::from_bytes(bytes).map_err(Malformed::new)?),
        };
        Ok(Finished { id: TaskId(id), seconds, summary: Arc::new(summary), answer })
    };
    (0..table.rows()).map(decode).collect()
}
