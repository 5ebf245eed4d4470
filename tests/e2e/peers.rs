//! Peers that have no right to the data, or that break the protocol.

use std::sync::{Arc, Mutex};

use bartsel_proto::v1::coordinator_service_client::CoordinatorServiceClient;
use bartsel_proto::v1::coordinator_service_server::{CoordinatorService, CoordinatorServiceServer};
use bartsel_proto::v1::work_request::Message as Up;
use bartsel_proto::v1::work_response::Message as Down;
use bartsel_proto::{Finished, TaskId, encode_results, v1};
use tokio::sync::mpsc;
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::transport::server::TcpIncoming;
use tonic::transport::{Certificate, ClientTlsConfig, Endpoint, Identity, Server};
use tonic::{Code, Request, Response, Status, Streaming};

use crate::cluster::ANY_PORT;
use crate::support::{EVERY_JOB, Sandbox, Sheet, assert_says};

const JOB: &str = EVERY_JOB[1];

type Link = (mpsc::UnboundedSender<v1::WorkRequest>, Streaming<v1::WorkResponse>);

fn hello(sampler_version: u32) -> Up {
    Up::Hello(v1::Hello { sampler_version, slots: 1, ..Default::default() })
}

fn chunk(bytes: Vec<u8>, last: bool) -> Option<v1::Chunk> {
    Some(v1::Chunk { bytes: bytes.into(), last })
}

async fn dial(address: &str, tls: Option<ClientTlsConfig>, first: Up) -> Result<Link, Status> {
    let endpoint = match tls {
        Some(tls) => Endpoint::from_shared(format!("https://{address}")).unwrap().tls_config(tls).unwrap(),
        None => Endpoint::from_shared(format!("http://{address}")).unwrap(),
    };
    let channel = endpoint.connect().await.map_err(|error| Status::from_error(error.into()))?;
    let (sender, outbound) = mpsc::unbounded_channel();
    sender.send(v1::WorkRequest { message: Some(first) }).unwrap();
    let reply = CoordinatorServiceClient::new(channel).work(UnboundedReceiverStream::new(outbound)).await?;
    Ok((sender, reply.into_inner()))
}

/// Reads up to the first lease, which the data comes before.
async fn first_task(link: &mut Link) -> u64 {
    loop {
        if let Some(Down::Lease(lease)) = link.1.message().await.unwrap().unwrap().message {
            return lease.tasks[0].id;
        }
    }
}

#[tokio::test]
async fn only_a_worker_with_the_right_certificate_and_version_gets_data() {
    let sandbox = Sandbox::with(Sheet::patients().csv());
    sandbox.output("credentials ours");
    sandbox.output("credentials theirs");
    let coordinator = sandbox.coordinator(&format!("{JOB} --tls ours"), ANY_PORT);
    let address = coordinator.address("listen");

    // These clients trust the coordinator, so any refusal is the coordinator's own.
    let anonymous = ClientTlsConfig::new().domain_name("bartsel");
    let anonymous = anonymous.ca_certificate(Certificate::from_pem(sandbox.read("ours/ca.crt")));
    let signed_by = |folder: &str| {
        let [certificate, key] = ["crt", "key"].map(|part| sandbox.read(&format!("{folder}/tls.{part}")));
        Some(anonymous.clone().identity(Identity::from_pem(certificate, key)))
    };
    for tls in [None, Some(anonymous.clone()), signed_by("theirs")] {
        assert!(dial(&address, tls, hello(bartsel_sampler::VERSION)).await.is_err());
    }
    let outdated = dial(&address, signed_by("ours"), hello(bartsel_sampler::VERSION + 1)).await;
    assert_eq!(outdated.err().map(|status| status.code()), Some(Code::FailedPrecondition));
    sandbox.worker(&address, "--tls theirs --wait 1").wait().assert_failed(1, &["certificate"]);
    assert!(!coordinator.log().contains("a worker joined"));

    first_task(&mut dial(&address, signed_by("ours"), hello(bartsel_sampler::VERSION)).await.unwrap()).await;
}

#[tokio::test]
async fn a_worker_that_breaks_the_protocol_loses_its_connection_and_nothing_else_is_harmed() {
    fn results(chunk: Option<v1::Chunk>) -> Option<Up> {
        Some(Up::Results(v1::Results { chunk }))
    }
    fn empty_result(task: u64) -> Option<Up> {
        let table = encode_results(&[Finished::new(TaskId(task), 0.1, Arc::default())]).unwrap();
        results(chunk(table.into(), true))
    }
    type Breach = fn(u64) -> Vec<Option<Up>>;
    let breaches: [Breach; 9] = [
        |_| vec![None],
        |_| vec![Some(hello(bartsel_sampler::VERSION))],
        |_| vec![results(chunk(b"not Arrow".into(), true))],
        |_| vec![results(chunk(vec![0; 5 << 20], true))],
        |_| vec![results(chunk(vec![0; 3 << 20], false)); 11],
        |task| vec![empty_result(task)],
        |task| vec![empty_result(task + 1000)],
        |task| vec![Some(Up::Dropped(v1::Dropped { tasks: vec![task] }))],
        |task| vec![Some(Up::Failed(v1::Failed { task: task + 1, reason: "not mine".into(), bug: false }))],
    ];
    let sandbox = Sandbox::with(Sheet::patients().csv());
    let coordinator = sandbox.coordinator(&format!("{JOB} --worker-timeout 3600"), ANY_PORT);
    let address = coordinator.address("listen");
    assert!(dial(&address, None, Up::Heartbeat(v1::Heartbeat {})).await.is_err());
    for breach in breaches {
        let mut link = dial(&address, None, hello(bartsel_sampler::VERSION)).await.unwrap();
        for message in breach(first_task(&mut link).await) {
            link.0.send(v1::WorkRequest { message }).unwrap();
        }
        assert_eq!(link.1.message().await.err().map(|status| status.code()), Some(Code::Aborted));
    }
    sandbox.worker(&address, "").wait().succeeded();
    assert_eq!(coordinator.wait().succeeded(), sandbox.local_output(JOB));
}

