use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::simulation::Scenario;
use super::*;

fn calm() -> Scenario {
    Scenario {
        batches: vec![vec![0.02; 200]],
        spread: 0.2,
        workers: vec![2; 4],
        latency: 0.005,
        fault_rate: 0.0,
        deadly_fit: None,
        attempts: 5,
    }
}

#[test]
fn every_fit_counts_exactly_once_under_a_thousand_fault_schedules() {
    let mut disturbed = 0;
    for seed in 0..1000 {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let fit_seconds = 0.02 * 100_f64.powf(random.random());
        let scenario = Scenario {
            batches: (0..3).map(|_| vec![fit_seconds; random.random_range(1..20)]).collect(),
            spread: random.random(),
            workers: (0..random.random_range(1..5)).map(|_| random.random_range(1..4)).collect(),
            latency: random.random_range(0.0..0.05),
            fault_rate: random.random_range(0.05..0.3) / fit_seconds,
            attempts: u32::MAX,
            ..calm()
        };
        let record = scenario.run(seed);
        assert_eq!(
            Vec::from_iter(record.counted.into_values()),
            vec![1; scenario.batches.concat().len()],
            "seed {seed}"
        );
        disturbed += u32::from(record.repeated > 0);
    }
    assert!(disturbed > 700, "only {disturbed} schedules made any fit run again");
}

#[test]
fn a_deadly_fit_is_the_one_given_up() {
    for seed in 0..50 {
        let record = Scenario { deadly_fit: Some(60 + seed), ..calm() }.run(seed);
        assert_eq!(record.given_up, Some(60 + seed));
    }
}

#[test]
fn prefetching_hides_a_slow_network() {
    let scenario = Scenario { batches: vec![vec![0.02; 2000]], latency: 0.02, ..calm() };
    let ideal = 2000.0 * 0.02 / 8.0;
    assert!(scenario.run(1).seconds < 1.05 * ideal);
}

#[test]
fn a_straggler_is_duplicated_and_the_loser_is_cancelled() {
    let (slow, quick) = (WorkerId(1), WorkerId(2));
    let mut scheduler = Scheduler::new(Limits { silence: 30.0, attempts: 5 });
    for id in [slow, quick] {
        scheduler.on_join(id, 1, Some(0.0));
        scheduler.on_submit(TaskId(id.0), 1.0);
    }
    assert_eq!(scheduler.on_tick(0.0), [Command::Lease(slow, vec![TaskId(1)]), Command::Lease(quick, vec![TaskId(2)])]);
    assert_eq!(scheduler.on_result(quick, TaskId(1), 1.0), Answer::Unrequested);
    assert_eq!(scheduler.on_result(quick, TaskId(2), 1.0), Answer::First);
    assert_eq!(scheduler.on_tick(1.0), []);
    assert_eq!(scheduler.on_tick(5.0), [Command::Lease(quick, vec![TaskId(1)])]);
    assert_eq!(scheduler.on_result(quick, TaskId(1), 1.0), Answer::First);
    assert_eq!(scheduler.on_tick(6.0), [Command::Cancel(slow, TaskId(1))]);
    assert_eq!(scheduler.on_result(slow, TaskId(1), 6.0), Answer::Late);
    assert_eq!(scheduler.on_result(slow, TaskId(1), 6.0), Answer::Unrequested);
}

#[test]
fn a_withdrawn_fit_is_cancelled_and_its_result_no_longer_counts() {
    let (worker, task) = (WorkerId(1), TaskId(0));
    let mut scheduler = Scheduler::new(Limits { silence: 30.0, attempts: 5 });
    scheduler.on_join(worker, 1, None);
    scheduler.on_submit(task, 1.0);
    assert_eq!(scheduler.on_tick(0.0), [Command::Lease(worker, vec![task])]);
    scheduler.on_withdraw(task);
    assert_eq!(scheduler.on_tick(0.0), [Command::Cancel(worker, task)]);
    assert_eq!(scheduler.on_result(worker, task, 1.0), Answer::Late);
    scheduler.assert_invariants();
}

#[test]
fn early_fits_take_idle_slots_but_the_last_until_they_are_awaited() {
    let (worker, early, steps) = (WorkerId(1), [0, 1, 2, 3].map(TaskId), [4, 5, 6].map(TaskId));
    let mut scheduler = Scheduler::new(Limits { silence: 30.0, attempts: 5 });
    let lease = |tasks: &[TaskId]| [Command::Lease(worker, tasks.to_vec())];
    scheduler.on_join(worker, 2, None);
    early.into_iter().for_each(|task| scheduler.on_submit_early(task, 1.0));
    assert_eq!(scheduler.on_tick(0.0), lease(&early[..1]));
    steps.into_iter().for_each(|task| scheduler.on_submit(task, 1.0));
    assert_eq!(scheduler.on_tick(0.0), lease(&steps[..1]));
    for (done, next) in [(early[0], steps[1]), (steps[0], steps[2]), (steps[1], early[1])] {
        scheduler.on_result(worker, done, 1.0);
        assert_eq!(scheduler.on_tick(0.0), lease(&[next]));
    }
    scheduler.on_result(worker, steps[2], 1.0);
    assert_eq!(scheduler.on_tick(0.0), []);
    scheduler.on_withdraw(early[2]);
    early.into_iter().for_each(|task| scheduler.on_await(task));
    assert_eq!(scheduler.on_tick(0.0), lease(&early[3..]));
    scheduler.assert_invariants();
}

#[test]
fn short_fits_do_not_wait_behind_long_ones() {
    let batches = vec![vec![0.001], [vec![0.1; 2], vec![0.002; 60]].concat()];
    let record = Scenario { batches, spread: 0.0, ..calm() }.run(1);
    assert!(record.seconds < 0.125 && record.repeated <= 6, "{record:?}");
}
