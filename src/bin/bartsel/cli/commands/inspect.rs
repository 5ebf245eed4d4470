use bartsel::{Error, Options};

use super::table;
use crate::cli::args::InspectArgs;
use crate::cli::print::print;
use crate::cli::runtime::Context;

pub(super) fn run(args: &InspectArgs, options: &Options, context: &Context) -> Result<(), Error> {
    print(&table(&args.data, options, context)?.inspect(options)?.render(args.format))
}
