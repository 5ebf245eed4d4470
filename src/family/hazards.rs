//! Survival times, for which the trees give the logarithm of a row's hazard over a free baseline.

use bartsel_coordinator::HeldOut;

use super::{Draws, Family, Observed, Ratio, Request, Survival, Unit, measures, summary, with_intervals};
use crate::wording::{brief, counted};

pub(super) struct Hazards {
    survival: Survival,
    /// For each draw, the baseline's integral up to each knot.
    integrals: Vec<Vec<f64>>,
    mean: Vec<f64>,
}

fn risk(fit: f64) -> f64 {
    libm::exp(fit.min(100.0))
}

/// The value of a list at a `position` among its places, on a straight line between them.
fn between(values: &[f64], position: f64) -> f64 {
    let piece = (position as usize).min(values.len() - 2);
    values[piece] + (position - piece as f64) * (values[piece + 1] - values[piece])
}

impl Hazards {
    /// Without `baselines`, the hazard is 1 in each piece.
    pub(super) fn new(survival: Survival, baselines: &[f32]) -> Self {
        let (pieces, add) = (survival.knots.len() - 1, |sum: &mut f64, &hazard: &f32| {
            *sum += f64::from(hazard);
            Some(*sum)
        });
        let integral = |hazards: &[f32]| [0.0].into_iter().chain(hazards.iter().scan(0.0, add)).collect();
        let integrals: Vec<Vec<f64>> = if baselines.len() < pieces {
            vec![integral(&vec![1.0; pieces])]
        } else {
            baselines.chunks_exact(pieces).map(integral).collect()
        };
        let mean = |knot: usize| integrals.iter().map(|own| own[knot]).sum::<f64>() / integrals.len() as f64;
        Self { mean: (0..=pieces).map(mean).collect(), survival, integrals }
    }

    fn integral(&self, draw: usize) -> &[f64] {
        &self.integrals[draw % self.integrals.len()]
    }

    /// Means count the time up to this, by which most events have happened.
    fn horizon(&self) -> f64 {
        self.survival.times.last().copied().unwrap_or(self.survival.longest_time)
    }

    /// The cumulative hazard at a `position`, from a baseline's `integral` and the `risk` in each period.
    fn hazard(&self, integral: &[f64], position: f64, risk: impl Fn(usize) -> f64) -> f64 {
        let ends = self.survival.periods.iter().map(|&start| position.min(start.into())).chain([position]);
        let add = |(sum, before): (f64, f64), (period, end)| {
            let until = between(integral, end);
            (sum + risk(period) * (until - before), until)
        };
        ends.enumerate().fold((0.0, 0.0), add).0
    }

    /// The mean of the lesser of the time and the horizon.
    fn restricted_mean(&self, risk: impl Fn(usize) -> f64) -> f64 {
        let (end, knots) = (self.survival.position(self.horizon()), &self.survival.knots);
        let (mut mean, mut before, mut left) = (knots[0], 0.0, 1.0);
        for piece in 0..end.ceil() as usize {
            let stop = end.min((piece + 1) as f64);
            let hazard = self.hazard(&self.mean, stop, &risk);
            let (rise, after) = (hazard - before, libm::exp(-hazard));
            mean += (between(knots, stop) - knots[piece]) * if rise > 1e-6 { (left - after) / rise } else { left };
            (before, left) = (hazard, after);
        }
        mean
    }

    /// When a cumulative `hazard`, given at each knot, leaves this share. Infinite if that is not reached.
    fn time_of(&self, share: f64, hazard: impl Fn(usize) -> f64) -> f64 {
        let (goal, knots) = (-libm::log(share), &self.survival.knots);
        let (mut low, mut high) = ((0, 0.0), (knots.len() - 1, hazard(knots.len() - 1)));
        if high.1 < goal {
            return f64::INFINITY;
        }
        while high.0 - low.0 > 1 {
            let middle = (low.0.midpoint(high.0), hazard(low.0.midpoint(high.0)));
            if middle.1 < goal { low = middle } else { high = middle }
        }
        between(knots, low.0 as f64 + (goal - low.1) / (high.1 - low.1))
    }
}

impl Family for Hazards {
    fn describe(&self) -> String {
        self.survival.describe()
    }

    fn outcome(&self, name: &str, _: Option<usize>) -> String {
        format!("the average {name} without an event, counted up to {}", brief(self.horizon()))
    }

    fn unit(&self) -> Unit {
        Unit::Time
    }

    fn ratio(&self) -> Option<Ratio> {
        Some(Ratio::Hazard)
    }

    fn noise(&self, _: f64) -> f64 {
        0.0
    }

