//! Starts and ends the engine for `select`, `fit` and `study`.

use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use bartsel_coordinator::{Engine, EngineOptions, Executor, Journal, Server};
use bartsel_proto::Credentials;
use serde_json::Value;
use tracing::{info, warn};

use super::progress::Reporter;
use super::{Context, Workload, lock};
use crate::args::{RunArgs, kernel};
use crate::failure::{is_refusal, refuse};

pub(crate) struct Coordinator<'a> {
    context: &'a Arc<Context>,
    args: &'a RunArgs,
    options: EngineOptions,
    credentials: Option<Credentials>,
}

impl<'a> Coordinator<'a> {
    /// Checks the flags and starts monitoring. Reading the data may then take a while.
    pub(crate) fn new(context: &'a Arc<Context>, args: &'a RunArgs) -> Result<Self> {
        let mut options = EngineOptions::new(args.link.threads());
        if options.threads == 0 && args.listen.is_none() {
            refuse!("--threads 0 leaves nothing to run the fits; add --listen so that workers can join");
        }
        options.kernel = kernel()?;
        options.worker_timeout = Duration::from_secs(args.worker_timeout.into());
        (options.max_attempts, options.wait) = (args.max_attempts, args.link.wait(false));
        let credentials = args.listen.as_ref().map(|address| args.link.credentials(address)).transpose()?.flatten();
        context.monitor(&args.link)?;
        Ok(Self { context, args, options, credentials })
    }

    /// Runs `compute` with an engine, and gives its result to `publish`. Workers are dismissed only
    /// after that, because a coordinator that fails to publish may be restarted.
    pub(crate) fn run<T>(
        mut self,
        description: Value,
        planned: Workload,
        compute: impl FnOnce(Executor) -> Result<T>,
        publish: impl FnOnce(T) -> Result<()>,
    ) -> Result<()> {
        if let Some(path) = &self.args.journal {
            let journal = self.options.journal.insert(Journal::open(path, description)?);
            if journal.recorded() > 0 {
                info!(fits = journal.recorded(), "resuming from the journal");
            }
        }
        let context = self.context;
        let listener = self.args.listen.as_ref().map(|address| context.bind("listen", address)).transpose()?;
        let executor = lock(&context.engine).insert(Engine::start(self.options)?).executor();
        *lock(&context.planned) = planned;
        let server = listener.map(|listener| {
            let _inside = context.tokio.enter();
            Server::start(executor.clone(), listener, self.credentials.as_ref())
        });
        let server = server.transpose()?;

        let reporter = Reporter::start(context, executor.clone(), planned);
        let computed = compute(executor);
        reporter.finish(computed.is_ok());
        let result = computed.and_then(publish);
        let flushed = context.finish_engine(result.as_ref().err().is_none_or(is_refusal));
        if let Some(server) = server {
            context.tokio.block_on(server.close());
        }
        result.and(flushed.map_err(Into::into))?;
        if let Some(path) = self.args.journal.as_ref().filter(|_| self.args.discard_journal)
            && let Err(error) = std::fs::remove_file(path)
        {
            warn!("cannot delete {}: {error}", path.display());
        }
        Ok(())
    }
}
