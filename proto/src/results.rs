//! Results as Arrow, for the network and for the journal.

use std::sync::Arc;

use arrow_array::types::{Float32Type, Float64Type, UInt32Type, UInt64Type};
use bartsel_sampler::{DrawCount, Fit, Forest, Loo, Pair, Summary};
use bytes::Bytes;

use crate::lists::{TableReader, TableWriter};
use crate::{Finished, Malformed, TaskId, require};

/// The Arrow stream that `Results` messages carry.
pub fn encode_results(results: &[Finished]) -> Result<Bytes, Malformed> {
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
        .column::<Float64Type>("loss", |row| row.summary.loss.as_slice().into())
        .column::<Float64Type>("loo", |row| {
            row.summary.loo.iter().flat_map(|loo| [loo.elpd, loo.elpd_se, loo.high_pareto_k_share]).collect()
        })
        .column::<Float64Type>("sigma", |row| (&row.summary.trace.sigma).into())
        .column::<Float64Type>("log_likelihood", |row| (&row.summary.trace.log_likelihood).into())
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
        .finish()
}

/// The reverse of [`encode_results`]. Use [`check_summary`] before trusting a result.
pub fn decode_results(bytes: Bytes) -> Result<Vec<Finished>, Malformed> {
    let table = TableReader::new(bytes)?;
    let singles = |name| table.column::<Float32Type>(name);
    let doubles = |name| table.column::<Float64Type>(name);
    let words = |name| table.column::<UInt32Type>(name);
    let (task, moves) = (table.column::<UInt64Type>("task")?, table.column::<UInt64Type>("moves")?);
    let (seconds, loss, loo) = (doubles("seconds")?, doubles("loss")?, doubles("loo")?);
    let (splits, vip, within_type_vip) = (singles("splits")?, singles("vip")?, singles("within_type_vip")?);
    let (mi, mpvip) = (singles("mi")?, singles("mpvip")?);
    let (sigma, log_likelihood) = (doubles("sigma")?, doubles("log_likelihood")?);
    let (pair_variables, pair_shares) = (words("pair_variables")?, singles("pair_shares")?);
    let (draw_counts, draw_ratios) = (words("draw_counts")?, singles("draw_ratios")?);
    let (trees, scales, forest) = (words("forest_trees")?, doubles("forest_scales")?, words("forest_words")?);

    let decode = |row| {
        let (&[id], &[seconds @ 0.0..=1e9], &[a, b, c, d]) = (task(row), seconds(row), moves(row)) else {
            return Err(Malformed::new("a result lacks its task, its time or its moves"));
        };
        let mut summary = Summary::default();
        let Summary { moves, importance, trace, .. } = &mut summary;
        (moves.births_proposed, moves.births_accepted, moves.deaths_proposed, moves.deaths_accepted) = (a, b, c, d);
        (importance.splits, importance.vip) = (splits(row).to_vec(), vip(row).to_vec());
        (importance.mi, importance.mpvip) = (mi(row).to_vec(), mpvip(row).to_vec());
        importance.within_type_vip = within_type_vip(row).to_vec();
        (trace.sigma, trace.log_likelihood) = (sigma(row).to_vec(), log_likelihood(row).to_vec());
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
        Ok(Finished::new(TaskId(id), seconds, Arc::new(summary)))
    };
    (0..table.rows()).map(decode).collect()
}

