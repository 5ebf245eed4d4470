//! Fits to and from their messages.

use std::sync::Arc;

use bartsel_sampler::{Curve, Factor, Fit, Holdout, Loss, Settings, SplitPrior};

use crate::{Assignment, Malformed, Task, Work, require, v1};

impl From<&Task> for v1::Task {
    fn from(task: &Task) -> Self {
        Self::from(&Assignment::from(task.clone()))
    }
}

impl From<&Assignment> for v1::Task {
    fn from(task: &Assignment) -> Self {
        let (fit, step) = match &task.work {
            Work::Chain(fit) => (Some((&**fit).into()), Vec::new()),
            Work::Step(step) => (None, postcard::to_allocvec(&**step).unwrap_or_default()),
        };
        Self { id: task.id.0, data_hash: task.hash.as_bytes().to_vec(), fit, step }
    }
}

impl TryFrom<v1::Task> for Work {
    type Error = Malformed;

    fn try_from(message: v1::Task) -> Result<Self, Malformed> {
        match (message.fit, &message.step[..]) {
            (Some(fit), []) => Ok(Fit::try_from(fit)?.into()),
            (None, step @ [_, ..]) => Ok(Self::Step(Arc::new(postcard::from_bytes(step).map_err(Malformed::new)?))),
            _ => Err(Malformed::new("a task lacks its fit")),
        }
    }
}

impl From<Holdout> for v1::Holdout {
    fn from(holdout: Holdout) -> Self {
        Self { seed: holdout.seed, train_share: holdout.train_share, fold: holdout.fold }
    }
}

impl From<v1::Holdout> for Holdout {
    fn from(message: v1::Holdout) -> Self {
        let mut holdout = Self::new(message.seed, message.train_share);
        holdout.fold = message.fold;
        holdout
    }
}

impl From<&Fit> for v1::Fit {
    fn from(fit: &Fit) -> Self {
        let outputs = fit.outputs;
        let marks = fit.marks.iter().flat_map(|&(place, bin)| [place, bin.into()]);
        let loss = match outputs.loss {
            Some(Loss::Simulated) => v1::Loss::Simulated,
            Some(_) => v1::Loss::PosteriorMean,
            None => v1::Loss::Unspecified,
        };
        Self {
            seed: fit.seed,
            settings: Some((&fit.settings).into()),
            columns: fit.columns.clone().unwrap_or_default(),
            holdout: fit.holdout.map(Into::into),
            permutation: fit.permutation,
            scan: fit.scan,
            outputs: Some(v1::Outputs {
                importance: outputs.importance,
                splits: outputs.splits,
                loss: loss.into(),
                loo: outputs.loo,
                trace: outputs.trace,
                pairs: outputs.pairs,
                draws: outputs.draws,
                forest: outputs.forest,
                predictions: outputs.predictions,
            }),
            effects: fit.effects.as_ref().map(|pairs| v1::Effects { pairs: pairs.concat(), marks: marks.collect() }),
            smooth: None,
            sparse: fit.sparse,
            hints: fit.hints.clone(),
            lines: fit
                .lines
                .clone()
                .map(|places| v1::Lines { places, curves: fit.curves.iter().map(Into::into).collect() }),
            most_rows: fit.most_rows,
        }
    }
}

impl TryFrom<v1::Fit> for Fit {
    type Error = Malformed;

    fn try_from(message: v1::Fit) -> Result<Self, Malformed> {
        let (Some(settings), Some(outputs)) = (message.settings, message.outputs) else {
            return Err(Malformed::new("a fit lacks its settings or its outputs"));
        };
        require(message.smooth.is_none(), "a fit is a step of release 0.2.0")?;
        let mut fit = Self::new(message.seed, settings.try_into()?);
        fit.columns = Some(message.columns).filter(|columns| !columns.is_empty());
        fit.holdout = message.holdout.map(Into::into);
        fit.permutation = message.permutation;
        fit.scan = message.scan;
        fit.outputs.importance = outputs.importance;
        fit.outputs.splits = outputs.splits;
        fit.outputs.loss = match v1::Loss::try_from(outputs.loss).map_err(Malformed::new)? {
            v1::Loss::Unspecified => None,
            v1::Loss::PosteriorMean => Some(Loss::PosteriorMean),
            v1::Loss::Simulated => Some(Loss::Simulated),
        };
        fit.outputs.loo = outputs.loo;
        fit.outputs.trace = outputs.trace;
        fit.outputs.pairs = outputs.pairs;
        fit.outputs.draws = outputs.draws;
        fit.outputs.forest = outputs.forest;
        fit.outputs.predictions = outputs.predictions;
        let marks = message.effects.iter().flat_map(|effects| effects.marks.as_chunks().0);
        fit.marks = marks.map(|&[place, bin]| (place, bin as u8)).collect();
        fit.effects = message.effects.map(|effects| effects.pairs.as_chunks().0.to_vec());
        (fit.sparse, fit.hints) = (message.sparse, message.hints);
        let curves = message.lines.iter().flat_map(|lines| &lines.curves);
        fit.curves = curves.map(Curve::try_from).collect::<Result<_, _>>()?;
        (fit.lines, fit.most_rows) = (message.lines.map(|lines| lines.places), message.most_rows);
        Ok(fit)
    }
}

