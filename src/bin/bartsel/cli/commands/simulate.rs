use bartsel::Error;
use bartsel::study::Simulation;

use crate::cli::args::SimulateArgs;
use crate::cli::print::print_with;

pub(super) fn run(args: &SimulateArgs) -> Result<(), Error> {
    let simulation = Simulation::new(&args.scenario, args.size.into(), args.seed)?;
    tracing::info!("y depends on {}", simulation.truth());
    print_with(|out| simulation.write_csv(out))
}
