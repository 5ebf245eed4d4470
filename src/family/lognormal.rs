//! Survival times as release 0.2.0 took them, for its models and journals: their logarithm is normal about the trees.

use anyhow::Result;
use bartsel_coordinator::HeldOut;
use bartsel_sampler::{Intervals, Response, normal_cdf};

use super::normal::mixture_quantile;
use super::{Draws, Family, Observed, Request, Survival, Unit, measures, with_intervals};

/// An event among this earliest share of the times counts as "by then", as zero has no logarithm.
const EARLY: f64 = 0.02;

pub(super) struct LogNormal(pub(super) Survival);

/// `positive` are the times above zero, in rising order. Also returns the time that early events are moved to.
pub(super) fn response(observed: &Observed, positive: &[f64]) -> Result<(Response, f64)> {
    let early = positive[(EARLY * positive.len() as f64) as usize];
    let early = if early < positive[positive.len() - 1] { early } else { positive[0] };
    let bounds = |(&time, is_event): (&f64, &bool)| match is_event {
        true if time < early => [f64::NEG_INFINITY, libm::log(early)],
        true => [libm::log(time); 2],
        false => [libm::log(time), f64::INFINITY],
    };
    Ok((
        Response::Intervals(Intervals::new(observed.values.iter().zip(&observed.events).map(bounds).collect())?),
        early,
    ))
}

impl Family for LogNormal {
    fn describe(&self) -> String {
        self.0.describe()
    }

    fn outcome(&self, name: &str, _: Option<usize>) -> String {
        format!("median {name}")
    }

    fn unit(&self) -> Unit {
        Unit::Time
    }

    fn typical(&self, fit: f64, _: f64) -> f64 {
        libm::exp(fit.min(700.0))
    }

    fn averages_fits(&self) -> bool {
        true
    }

    fn columns(&self, request: &Request) -> Vec<String> {
        with_intervals("median").into_iter().chain(self.0.named_times("survival", request)).collect()
    }

    fn predict(&self, parts: &mut [Draws], request: &Request) -> (Vec<f64>, Option<usize>) {
        let (draws, tail) = (&mut parts[0], request.tail);
        let chances: Vec<f64> = self.0.times(request).iter().map(|&time| draws.chance_above(libm::log(time))).collect();
        let [median, low, high] = [0.5, tail, 1.0 - tail].map(|share| mixture_quantile(draws, share));
        let [lower, upper] = draws.summary(tail).1;
        ([median, lower, upper, low, high].map(|fit| self.typical(fit, 0.0)).into_iter().chain(chances).collect(), None)
    }

    fn measures(&self, observed: &Observed, parts: &[HeldOut]) -> Vec<(&'static str, f64)> {
        vec![("concordance", measures::concordance(observed, &parts[0].fits))]
    }

    fn survival(&self) -> Option<&Survival> {
        Some(&self.0)
    }

    fn outlasting(&self, time: f64, _: usize, fit: f64, sd: f64) -> f64 {
        normal_cdf((fit - libm::log(time)) / sd)
    }
}
