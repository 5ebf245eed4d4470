use clap::Args;

use crate::design::ColumnArgs;
use crate::input::ReadOptions;

#[derive(Args)]
pub(crate) struct DataArgs {
    /// A text, Parquet, Arrow or xlsx table: a path, an s3://, gs:// or az:// URL, or - for standard input
    #[arg(help_heading = None::<&str>)]
    pub(crate) data: String,
    #[command(flatten)]
    pub(crate) columns: ColumnArgs,
    #[command(flatten)]
    pub(crate) reading: ReadOptions,
}
