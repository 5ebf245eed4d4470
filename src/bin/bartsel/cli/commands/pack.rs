//! The image has no `tar`, which `kubectl cp` needs.

use std::path::Path;
use std::time::Duration;

use bartsel::Error;

use crate::cli::print::print_with;
use crate::cli::runtime::Context;

pub(super) fn run(folder: &Path, hold: Option<u32>, context: &Context) -> Result<(), Error> {
    if let Some(seconds) = hold {
        let rest = async { tokio::time::timeout(Duration::from_secs(seconds.into()), context.interruption()).await };
        let _ = context.tokio.block_on(rest);
        return Ok(());
    }
    std::fs::read_dir(folder).map_err(|error| Error::of_file(&folder.display().to_string(), error))?;
    print_with(|out| {
        let mut archive = tar::Builder::new(out);
        archive.follow_symlinks(false);
        archive.append_dir_all(".", folder)?;
        archive.finish()
    })
}
