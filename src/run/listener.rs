//! The server that workers join, on a runtime of its own, so that callers need none.

use std::io::ErrorKind;
use std::net::{SocketAddr, TcpListener};
use std::sync::mpsc;

use anyhow::{Context, Result};
use bartsel_coordinator::{Executor, Server};
use bartsel_proto::Credentials;
use tokio::runtime::{Builder, Runtime};

use crate::error::refuse;

const MOST_THREADS: usize = 4;

pub(super) struct Listener {
    pub(super) address: SocketAddr,
    runtime: Runtime,
    server: Server,
}

impl Listener {
    pub(super) fn start(address: &str, executor: Executor, credentials: Option<&Credentials>) -> Result<Self> {
        let socket = match TcpListener::bind(address) {
            Err(error) if error.kind() == ErrorKind::InvalidInput => refuse!("--listen {address}: {error}"),
            bound => bound.with_context(|| format!("--listen {address}: cannot listen there"))?,
        };
        socket.set_nonblocking(true)?;
        let address = socket.local_addr()?;
        let threads = std::thread::available_parallelism().map_or(1, usize::from).min(MOST_THREADS);
        let runtime = Builder::new_multi_thread().worker_threads(threads).enable_all().build()?;
        let server = {
            let _inside = runtime.enter();
            Server::start(executor, socket.try_into()?, credentials)?
        };
        tracing::info!(%address, "--listen is open");
        Ok(Self { address, runtime, server })
    }

    /// It neither blocks on the runtime nor drops it, as either would panic in a caller's async task.
    pub(super) fn close(self) {
        let (sender, closed) = mpsc::channel();
        self.runtime.spawn(async move {
            self.server.close().await;
            sender.send(())
        });
        let _ = closed.recv();
        self.runtime.shutdown_background();
    }
}
