//! Whatever is lost on the way, a job ends with the bytes of a local run, or with an error.

use std::sync::LazyLock;
use std::time::{Duration, Instant};

use crate::cluster::ANY_PORT;
use crate::support::{EVERY_JOB, Process, Sandbox, Sheet, assert_says, wait_until};

/// A couple of seconds on one core: long enough to interrupt.
const JOB: &str = "select data.csv --response y --method permute --permutations 190";
const FITS: f64 = 200.0;
const FINISHED: &str = "fits_finished_total";

static EXPECTED: LazyLock<String> = LazyLock::new(|| sandbox().local_output(JOB));

fn sandbox() -> Sandbox {
    Sandbox::with(Sheet::patients().csv())
}

/// A coordinator, its address, and workers that are in the middle of the job.
fn under_way<const WORKERS: usize>(sandbox: &Sandbox, options: &str) -> (Process, String, [Process; WORKERS]) {
    let coordinator = sandbox.coordinator(&format!("{JOB} {options}"), ANY_PORT);
    let address = coordinator.address("listen");
    let workers = [(); WORKERS].map(|()| sandbox.worker(&address, ""));
    workers.iter().for_each(|worker| drop(worker.wait_for("received a data set")));
    coordinator.wait_for_metric(FINISHED, 5.0);
    (coordinator, address, workers)
}

#[test]
fn a_worker_is_killed() {
    let sandbox = sandbox();
    let (coordinator, _, [victim, survivor]) = under_way(&sandbox, "");
    drop(victim);
    let ended = coordinator.wait();
    assert_eq!((ended.succeeded(), ended.logged("fits")), (EXPECTED.clone(), FITS));
    assert_says(&ended.log, &["a worker was lost"]);
    survivor.wait().succeeded();
}

#[test]
fn a_frozen_workers_fits_are_duplicated_long_before_it_times_out() {
    let sandbox = sandbox();
    let (coordinator, _, [frozen, _other]) = under_way(&sandbox, "--worker-timeout 3600");
    frozen.signal("STOP");
    assert_eq!(coordinator.wait().succeeded(), *EXPECTED);
}

#[test]
fn the_only_worker_freezes_is_dropped_and_comes_back() {
    let sandbox = sandbox();
    let (coordinator, _, [worker]) = under_way(&sandbox, "--worker-timeout 2");
    worker.signal("STOP");
    coordinator.wait_for_metric("fits_retried_total", 1.0);
    worker.signal("CONT");
    assert_eq!(coordinator.wait().succeeded(), *EXPECTED);
    assert_eq!(worker.wait().log.matches("received a data set").count(), 1);
}

#[test]
fn every_worker_is_killed_and_replaced() {
    let sandbox = sandbox();
    let (coordinator, address, workers) = under_way::<2>(&sandbox, "");
    drop(workers);
    coordinator.wait_for("no workers are connected");
    let _replacements = [(); 2].map(|()| sandbox.worker(&address, ""));
    assert_eq!(coordinator.wait().succeeded(), *EXPECTED);
}

#[test]
fn a_worker_that_leaves_in_good_order_uses_up_no_attempts() {
    let sandbox = sandbox();
    let (coordinator, address, [worker]) = under_way(&sandbox, "--max-attempts 1");
    worker.signal("TERM");
    coordinator.wait_for("a worker left");
    let _replacement = sandbox.worker(&address, "");
    assert_eq!(coordinator.wait().succeeded(), *EXPECTED);
}

#[test]
fn the_coordinator_is_killed_and_loses_at_most_two_seconds() {
    const LOSS: Duration = Duration::from_secs(2);
    let (sandbox, job) = (sandbox(), format!("{JOB} --journal journal"));
    let first = sandbox.coordinator(&job, ANY_PORT);
    let address = first.address("listen");
    let worker = sandbox.worker(&address, "");
    let (finished, since) = (first.wait_for_metric(FINISHED, 20.0), Instant::now());
    // Otherwise a fast machine would finish the job.
    worker.signal("STOP");
    wait_until(|| (since.elapsed() >= LOSS).then_some(()));
    drop(first);
    worker.signal("CONT");

    let second = sandbox.coordinator(&job, &address).wait();
    assert_eq!(second.succeeded(), *EXPECTED);
    assert!(second.logged("resumed") >= finished && second.logged("resumed") + second.logged("fits") == FITS);
    let worker = worker.wait();
    assert_eq!((worker.code, worker.log.matches("received a data set").count()), (Some(0), 1));
}

