//! The server that workers join, on a runtime of its own, so that callers need none.

use std::io::{self, ErrorKind};
use std::net::{Ipv4Addr, SocketAddr, TcpListener, ToSocketAddrs};
use std::sync::mpsc;

use anyhow::{Context, Result};
use bartsel_coordinator::{Executor, Server};
use bartsel_proto::Credentials;
use socket2::{Domain, Socket, Type};
use tokio::runtime::{Builder, Runtime};

use crate::error::refuse;

const MOST_THREADS: usize = 4;
/// All of a large cluster's workers may knock at once.
const BACKLOG: i32 = 4096;

/// A socket that listens and does not block. `[::]` takes both IPv6 and IPv4, or whichever the host has.
pub fn listen(address: &str) -> io::Result<TcpListener> {
    let bind = |address: SocketAddr| {
        let socket = Socket::new(Domain::for_address(address), Type::STREAM, None)?;
        if address.is_ipv6() {
            socket.set_only_v6(false)?;
        }
        // On Windows this would let a second process take the port.
        socket.set_reuse_address(cfg!(unix))?;
        socket.set_nonblocking(true)?;
        socket.bind(&address.into())?;
        socket.listen(BACKLOG).map(|()| socket.into())
    };
    let mut bound = Err(ErrorKind::AddrNotAvailable.into());
    for address in address.to_socket_addrs()? {
        bound = bound.or_else(|_| bind(address));
        if address.is_ipv6() && address.ip().is_unspecified() {
            bound = bound.or_else(|_| bind((Ipv4Addr::UNSPECIFIED, address.port()).into()));
        }
    }
    bound
}

pub(super) struct Listener {
    pub(super) address: SocketAddr,
    runtime: Runtime,
    server: Server,
}

impl Listener {
    pub(super) fn start(address: &str, executor: Executor, credentials: Option<&Credentials>) -> Result<Self> {
        let socket = match listen(address) {
            Err(error) if error.kind() == ErrorKind::InvalidInput => refuse!("--listen {address}: {error}"),
            bound => bound.with_context(|| format!("--listen {address}: cannot listen there"))?,
        };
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
