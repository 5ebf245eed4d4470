use bartsel_sampler::{Column, Dataset, Fit, Response, Settings};

use super::*;
use crate::Job;

fn start() -> (Engine, Job) {
    let engine = Engine::start(EngineOptions::new(1)).unwrap();
    let column = Column::categorical(&[0, 1, 0, 1], 2).unwrap();
    let data = Dataset::new(vec![column], Response::Continuous(vec![1.0, 2.0, 3.0, 5.0])).unwrap();
    let job = Job::new(engine.executor(), data, Settings::default(), 1);
    (engine, job)
}

/// With no trees, it fails.
fn fit(trees: u32) -> Fit {
    let mut fit = Fit::new(1, Settings::default());
    (fit.settings.trees, fit.settings.burn_in, fit.settings.draws) = (trees, 1, 1);
    fit
}

#[test]
fn a_failed_fit_spares_other_jobs() {
    let (engine, job) = start();
    let (sound, faulty) = (job.start([fit(1)]), job.start([fit(0)]));
    assert!(matches!(faulty.results(), Err(Error::Invalid(_))));
    assert!(sound.results().is_ok() && job.start([fit(2)]).results().is_ok());
    assert_eq!(engine.finish(false), Ok(()));
}
