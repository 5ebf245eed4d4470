//! A coordinator and real worker processes, when nothing goes wrong.

use bartsel_sampler::Kernel;
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::health_client::HealthClient;

use crate::support::{EVERY_JOB, Process, Sandbox, Sheet, assert_says};

pub(crate) const ANY_PORT: &str = "127.0.0.1:0";

impl Sandbox {
    /// One that runs no fits itself.
    pub(crate) fn coordinator(&self, job: &str, address: &str) -> Process {
        self.start(&format!("{job} --format json --threads 0 --listen {address} --metrics {ANY_PORT}"))
    }

    pub(crate) fn worker(&self, address: &str, options: &str) -> Process {
        self.start(&format!("worker --threads 1 --connect {address} {options}"))
    }

    pub(crate) fn local_output(&self, job: &str) -> String {
        self.output(&format!("{job} --format json"))
    }
}

#[test]
fn every_method_prints_the_bytes_of_a_local_run_over_tls_and_mixed_kernels() {
    let sandbox = Sandbox::with(Sheet::patients().csv());
    sandbox.output("credentials tls");
    for job in EVERY_JOB {
        let coordinator = sandbox.coordinator(&format!("{job} --tls tls"), ANY_PORT);
        let setup = format!("export BARTSEL_TLS=tls BARTSEL_CONNECT={}", coordinator.address("listen"));
        let start = |kernel: Kernel| {
            sandbox.start_after(&format!("{setup} BARTSEL_SIMD={}", kernel.name()), "worker --threads 1")
        };
        let _workers: Vec<_> = Kernel::available().into_iter().map(start).collect();
        assert_eq!(coordinator.wait().succeeded(), sandbox.local_output(job), "{job}");
    }
}

#[test]
fn a_worker_on_each_kernel_alone_gives_the_bytes_of_a_local_run() {
    let sandbox = Sandbox::with(Sheet::patients().csv());
    for kernel in Kernel::available() {
        let coordinator = sandbox.coordinator(EVERY_JOB[0], ANY_PORT);
        let worker = format!("worker --connect {}", coordinator.address("listen"));
        let worker = sandbox.start_after(&format!("export BARTSEL_SIMD={}", kernel.name()), &worker).wait();
        assert_says(&worker.log, &[kernel.name()]);
        assert_eq!(coordinator.wait().succeeded(), sandbox.local_output(EVERY_JOB[0]), "{}", kernel.name());
    }
}

#[test]
fn models_and_draws_come_back_whole_and_large_data_goes_out_once() {
    // Large enough to need several chunks each way.
    let sandbox = Sandbox::with(Sheet::generate("x,y", 140_000, 1, |r| format!("{},{}", r.below(9), r.below(9))).csv());
    let job = "fit data.csv --response y --chains 3 --trees 50 --burn-in 0 --draws 10";
    let coordinator = sandbox.coordinator(job, ANY_PORT);
    let worker = sandbox.worker(&coordinator.address("listen"), "").wait();
    assert_eq!(coordinator.wait().succeeded(), sandbox.local_output(job));
    assert!(worker.log.matches("received a data set").count() == 1 && worker.logged("bytes") > 1.2e6);

    sandbox.write("data.csv", Sheet::patients().csv());
    let job = |name| format!("fit data.csv --response y --chains 2 --trees 100 --save {name} --keep-draws {name}.pq");
    let coordinator = sandbox.coordinator(&job("remote"), ANY_PORT);
    sandbox.worker(&coordinator.address("listen"), "").wait().succeeded();
    assert_eq!(coordinator.wait().succeeded(), sandbox.local_output(&job("local")));
    assert!(sandbox.read("remote") == sandbox.read("local") && sandbox.read("remote.pq") == sandbox.read("local.pq"));
}

#[test]
fn a_worker_that_stays_is_there_before_the_next_coordinator() {
    let sandbox = Sandbox::with(Sheet::patients().csv());
    let first = sandbox.coordinator(EVERY_JOB[0], ANY_PORT);
    let address = first.address("listen");
    let worker = sandbox.worker(&address, "--stay");
    first.wait().succeeded();
    worker.wait_for("trying again");
    assert_eq!(sandbox.coordinator(EVERY_JOB[1], &address).wait().succeeded(), sandbox.local_output(EVERY_JOB[1]));
}

#[test]
fn each_side_gives_up_when_the_other_never_comes() {
    let sandbox = Sandbox::with(Sheet::patients().csv());
    let coordinator = sandbox.coordinator(&format!("{} --wait 2", EVERY_JOB[0]), ANY_PORT);
    let address = coordinator.address("listen");
    coordinator.wait().assert_failed(1, &["warning: no workers are connected", "error: no workers"]);
    sandbox.worker(&address, "--wait 1").wait().assert_failed(1, &["no coordinator answered"]);
}

#[test]
fn off_loopback_tls_is_required() {
    let sandbox = Sandbox::with(Sheet::patients().csv());
    // Should the check ever lapse, this address still leads nowhere but to this machine.
    sandbox.assert_refused(&format!("{} --listen 0.0.0.0:0", EVERY_JOB[0]), &["--tls", "--insecure"]);
    sandbox.assert_refused("worker --connect 0.0.0.0:0 --wait 1", &["--tls", "--insecure"]);
    sandbox.assert_refused("worker --connect 127.0.0.1:0 --tls absent", &["absent/ca.crt"]);
    sandbox.output("credentials tls");
    sandbox.assert_refused("credentials tls", &["exists already"]);
}

#[tokio::test]
async fn a_worker_is_healthy_without_a_coordinator() {
    let sandbox = Sandbox::new();
    let worker = sandbox.worker(ANY_PORT, &format!("--health {ANY_PORT} --metrics {ANY_PORT}"));
    let endpoint = tonic::transport::Endpoint::from_shared(format!("http://{}", worker.address("health"))).unwrap();
    let reply = HealthClient::new(endpoint.connect().await.unwrap()).check(HealthCheckRequest::default()).await;
    assert_eq!(reply.unwrap().into_inner().status(), ServingStatus::Serving);
    worker.signal("TERM");
    worker.wait().assert_failed(143, &["signal 15"]);
}

#[test]
fn a_worker_gets_the_predictors_once_for_all_classes() {
    let header: String = (0..20).map(|place| format!("x{place},")).collect();
    let sandbox = Sandbox::with(
        Sheet::generate(&(header + "y"), 5000, 1, |random| {
            (0..20).map(|_| format!("{},", random.below(9))).collect::<String>() + &format!("c{}", random.below(10))
        })
        .csv(),
    );
    let job = "fit data.csv --response y --chains 1 --burn-in 5 --draws 5";
    let coordinator = sandbox.coordinator(job, ANY_PORT);
    let log = sandbox.worker(&coordinator.address("listen"), "").wait().log;
    let sizes = log.split(" bytes=").skip(1).map(|rest| rest.split(' ').next().unwrap().parse::<f64>().unwrap());
    let sizes: Vec<f64> = sizes.collect();
    assert!(sizes.len() == 10 && sizes.iter().sum::<f64>() < 1.2 * sizes[0], "{sizes:?}");
    assert_eq!(coordinator.wait().succeeded(), sandbox.local_output(job));
}
