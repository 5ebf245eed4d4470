use std::sync::Arc;

use bartsel::{Error, Options};

use crate::cli::args::WorkerArgs;
use crate::cli::failed;
use crate::cli::runtime::Context;

pub(super) fn run(args: WorkerArgs, options: &Options, context: &Arc<Context>) -> Result<(), Error> {
    let mut worker = options.worker(&args.connect, args.stay)?;
    (worker.tls_name, worker.crew) = (args.tls_name, args.crew.unwrap_or_default());
    worker.activity = context.activity.clone();
    let host = std::fs::read_to_string("/proc/sys/kernel/hostname").or_else(|_| std::env::var("COMPUTERNAME"));
    worker.name = host.unwrap_or_default().trim().to_owned();
    context.monitor(&args.monitor)?;
    context.tokio.block_on(worker.run(context.interruption())).map_err(|error| match error {
        bartsel_worker::Error::Unusable(reason) => Error::Input(reason),
        other => failed(other),
    })
}
