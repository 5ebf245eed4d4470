//! The options that say where and how fits run. None of them changes a result.

use std::net::IpAddr;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::Result;
use bartsel_coordinator::EngineOptions;
use bartsel_proto::Credentials;
use bartsel_sampler::Kernel;
use bartsel_worker::Remote;

use super::{JOB, Options};
use crate::Error;
use crate::error::{refusal, refuse};

/// More would only wait for the disk, and each holds a piece of the table.
const MOST_READING_THREADS: usize = 16;

pub(crate) struct Placement {
    /// Without its journal, which is opened when the run starts.
    pub(crate) engine: EngineOptions,
    pub(crate) journal: Option<PathBuf>,
    pub(crate) discard_journal: bool,
    pub(crate) listen: Option<(String, Option<Credentials>)>,
}

impl Placement {
    pub(crate) fn of(options: &Options) -> Result<Self> {
        let mut engine = EngineOptions::new(options.thread_count());
        if engine.threads == 0 && options.listen.is_none() {
            refuse!("--threads 0 leaves nothing to run the fits; add --listen so that workers can join");
        }
        if options.discard_journal && options.journal.is_none() {
            refuse!("--discard-journal needs a --journal");
        }
        if options.journal.as_deref().and_then(Path::to_str).is_some_and(|name| name.contains("://")) {
            refuse!(
                "--journal must be a local file, which can be locked and added to; an object store takes only --out"
            );
        }
        (engine.kernel, engine.wait) = (Options::kernel()?, options.patience());
        engine.worker_timeout =
            Duration::from_secs(Options::or_declared(options.worker_timeout, "worker_timeout").into());
        engine.max_attempts = Options::or_declared(options.max_attempts, "max_attempts");
        let listen = |address: &String| anyhow::Ok((address.clone(), options.credentials(address)?));
        let listen = options.listen.as_ref().map(listen).transpose()?;
        Ok(Self { engine, journal: options.journal.clone(), discard_journal: options.discard_journal, listen })
    }

    /// Fills in the journal's name, if that asks for the job's identity.
    pub(crate) fn of_job(mut self, id: impl FnOnce() -> String) -> Self {
        if let Some(name) = self.journal.as_deref().and_then(Path::to_str).filter(|name| name.contains(JOB)) {
            self.journal = Some(name.replace(JOB, &id()).into());
        }
        self
    }
}

impl Options {
    /// A worker for the coordinator at `address`. If it is to `stay` for further jobs, it waits for ever by default.
    pub fn worker(&self, address: &str, stay: bool) -> Result<Remote, Error> {
        let build = || {
            self.check_ranges()?;
            let mut worker = Remote::new(address, self.thread_count());
            if worker.threads == 0 {
                refuse!("--threads 0 will not do: a worker needs at least one thread");
            }
            (worker.kernel, worker.credentials) = (Self::kernel()?, self.credentials(address)?);
            (worker.wait, worker.stay) = (self.patience().filter(|_| !stay || self.wait.is_some()), stay);
            Ok(worker)
        };
        build().map_err(|error| Error::of(error, self.dialect))
    }

    pub(crate) fn thread_count(&self) -> usize {
        self.threads.map_or_else(|| std::thread::available_parallelism().map_or(1, usize::from), usize::from)
    }

    /// A process that only coordinates must still read its data.
    pub(crate) fn reading_threads(&self) -> usize {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        self.threads.filter(|&threads| threads > 0).map_or(cores, usize::from).min(cores).min(MOST_READING_THREADS)
    }

    /// The kernel that `BARTSEL_SIMD` names, or else the best.
    pub(crate) fn kernel() -> Result<Kernel> {
        match std::env::var_os("BARTSEL_SIMD").filter(|name| !name.is_empty()) {
            Some(name) => name.to_string_lossy().parse().map_err(|error| refusal!("BARTSEL_SIMD: {error}")),
            None => Ok(Kernel::best()),
        }
    }

    fn patience(&self) -> Option<Duration> {
        let seconds = Self::or_declared(self.wait, "wait");
        (seconds > 0).then(|| Duration::from_secs(seconds.into()))
    }

    /// The credentials for listening on `address` or connecting to it.
    fn credentials(&self, address: &str) -> Result<Option<Credentials>> {
        let Some((host, _)) =
            address.rsplit_once(':').filter(|(host, port)| !host.is_empty() && port.parse::<u16>().is_ok())
        else {
            refuse!("{address:?} is not HOST:PORT, as in 127.0.0.1:7400");
        };
        // A name is not resolved for this: it could resolve elsewhere by the next reconnect.
        let is_loopback =
            host == "localhost" || host.trim_matches(['[', ']']).parse().is_ok_and(|ip: IpAddr| ip.is_loopback());
        match &self.tls {
            Some(folder) => Credentials::read(folder).map(Some).map_err(|error| refusal!("--tls: {error}")),
            None if is_loopback || self.insecure => Ok(None),
            None => refuse!(
                "{address} is not a loopback address, so the cluster needs TLS: run `bartsel credentials DIR` and pass \
                 --tls DIR, or pass --insecure on a network that you trust"
            ),
        }
    }
}
