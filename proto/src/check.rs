//! Whether a result could be the answer to a fit.

use bartsel_sampler::{Dataset, Events, Fit, Summary};

use crate::{Malformed, require};

/// [`check_summary`], and also those parts of a result whose shape depends on the data.
pub fn check_result(summary: &Summary, fit: &Fit, data: &Dataset) -> Result<(), Malformed> {
    check_summary(summary, fit, fit.width(data))?;
    let is_prediction = |&(row, value): &(u32, f64)| (row as usize) < data.rows() && value.abs() < 1e120;
    let predicts = fit.outputs.predictions != summary.predictions.is_empty();
    require(predicts && summary.predictions.iter().all(is_prediction), "a result's predictions are wrong")?;
    let (fits, traced) = (&summary.trace.fits, summary.trace.sigma.len() * fit.traced_rows(data.rows()).count());
    require(fits.len() == traced && fits.iter().all(|fit| fit.abs() < 1e120), "a result's trace is wrong")?;
    let pieces = data.response().events().map(Events::pieces).filter(|&pieces| pieces > 1);
    let pieces = pieces.filter(|_| fit.outputs.forest || fit.effects.is_some()).unwrap_or(0);
    let are_hazards = summary.baselines.iter().all(|hazard| (0.0..=f32::MAX).contains(hazard));
    require(
        are_hazards && summary.baselines.len() == pieces * fit.settings.draws as usize,
        "a result's baselines are wrong",
    )?;
    let (Some(pairs), Some(effects)) = (&fit.effects, &summary.effects) else {
        let is_asked = fit.effects.is_some() == summary.effects.is_some() && summary.rests.is_empty();
        return require(is_asked, "a result is not what was asked for");
    };
    let bins = |place: usize| {
        let column =
            fit.columns.as_ref().map_or(Some(place), |columns| columns.get(place).map(|&column| column as usize));
        column.and_then(|column| data.columns().get(column)).map_or(0, |column| fit.effect_bins(place, column).len())
    };
    let (draws, width) = (fit.settings.draws as usize, fit.width(data));
    let cells = pairs.iter().map(|pair| bins(pair[0] as usize) * bins(pair[1] as usize)).sum();
    let points: usize = (0..width).map(bins).sum();
    let is_cell = |&[distance, rows]: &[f64; 2]| distance.abs() < 1e120 && (0.0..1e9).contains(&rows);
    let are_rests = summary.rests.iter().all(|cells| cells[0][1] >= 1.0 && cells.iter().all(is_cell));
    let rests = if fit.has_rests(data) { points + pairs.len() } else { 0 };
    require(are_rests && summary.rests.len() == rests, "a result's rests are wrong")?;
    let lists = [&effects.curves, &effects.variances, &effects.surfaces];
    let has_shape = lists.map(Vec::len) == [draws * points, draws * width, cells];
    let is_finite = lists.into_iter().flatten().chain([&effects.total_variance]).all(|value| value.is_finite());
    require(has_shape && is_finite, "a result's effects are wrong")
}