#[tokio::test]
async fn a_worker_of_an_earlier_release_is_refused_only_when_a_task_is_beyond_it() {
    let sandbox = Sandbox::with(Sheet::patients().csv());
    let old = sandbox.coordinator(&format!("{} --compat 0.1", EVERY_JOB[0]), ANY_PORT);
    first_task(&mut dial(&old.address("listen"), None, hello(bartsel_sampler::VERSION)).await.unwrap()).await;

    let new = sandbox.coordinator(EVERY_JOB[0], ANY_PORT);
    for (repertoire, inference_version) in [(0, 0), (1, 0), (1, bartsel_inference::VERSION + 1)] {
        let sampler_version = bartsel_sampler::VERSION;
        let hello = v1::Hello { sampler_version, repertoire, inference_version, slots: 64, ..Default::default() };
        let mut link = dial(&new.address("listen"), None, Up::Hello(hello)).await.unwrap();
        let refusal = loop {
            if let Err(status) = link.1.message().await {
                break status;
            }
        };
        assert_eq!(refusal.code(), Code::FailedPrecondition);
        assert_says(refusal.message(), &["same release"]);
    }
    sandbox.worker(&new.address("listen"), "").wait().succeeded();
    assert_eq!(new.wait().succeeded(), sandbox.local_output(EVERY_JOB[0]));
}

#[tokio::test]
async fn a_failed_fit_is_blamed_on_the_input_unless_it_hit_a_bug() {
    for (bug, code) in [(false, 2), (true, 1)] {
        let sandbox = Sandbox::with(Sheet::patients().csv());
        let coordinator = sandbox.coordinator(JOB, ANY_PORT);
        let mut link = dial(&coordinator.address("listen"), None, hello(bartsel_sampler::VERSION)).await.unwrap();
        let failed = v1::Failed { task: first_task(&mut link).await, reason: "out of luck".into(), bug };
        link.0.send(v1::WorkRequest { message: Some(Up::Failed(failed)) }).unwrap();
        let ended = tokio::task::spawn_blocking(move || coordinator.wait()).await.unwrap();
        ended.assert_failed(code, &["out of luck"]);
    }
}

/// Welcomes each connection, sends it the next message, and then waits for the worker to hang up.
struct Scripted(Mutex<std::vec::IntoIter<Option<Down>>>);

#[tonic::async_trait]
impl CoordinatorService for Scripted {
    type WorkStream = UnboundedReceiverStream<Result<v1::WorkResponse, Status>>;

    async fn work(&self, request: Request<Streaming<v1::WorkRequest>>) -> Result<Response<Self::WorkStream>, Status> {
        let (sender, outbound) = mpsc::unbounded_channel();
        for message in [Some(Down::Welcome(v1::Welcome::default())), self.0.lock().unwrap().next().unwrap()] {
            sender.send(Ok(v1::WorkResponse { message })).unwrap();
        }
        let mut inbound = request.into_inner();
        tokio::spawn(async move {
            while let Ok(Some(_)) = inbound.message().await {}
            drop(sender);
        });
        Ok(Response::new(UnboundedReceiverStream::new(outbound)))
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_worker_hangs_up_on_a_coordinator_that_breaks_the_protocol_and_dials_again() {
    let data =
        |hash: Vec<u8>, bytes| Some(Down::Data(v1::Data { hash, chunk: chunk(bytes, true), ..Default::default() }));
    let script = vec![
        None,
        Some(Down::Welcome(v1::Welcome::default())),
        data(vec![1; 3], b"short hash".into()),
        data(vec![1; 32], b"plain text".into()),
        data(vec![1; 32], vec![0; 17 << 20]),
        Some(Down::Lease(v1::Lease { tasks: vec![v1::Task { data_hash: vec![1; 32], ..Default::default() }] })),
        Some(Down::Finish(v1::Finish {})),
    ];
    let connections = script.len();
    let incoming = TcpIncoming::bind(ANY_PORT.parse().unwrap()).unwrap();
    let address = incoming.local_addr().unwrap().to_string();
    let service = CoordinatorServiceServer::new(Scripted(Mutex::new(script.into_iter())));
    tokio::spawn(Server::builder().add_service(service).serve_with_incoming(incoming));

    let sandbox = Sandbox::new();
    let worker = sandbox.worker(&address, "").wait();
    assert_eq!((worker.code, worker.log.matches("joined").count()), (Some(0), connections), "{}", worker.log);
    assert_says(&worker.log, &["unknown message", "second welcome", "32 bytes", "Arrow", "too large", "not sent"]);
}