    fn typical(&self, fit: f64, _: f64) -> f64 {
        let risk = risk(fit);
        self.restricted_mean(|_| risk)
    }

    fn columns(&self, request: &Request) -> Vec<String> {
        let chances = ["survival", "survival_lower", "survival_upper"];
        let chances = chances.into_iter().flat_map(|name| self.survival.named_times(name, request));
        with_intervals("median").into_iter().chain(chances).chain(["restricted_mean".into()]).collect()
    }

    fn predict(&self, parts: &mut [Draws], request: &Request) -> (Vec<f64>, Option<usize>) {
        let (draws, tail) = (0..parts[0].fits.len(), request.tail);
        let risks: Vec<Vec<f64>> = parts.iter().map(|period| period.fits.iter().copied().map(risk).collect()).collect();
        let hazard = |draw: usize, position| self.hazard(self.integral(draw), position, |period| risks[period][draw]);
        let chances = |position: f64| draws.clone().map(move |draw| libm::exp(-hazard(draw, position)));
        let pooled = |knot: usize| -libm::log(chances(knot as f64).sum::<f64>().max(1e-300) / draws.len() as f64);
        let [median, low, high] = [0.5, 1.0 - tail, tail].map(|share| self.time_of(share, pooled));
        let medians = draws.clone().map(|draw| self.time_of(0.5, |knot| hazard(draw, knot as f64)));
        let [lower, upper] = summary(&mut medians.collect::<Vec<_>>(), tail).1;
        let mut numbers: Vec<f64> =
            [median, lower, upper, low, high].map(|time| if time.is_finite() { time } else { f64::NAN }).into();

        let at = |&time: &f64| {
            let (mean, [lower, upper]) = summary(&mut chances(self.survival.position(time)).collect::<Vec<_>>(), tail);
            if time > self.survival.longest_time { [f64::NAN; 3] } else { [mean, lower, upper] }
        };
        let at: Vec<[f64; 3]> = self.survival.times(request).iter().map(at).collect();
        numbers.extend((0..3).flat_map(|part| at.iter().map(move |own| own[part])));
        let risks: Vec<f64> = risks.iter().map(|all| all.iter().sum::<f64>() / all.len() as f64).collect();
        numbers.push(self.restricted_mean(|period| risks[period]));
        (numbers, None)
    }

    fn drawn_columns(&self, name: &str, request: &Request) -> Vec<String> {
        self.survival.named_times(name, request).collect()
    }

    fn draw(&self, parts: &[Draws], draw: usize, request: &Request) -> Vec<f64> {
        let chance = |&time: &f64| {
            let hazard =
                self.hazard(self.integral(draw), self.survival.position(time), |own| risk(parts[own].fits[draw]));
            if time > self.survival.longest_time { f64::NAN } else { libm::exp(-hazard) }
        };
        self.survival.times(request).iter().map(chance).collect()
    }

    fn caveats(&self, request: &Request, medians: &[f64]) -> Vec<String> {
        let (end, origin) = (brief(self.survival.longest_time), self.survival.origin());
        let unreached = medians.iter().filter(|median| median.is_nan()).count();
        let is_beyond = self.survival.times(request).iter().any(|&time| time > self.survival.longest_time);
        let caveats = [
            (unreached > 0).then(|| {
                format!(
                    "the median is not reached by {end}, where the follow-up ends, in {}; any such time is left empty",
                    counted(unreached, "row")
                )
            }),
            is_beyond.then(|| {
                format!("nothing is known beyond {end}, where the follow-up ends; later --times are left empty")
            }),
            (origin > 0.0).then(|| {
                format!("each prediction is for a row with no event by {}, the earliest entry", brief(origin))
            }),
            self.survival.competition(),
        ];
        caveats.into_iter().flatten().collect()
    }

    fn measures(&self, observed: &Observed, parts: &[HeldOut]) -> Vec<(&'static str, f64)> {
        let delays: Vec<f64> = parts[0].fits.iter().map(|fit| -fit).collect();
        vec![("concordance", measures::concordance(observed, &delays))]
    }

    fn survival(&self) -> Option<&Survival> {
        Some(&self.survival)
    }

    fn outlasting(&self, time: f64, draw: usize, fit: f64, _: f64) -> f64 {
        libm::exp(-between(self.integral(draw), self.survival.position(time)) * risk(fit))
    }

    fn is_sound(&self) -> bool {
        self.survival.periods.is_sorted_by(|a, b| a < b)
            && self.survival.knots.is_sorted_by(|a, b| a < b)
            && self.integrals.iter().all(|own| own.is_sorted())
    }
}