/// Checks that `summary` has the shape that `fit` gives on `width` columns, and finite numbers.
pub fn check_summary(summary: &Summary, fit: &Fit, width: usize) -> Result<(), Malformed> {
    let Summary { moves, importance, trace, .. } = summary;
    let (outputs, settings) = (fit.outputs, &fit.settings);
    let others = [&importance.vip, &importance.within_type_vip, &importance.mi, &importance.mpvip];
    let is_score = |score: f32| (0.0..=f32::MAX).contains(&score);
    // Folding with `&` has no early exit, and so vectorises.
    let are_scores = |scores: &[f32]| scores.iter().fold(true, |all, &score| all & is_score(score));
    let is_right = |list: &[f32], wanted| list.len() == if wanted { width } else { 0 } && are_scores(list);
    let has_splits = is_right(&importance.splits, outputs.importance || outputs.splits);
    require(
        has_splits && others.iter().all(|list| is_right(list, outputs.importance)),
        "a result's importances are wrong",
    )?;

    let parts = [summary.loss.is_some(), summary.loo.is_some(), !trace.sigma.is_empty(), summary.forest.is_some()];
    let asked = [outputs.loss.is_some(), outputs.loo, outputs.trace, outputs.forest];
    require(parts == asked && trace.sigma.len() == trace.log_likelihood.len(), "a result is not what was asked for")?;

    let loo = summary.loo.iter().flat_map(|loo| [&loo.elpd, &loo.elpd_se, &loo.high_pareto_k_share]);
    let mut numbers = summary.loss.iter().chain(loo).chain(&trace.sigma).chain(&trace.log_likelihood);
    require(numbers.all(|number| number.is_finite()), "a result holds a number that is not finite")?;

    let steps = settings.sweeps() * u64::from(settings.trees);
    let counts = [moves.births_proposed, moves.births_accepted, moves.deaths_proposed, moves.deaths_accepted];
    let exists = |variable: u32| (variable as usize) < width;
    let possible = counts.iter().all(|&count| count <= steps)
        && summary.pairs.iter().all(|pair| pair.variables.into_iter().all(exists) && is_score(pair.share))
        && summary.draws.iter().all(|count| exists(count.variable) && count.draw < settings.draws)
        && summary.forest.iter().all(|f| f.trees() == settings.trees && f.sigmas().len() == settings.draws as usize);
    require(possible, "a result names a variable, a draw or a move that does not exist")
}

#[cfg(test)]
mod tests {
    use bartsel_sampler::{Column, Dataset, Holdout, Kernel, Loss, Response, Settings};

    use super::*;

    fn everything() -> (Fit, Finished) {
        let column = |period: u8| Column::categorical(&(0..60).map(|row| row % period).collect::<Vec<_>>(), 5).unwrap();
        let y = (0..60).map(|row| f64::from(row % 3 * (row % 5))).collect();
        let data = Dataset::new(vec![column(3), column(5)], Response::Continuous(y)).unwrap();
        let mut fit = Fit::new(1, Settings::default());
        (fit.settings.trees, fit.settings.draws, fit.holdout) = (2, 3, Some(Holdout::new(1, 0.8)));
        let outputs = &mut fit.outputs;
        (outputs.importance, outputs.loss, outputs.loo) = (true, Some(Loss::PosteriorMean), true);
        (outputs.trace, outputs.pairs, outputs.draws, outputs.forest) = (true, true, true, true);
        let summary = fit.run(&data, Kernel::best(), &Default::default()).unwrap();
        (fit, Finished::new(TaskId(7), 0.5, Arc::new(summary)))
    }

    #[test]
    fn every_output_survives_the_trip() {
        let (fit, full) = everything();
        assert!(!full.summary.pairs.is_empty());
        assert_eq!(check_summary(&full.summary, &fit, 2), Ok(()));
        let sent = vec![Finished::new(TaskId(0), 0.0, Arc::default()), full];
        assert_eq!(decode_results(encode_results(&sent).unwrap()), Ok(sent));
    }

    #[test]
    fn splits_alone_are_taken_only_where_they_were_asked_for() {
        let (mut fit, full) = everything();
        let mut summary = (*full.summary).clone();
        summary.importance = Default::default();
        summary.importance.splits.clone_from(&full.summary.importance.splits);
        assert!(check_summary(&summary, &fit, 2).is_err());
        (fit.outputs.importance, fit.outputs.splits) = (false, true);
        assert_eq!(check_summary(&summary, &fit, 2), Ok(()));
        assert!(check_summary(&full.summary, &fit, 2).is_err());
    }

    #[test]
    fn a_result_of_the_wrong_shape_is_refused() {
        let (fit, full) = everything();
        let damages: [fn(&mut Summary); 5] = [
            |summary| summary.importance.mi.push(0.0),
            |summary| summary.importance.vip[0] = f32::NAN,
            |summary| summary.loss = None,
            |summary| summary.trace.sigma[0] = f64::INFINITY,
            |summary| summary.pairs[0].variables[1] = 2,
        ];
        for damage in damages {
            let mut summary = (*full.summary).clone();
            damage(&mut summary);
            assert!(check_summary(&summary, &fit, 2).is_err());
        }
    }
}