#[test]
fn a_signal_stops_the_job_and_keeps_every_finished_fit() {
    let (sandbox, job) = (sandbox(), format!("{JOB} --journal journal --format json"));
    let mut finished = 0.0;
    for (signal, code) in [("INT", 130), ("TERM", 143)] {
        let run = sandbox.start(&format!("{job} --threads 1 --metrics {ANY_PORT}"));
        run.wait_for_metric(FINISHED, 5.0);
        run.signal(signal);
        let ended = run.wait();
        ended.assert_failed(code, &["interrupted"]);
        finished += ended.logged("fits");
    }
    let last = sandbox.run(&job);
    assert_eq!((last.succeeded(), last.logged("resumed")), (EXPECTED.clone(), finished));
}

#[test]
fn every_method_resumes_without_fitting_again() {
    for job in EVERY_JOB.map(|job| format!("{job} --journal journal")) {
        let sandbox = sandbox();
        let (first, second) = (sandbox.run(&job), sandbox.run(&job));
        assert_eq!((second.succeeded(), second.logged("fits")), (first.succeeded(), 0.0), "{job}");
    }
}

#[test]
fn the_journal_of_another_job_is_refused_with_the_difference() {
    let (sandbox, job) = (sandbox(), format!("{} --journal journal", EVERY_JOB[1]));
    sandbox.output(&job);
    sandbox.assert_refused(&format!("{job} --trees 30"), &["trees was 20 and is now 30"]);
    sandbox.write("data.csv", Sheet::patients().with_cell("y", 1, "0").csv());
    sandbox.assert_refused(&job, &["data was"]);
    let data = sandbox.read("data.csv");
    sandbox.assert_refused(&format!("{} --journal data.csv", EVERY_JOB[1]), &["data.csv", "journal"]);
    assert_eq!(sandbox.read("data.csv"), data);
}

#[test]
fn a_full_disk_is_an_error_and_the_job_resumes_once_there_is_room() {
    let (sandbox, job) = (sandbox(), format!("{JOB} --journal journal --format json"));
    // A limit on file size fails writes as a full disk does. This one leaves room for an empty journal.
    let full = sandbox.start_after("ulimit -f 256", &job).wait();
    assert_eq!(full.code, Some(1), "{}", full.log);
    assert_says(&full.log, &["cannot write the journal", "disk is full"]);
    assert_eq!(sandbox.output(&job), *EXPECTED);
}

#[test]
fn a_damaged_journal_is_refused_or_repaired() {
    let (sandbox, job) = (sandbox(), format!("{} --journal journal --format json", EVERY_JOB[1]));
    let expected = sandbox.output(&job);
    let sound = sandbox.read("journal");
    let overwritten = |place: usize| [&sound[..place], &[0x55; 64], &sound[place + 64..]].concat();
    let damages = (0..sound.len() - 64).step_by(4096).map(overwritten).chain([sound[..sound.len() / 2].to_vec()]);
    let (mut refused, mut repaired) = (0, 0);
    for damaged in damages {
        sandbox.write("journal", damaged);
        let run = sandbox.run(&job);
        if run.code == Some(0) {
            assert_eq!(run.output, expected);
            repaired += u32::from(run.logged("fits") > 0.0);
        } else {
            assert_eq!(run.code, Some(2), "{}", run.log);
            assert_says(&run.log, &["journal", "delete it"]);
            refused += 1;
        }
    }
    assert!(refused > 0 && repaired > 0, "{refused} refused, {repaired} repaired");
}

#[test]
#[cfg(target_os = "linux")]
fn a_fit_that_exhausts_every_workers_memory_fails_the_job() {
    let sandbox = sandbox();
    let job = "fit data.csv --response y --classic --chains 1 --trees 1000 --burn-in 0 --draws 100000 --save model --max-attempts 2";
    let coordinator = sandbox.coordinator(job, ANY_PORT);
    let worker = format!("worker --threads 1 --connect {}", coordinator.address("listen"));
    for _ in 0..2 {
        assert_says(&sandbox.start_after("ulimit -c 0; ulimit -d 60000", &worker).wait().log, &["memory allocation"]);
    }
    coordinator.wait().assert_failed(1, &["run out of memory", "--max-attempts"]);
    assert!(!sandbox.path("model").exists());
}
