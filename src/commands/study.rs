use std::sync::Arc;

use anyhow::Result;
use serde_json::json;

use super::out_folder;
use crate::args::StudyArgs;
use crate::output;
use crate::runtime::{Context, Coordinator, Estimate, Release, Workload};
use crate::study::Study;

/// Enough replications in flight to keep every local thread busy across a method's barriers.
const IN_FLIGHT_PER_THREAD: usize = 2;

pub(super) fn run(args: &StudyArgs, context: &Arc<Context>) -> Result<()> {
    let release = Release::of(&args.sampler, &args.run)?;
    let study = Study::new(args, release.is_first())?;
    args.parameters
        .check_unused(&args.methods.iter().map(|choice| choice.name).collect::<Vec<_>>(), release.is_first())?;
    let coordinator = Coordinator::new(context, &args.run)?;
    let threads = args.run.link.threads();
    if args.output.dry_run {
        let mut estimate = Estimate::default();
        for (setting, stages) in study.plan() {
            estimate.add(&stages, &study.sample(setting)?, args.replications)?;
        }
        return estimate.print(threads, args.output.format);
    }
    let folder = out_folder(args.output.out.as_deref(), context)?;
    let mut planned = Workload::default();
    study.plan().for_each(|(setting, stages)| planned.add(&stages, setting.n, args.replications));

    let in_flight = args.run.listen.is_none().then_some(IN_FLIGHT_PER_THREAD * threads);
    let publish = |scores: Vec<_>| output::study::publish(&study, &scores, args.output.format, folder.as_ref());
    coordinator.run(release.mark(json!(study)), planned, |executor| study.run(&executor, in_flight), publish)
}
