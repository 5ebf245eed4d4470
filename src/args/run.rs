//! Flags that say where and how fits run. None of them changes a result.

use std::net::IpAddr;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use bartsel_proto::Credentials;
use bartsel_sampler::Kernel;
use clap::builder::FalseyValueParser;
use clap::{Args, ValueEnum, value_parser};

use crate::failure::{refusal, refuse};

pub(super) const HEADING: &str = "Running";

const DEFAULT_WAIT: u32 = 600;

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(crate) enum LogFormat {
    Text,
    Json,
}

/// What a coordinator and a worker share.
#[derive(Args)]
#[command(next_help_heading = HEADING)]
pub(crate) struct LinkArgs {
    /// Fits to run at once in this process; 0 with --listen only coordinates [default: one for each core]
    #[arg(long, value_name = "N", env = "BARTSEL_THREADS", value_parser = value_parser!(u16).range(..=4096))]
    threads: Option<u16>,
    /// Use mutual TLS, from a folder made by `bartsel credentials`
    #[arg(long, value_name = "DIR", env = "BARTSEL_TLS")]
    tls: Option<PathBuf>,
    /// Allow a cluster without TLS off loopback. Anyone who can connect then gets the data
    #[arg(long, env = "BARTSEL_INSECURE", value_parser = FalseyValueParser::new())]
    insecure: bool,
    /// Give up after this long without workers, or without a coordinator; 0 is never [default: 600; 0 with --stay]
    #[arg(long, value_name = "SECONDS", env = "BARTSEL_WAIT")]
    wait: Option<u32>,
    /// Serve gRPC health checks here, without TLS
    #[arg(long, value_name = "HOST:PORT", env = "BARTSEL_HEALTH")]
    pub(crate) health: Option<String>,
    /// Serve Prometheus metrics here, without TLS
    #[arg(long, value_name = "HOST:PORT", env = "BARTSEL_METRICS")]
    pub(crate) metrics: Option<String>,
}

#[derive(Args)]
#[command(next_help_heading = HEADING)]
pub(crate) struct RunArgs {
    /// Record finished fits here. The same command then resumes
    #[arg(long, value_name = "FILE", env = "BARTSEL_JOURNAL")]
    pub(crate) journal: Option<PathBuf>,
    /// Delete the journal once the result is written, so that the next run starts afresh
    #[arg(long, requires = "journal")]
    pub(crate) discard_journal: bool,
    /// Let workers join at this address
    #[arg(long, value_name = "HOST:PORT", env = "BARTSEL_LISTEN")]
    pub(crate) listen: Option<String>,
    #[command(flatten)]
    pub(crate) link: LinkArgs,
    /// A worker that is silent for this long is lost
    #[arg(long, value_name = "SECONDS", env = "BARTSEL_WORKER_TIMEOUT", default_value_t = 30, value_parser = value_parser!(u32).range(1..))]
    pub(crate) worker_timeout: u32,
    /// Fail once one fit has been lost with this many workers
    #[arg(long, value_name = "N", env = "BARTSEL_MAX_ATTEMPTS", default_value_t = 5, value_parser = value_parser!(u32).range(1..))]
    pub(crate) max_attempts: u32,
}

impl LinkArgs {
    pub(crate) fn threads(&self) -> usize {
        self.threads.map_or_else(cores, usize::from)
    }

    pub(crate) fn wait(&self, patient_by_default: bool) -> Option<Duration> {
        let seconds = self.wait.unwrap_or(if patient_by_default { 0 } else { DEFAULT_WAIT });
        (seconds > 0).then(|| Duration::from_secs(seconds.into()))
    }

    /// The credentials for listening on `address` or connecting to it.
    pub(crate) fn credentials(&self, address: &str) -> Result<Option<Credentials>> {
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

pub(crate) fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// The kernel that `BARTSEL_SIMD` names, or else the best.
pub(crate) fn kernel() -> Result<Kernel> {
    match std::env::var_os("BARTSEL_SIMD").filter(|name| !name.is_empty()) {
        Some(name) => name.to_string_lossy().parse().map_err(|error| refusal!("BARTSEL_SIMD: {error}")),
        None => Ok(Kernel::best()),
    }
}
