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
fn a_failed_fit_stops_later_jobs() {
    let (engine, job) = start();
    let run = |trees| job.start([fit(trees)]).results().map(drop);
    assert_eq!(run(1), Ok(()));
    let failure = run(0);
    assert!(matches!(failure, Err(Error::Invalid(_))));
    assert_eq!((run(1), engine.finish(false)), (failure.clone(), failure));
}
