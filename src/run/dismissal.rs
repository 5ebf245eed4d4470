//! Tells waiting workers that there will be no job.

use std::time::{Duration, Instant};

use bartsel_coordinator::Engine;

use super::listener::Listener;
use crate::options::Placement;
use crate::{Error, Options};

/// Longer than a waiting worker pauses between attempts, so that all have come when the first has been here this long.
const LAST_CALL: Duration = Duration::from_secs(3);
const GLANCE: Duration = Duration::from_millis(50);

/// Listens where `options` say until workers come, but no longer than `patience`. Returns how many it sent away.
pub fn dismiss_workers(options: &Options, patience: Duration) -> Result<u64, Error> {
    let dismiss = || {
        let Placement { engine, listen: Some((address, tls)), .. } = Placement::of(options)? else { return Ok(0) };
        let (engine, start) = (Engine::start(engine)?, Instant::now());
        let listener = Listener::start(&address, engine.executor(), tls.as_ref())?;
        let workers = || engine.executor().progress().workers;
        while workers() == 0 && start.elapsed() < patience {
            std::thread::sleep(GLANCE);
        }
        if workers() > 0 {
            std::thread::sleep(LAST_CALL);
        }
        let count = workers();
        engine.finish(true)?;
        listener.close();
        anyhow::Ok(count)
    };
    dismiss().map_err(|error| Error::of(error, options.dialect))
}
