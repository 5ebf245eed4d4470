use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::simulation::{Cue, Scenario};
use super::*;

fn calm() -> Scenario {
    Scenario {
        batches: vec![200],
        fit_seconds: 0.02,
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
            batches: (0..3).map(|_| random.random_range(1..20)).collect(),
            fit_seconds,
            spread: random.random(),
            workers: (0..random.random_range(1..5)).map(|_| random.random_range(1..4)).collect(),
            latency: random.random_range(0.0..0.05),
            fault_rate: random.random_range(0.05..0.3) / fit_seconds,
            attempts: u32::MAX,
            ..calm()
        };
        let record = scenario.run(seed);
        assert_eq!(Vec::from_iter(record.counted.into_values()), vec![1; scenario.batches.iter().sum()], "seed {seed}");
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
    let scenario = Scenario { batches: vec![2000], latency: 0.02, ..calm() };
    let ideal = 2000.0 * scenario.fit_seconds / 8.0;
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
fn background_fits_come_last_and_can_be_withdrawn() {
    let (worker, guesses) = (WorkerId(1), [0, 1, 2].map(|place| TaskId(place).in_background()));
    let mut scheduler = Scheduler::new(Limits { silence: 30.0, attempts: 5 });
    scheduler.on_join(worker, 1, None);
    guesses.into_iter().chain([TaskId(3)]).for_each(|task| scheduler.on_submit(task, 1.0));
    assert_eq!(scheduler.on_tick(0.0), [Command::Lease(worker, vec![TaskId(3)])]);
    assert_eq!(scheduler.on_result(worker, TaskId(3), 0.001), Answer::First);
    assert_eq!(scheduler.on_tick(0.0), [Command::Lease(worker, guesses.into())]);
    scheduler.on_submit(TaskId(4), 1.0);
    assert_eq!(scheduler.on_tick(0.0), [Command::Lease(worker, vec![TaskId(4)])]);
    scheduler.assert_invariants();
    guesses.into_iter().for_each(|task| scheduler.on_withdraw(task));
    assert_eq!(scheduler.on_tick(0.0), guesses.map(|task| Command::Cancel(worker, task)));
    assert_eq!(scheduler.on_result(worker, guesses[0], 1.0), Answer::Late);
    scheduler.assert_invariants();
}

#[test]
fn the_fit_that_waits_is_duplicated_and_not_the_guess_that_runs() {
    let (busy, newcomer, guess) = (WorkerId(1), WorkerId(2), TaskId(1).in_background());
    let mut scheduler = Scheduler::new(Limits { silence: 30.0, attempts: 5 });
    scheduler.on_join(busy, 1, None);
    for task in [TaskId(0), guess, TaskId(2)] {
        scheduler.on_submit(task, 1.0);
        assert_eq!(scheduler.on_tick(0.0), [Command::Lease(busy, vec![task])]);
        scheduler.on_result(busy, TaskId(0), 0.001);
    }
    scheduler.on_join(newcomer, 2, None);
    assert_eq!(scheduler.on_tick(0.0), [Command::Lease(newcomer, vec![TaskId(2)])]);
}

fn submit(task: TaskId, seconds: f64) -> Cue {
    Cue::Submit { task, work: seconds, seconds: Some(seconds) }
}

#[test]
fn background_fits_fill_the_gaps_between_rounds_and_hardly_delay_them() {
    let fillers = || (0..800).map(|place| TaskId(place).in_background());
    let rounds = (1000..1020).map(TaskId).flat_map(|task| [submit(task, 0.02), Cue::Await(task)]);
    let mut cues: Vec<Cue> = fillers().map(|task| submit(task, 0.02)).chain(rounds).collect();
    // A round takes its fit, two trips, and at most the rest of one filler.
    assert!(calm().replay(&cues, 1).seconds < 20.0 * 0.051);
    cues.extend(fillers().map(Cue::Await));
    assert!(calm().replay(&cues, 1).seconds < 1.05 * 820.0 * 0.02 / 8.0);
}

#[test]
fn background_fits_hide_a_slow_network_too() {
    let tiles = || (0..4000).map(|place| TaskId(place).in_background());
    let cues: Vec<Cue> = tiles().map(|task| submit(task, 0.008)).chain(tiles().map(Cue::Await)).collect();
    assert!(Scenario { latency: 0.02, ..calm() }.replay(&cues, 1).seconds < 1.05 * 4000.0 * 0.008 / 8.0);
}

#[test]
fn short_fits_do_not_wait_behind_long_ones() {
    let mut cues = vec![submit(TaskId(0), 0.001), Cue::Await(TaskId(0))];
    cues.extend((1..3).map(|task| submit(TaskId(task), 0.1)).chain((3..63).map(|task| submit(TaskId(task), 0.002))));
    // With these waiting, no idle slot repeats a fit that is stuck.
    cues.extend((100..200).map(|task| submit(TaskId(task).in_background(), 0.002)));
    cues.extend((3..63).map(|task| Cue::Await(TaskId(task))));
    assert!(calm().replay(&cues, 1).seconds < 0.06);
}
