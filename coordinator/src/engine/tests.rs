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

fn run(job: &Job, need: Need, trees: u32) -> Result<(), Error> {
    job.start_for(need, [fit(trees)]).for_each(drop)
}

#[test]
fn a_failed_fit_that_the_method_does_without_stops_nothing() {
    let (engine, job) = start();
    let method = || {
        let _unheeded = job.start([fit(0)]);
        assert!(matches!(run(&job, Need::Never, 0), Err(Error::Invalid(_))));
        run(&job, Need::Now, 1)
    };
    assert_eq!((job.executor.conduct(method), engine.finish(false)), (Ok(()), Ok(())));
}

#[test]
fn a_failed_fit_that_is_needed_stops_later_jobs_but_another_error_does_not() {
    let (engine, job) = start();
    assert!(job.executor.conduct(|| Err::<(), _>(Error::Invalid("too wide".into()))).is_err());
    assert_eq!(run(&job, Need::Now, 1), Ok(()));
    let failure = job.executor.conduct(|| run(&job, Need::Later, 0));
    assert!(matches!(failure, Err(Error::Invalid(_))));
    assert_eq!((run(&job, Need::Now, 1), engine.finish(false)), (failure.clone(), failure));
}

#[test]
fn a_result_of_the_background_is_spare_until_it_is_needed() {
    let (_engine, job) = start();
    let counts = || (job.executor.progress().finished, job.executor.progress().spare);
    let guess = job.start_for(Need::Later, [fit(1)]);
    // One thread runs the background in order, so the guess ends first.
    run(&job, Need::Never, 1).unwrap();
    assert_eq!(counts(), (2, 2));
    guess.for_each(drop).unwrap();
    assert_eq!(counts(), (2, 1));
}

#[test]
fn a_method_guesses_only_while_it_is_alone() {
    let (_engine, Job { executor, .. }) = start();
    let slots = || Ok(executor.slots_for_guesses());
    executor.rehearse(90, || {
        assert_eq!(executor.conduct(|| executor.conduct(slots)), Ok(0));
        assert_eq!(executor.conduct(slots), Ok(90));
    });
}