impl From<&Curve> for v1::Curve {
    fn from(curve: &Curve) -> Self {
        let factor =
            |own: &Factor| v1::Factor { column: own.column, heights: own.heights.iter().map(|&h| h.into()).collect() };
        Self { factors: curve.factors.iter().map(factor).collect(), variance: curve.variance }
    }
}

impl TryFrom<&v1::Curve> for Curve {
    type Error = Malformed;

    fn try_from(message: &v1::Curve) -> Result<Self, Malformed> {
        let factor = |own: &v1::Factor| {
            let heights = own.heights.iter().map(|&height| i16::try_from(height).map_err(Malformed::new));
            heights.collect::<Result<_, _>>().map(|heights| Factor { column: own.column, heights })
        };
        Ok(Self { factors: message.factors.iter().map(factor).collect::<Result<_, _>>()?, variance: message.variance })
    }
}

/// Writes both conversions from one list of the fields that need no translation.
macro_rules! convert_settings {
    ($($field:ident),*) => {
        #[cfg(test)]
        const CONVERTED: &[&str] = &["prior", $(stringify!($field)),*];

        impl From<&Settings> for v1::Settings {
            fn from(settings: &Settings) -> Self {
                Self { dirichlet: settings.prior == SplitPrior::Dirichlet, $($field: settings.$field),* }
            }
        }

        impl TryFrom<v1::Settings> for Settings {
            type Error = Malformed;

            fn try_from(message: v1::Settings) -> Result<Self, Malformed> {
                let mut settings = Self::default();
                settings.prior = if message.dirichlet { SplitPrior::Dirichlet } else { SplitPrior::Uniform };
                $(settings.$field = message.$field;)*
                settings.validate()?;
                Ok(settings)
            }
        }
    };
}

convert_settings! {
    trees, burn_in, draws, thin, split_base, split_power, k, sigma_df, sigma_quantile, sigma_estimate, min_leaf,
    dirichlet_a, dirichlet_b, dirichlet_rho, dirichlet_theta, dirichlet_interval, bartmixvs_ratio, binary_weight
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A setting that is left out would miss both the workers and the journal's keys.
    #[test]
    fn every_setting_is_converted() {
        for name in serde_json::json!(Settings::default()).as_object().unwrap().keys() {
            assert!(CONVERTED.contains(&name.as_str()), "{name}");
        }
    }

    #[test]
    fn a_fit_survives_the_trip_and_impossible_settings_do_not() {
        let mut fit = Fit::new(u64::MAX, Settings::default());
        (fit.settings.prior, fit.settings.dirichlet_rho) = (SplitPrior::Dirichlet, Some(3.5));
        (fit.columns, fit.holdout, fit.permutation) = (Some(vec![1, 4]), Some(Holdout::new(3, 0.8)), Some(0));
        (fit.scan, fit.outputs.loss, fit.outputs.pairs) = (true, Some(Loss::Simulated), true);
        (fit.effects, fit.outputs.predictions) = (Some(vec![[0, 1]]), true);
        (fit.sparse, fit.hints, fit.marks, fit.lines) = (true, vec![1], vec![(1, 7)], Some(Vec::new()));
        fit.most_rows = Some(500);
        fit.curves = vec![Curve { factors: vec![Factor { column: 1, heights: vec![-5, 9] }], variance: 0.5 }];
        fit.holdout.iter_mut().for_each(|holdout| holdout.fold = 2);
        assert_eq!(Fit::try_from(v1::Fit::from(&fit)), Ok(fit.clone()));
        fit.settings.k = f64::NAN;
        assert!(Fit::try_from(v1::Fit::from(&fit)).is_err());
    }
}
