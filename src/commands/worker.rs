use std::sync::Arc;

use anyhow::Result;
use bartsel_worker::Remote;

use crate::args::{WorkerArgs, kernel};
use crate::failure::refuse;
use crate::runtime::Context;

pub(super) fn run(args: WorkerArgs, context: &Arc<Context>) -> Result<()> {
    let mut worker = Remote::new(&args.connect, args.link.threads());
    if worker.threads == 0 {
        refuse!("a worker needs at least one thread");
    }
    (worker.kernel, worker.credentials) = (kernel()?, args.link.credentials(&args.connect)?);
    (worker.wait, worker.stay, worker.tls_name) = (args.link.wait(args.stay), args.stay, args.tls_name);
    worker.name = std::fs::read_to_string("/proc/sys/kernel/hostname").unwrap_or_default().trim().to_owned();
    worker.activity = context.activity.clone();
    context.monitor(&args.link)?;
    Ok(context.tokio.block_on(worker.run(context.interruption()))?)
}