/// Checks that `summary` has the shape that `fit` gives on `width` columns, and finite numbers.
pub fn check_summary(summary: &Summary, fit: &Fit, width: usize) -> Result<(), Malformed> {
    let Summary { moves, importance, trace, .. } = summary;
    let (outputs, settings) = (fit.outputs, &fit.settings);
    let others = [&importance.vip, &importance.within_type_vip, &importance.mi, &importance.mpvip];
    let is_score = |score: f32| (0.0..=f32::MAX).contains(&score);
    // Folding with `&` has no early exit, and so vectorises.
    let are_scores = |scores: &[f32]| scores.iter().fold(true, |all, &score| all & is_score(score));
    let (used, listed) = (&importance.used, if fit.sparse { importance.used.len() } else { width });
    let are_places =
        used.is_sorted_by(|a, b| a < b) && used.last().is_none_or(|&last| fit.sparse && (last as usize) < width);
    let is_right = |list: &[f32], wanted| list.len() == if wanted { listed } else { 0 } && are_scores(list);
    let has_splits = is_right(&importance.splits, outputs.importance || outputs.splits);
    require(
        are_places && has_splits && others.iter().all(|list| is_right(list, outputs.importance)),
        "a result's importances are wrong",
    )?;

    let parts = [summary.loss.is_some(), summary.loo.is_some(), !trace.sigma.is_empty(), summary.forest.is_some()];
    let asked = [outputs.loss.is_some(), outputs.loo, outputs.trace, outputs.forest];
    let has_extras = !outputs.pairs && !summary.pairs.is_empty() || !outputs.draws && !summary.draws.is_empty();
    let trace_fits = trace.sigma.len() == trace.log_likelihood.len() && trace.sigma.len() <= settings.draws as usize;
    require(parts == asked && !has_extras && trace_fits, "a result is not what was asked for")?;

    let loo = summary.loo.iter().flat_map(|loo| [&loo.elpd, &loo.elpd_se, &loo.high_pareto_k_share]);
    let mut numbers = summary.loss.iter().chain(loo).chain(&trace.sigma).chain(&trace.log_likelihood);
    require(numbers.all(|number| number.is_finite()), "a result holds a number that is not finite")?;

    let steps = settings.sweeps() * u64::from(settings.trees);
    let counts = [moves.births_proposed, moves.births_accepted, moves.deaths_proposed, moves.deaths_accepted];
    let exists = |variable: u32| (variable as usize) < width;
    let possible = counts.iter().all(|&count| count <= steps)
        && summary.pairs.iter().all(|pair| pair.variables.into_iter().all(exists) && is_score(pair.share))
        && summary.draws.iter().all(|count| exists(count.variable) && count.draw < settings.draws)
        && summary.draws.iter().all(|count| is_score(count.metropolis_ratio))
        && summary.forest.iter().all(|forest| forest.columns_needed() <= width)
        && summary.forest.iter().all(|f| f.trees() == settings.trees && f.sigmas().len() == settings.draws as usize);
    require(possible, "a result names a variable, a draw or a move that does not exist")
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use bartsel_sampler::{Column, Dataset, Forest, Holdout, Kernel, Loss, Response, Settings};

    use super::*;
    use crate::{Finished, TaskId, decode_results, encode_results};

    fn data() -> Dataset {
        let column = |period: u8| Column::categorical(&(0..60).map(|row| row % period).collect::<Vec<_>>(), 5).unwrap();
        let y = (0..60).map(|row| f64::from(row % 3 * (row % 5))).collect();
        Dataset::new(vec![column(3), column(5)], Response::Continuous(y)).unwrap()
    }

    fn everything() -> (Fit, Finished) {
        let mut fit = Fit::new(1, Settings::default());
        (fit.settings.trees, fit.settings.draws, fit.holdout) = (2, 3, Some(Holdout::new(1, 0.8)));
        let outputs = &mut fit.outputs;
        (outputs.importance, outputs.loss, outputs.loo) = (true, Some(Loss::PosteriorMean), true);
        (outputs.trace, outputs.pairs, outputs.draws, outputs.forest) = (true, true, true, true);
        (outputs.predictions, fit.effects) = (true, Some(vec![[0, 1]]));
        let summary = fit.run(&data(), Kernel::best(), &Default::default()).unwrap();
        (fit, Finished::new(TaskId(7), 0.5, Arc::new(summary)))
    }

    #[test]
    fn every_output_survives_the_trip() {
        let (fit, full) = everything();
        assert!(!full.summary.pairs.is_empty());
        assert_eq!(check_result(&full.summary, &fit, &data()), Ok(()));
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
    fn a_sparse_result_must_name_columns_that_exist_in_order() {
        let mut fit = everything().0;
        fit.sparse = true;
        let summary = fit.run(&data(), Kernel::best(), &Default::default()).unwrap();
        let sent = vec![Finished::new(TaskId(0), 0.0, Arc::new(summary.clone()))];
        assert_eq!(
            (check_summary(&summary, &fit, 2), decode_results(encode_results(&sent).unwrap())),
            (Ok(()), Ok(sent))
        );
        for used in [vec![1, 0], vec![0, 2], vec![0]] {
            let mut summary = summary.clone();
            summary.importance.used = used;
            assert!(check_summary(&summary, &fit, 2).is_err());
        }
    }

    #[test]
    fn a_result_of_the_wrong_shape_is_refused() {
        let (fit, full) = everything();
        let damages: [fn(&mut Summary); 14] = [
            |summary| summary.rests.push([[1.0; 2]; _]),
            |summary| summary.trace.fits.push(1.0),
            |summary| summary.baselines.push(1.0),
            |summary| summary.predictions[0].0 = 60,
            |summary| summary.effects.as_mut().unwrap().curves.push(0.0),
            |summary| summary.effects = None,
            |summary| summary.importance.mi.push(0.0),
            |summary| summary.importance.vip[0] = f32::NAN,
            |summary| summary.loss = None,
            |summary| summary.trace.sigma[0] = f64::INFINITY,
            |summary| summary.pairs[0].variables[1] = 2,
            |summary| summary.draws[0].metropolis_ratio = f32::NAN,
            |summary| (summary.trace.sigma, summary.trace.log_likelihood) = (vec![1.0; 4], vec![1.0; 4]),
            |summary| {
                let split_on_a_third_column = [[1, 2], [0, 0], [0, 0]].as_flattened().repeat(6);
                summary.forest = Forest::from_parts(2, 0.0, 1.0, vec![1.0; 3], split_on_a_third_column).unwrap().into();
            },
        ];
        for damage in damages {
            let mut summary = (*full.summary).clone();
            damage(&mut summary);
            assert!(check_result(&summary, &fit, &data()).is_err());
        }
        for unasked in [(false, true), (true, false)] {
            let mut fit = fit.clone();
            (fit.outputs.pairs, fit.outputs.draws) = unasked;
            assert!(check_summary(&full.summary, &fit, 2).is_err());
        }
    }
}
