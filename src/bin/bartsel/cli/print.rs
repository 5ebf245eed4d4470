//! Standard output, and the folder of results.

use std::io::{self, BufWriter, Write};

use bartsel::Error;

use super::failed;
use super::storage::Location;

pub(super) const RESULT_FILE: &str = "result.json";

pub(super) fn print_with(fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Error> {
    let mut out = BufWriter::new(io::stdout().lock());
    match fill(&mut out).and_then(|()| out.flush()) {
        // A reader such as `head` has seen all that it wants.
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(failed(error)),
        _ => Ok(()),
    }
}

pub(super) fn print(text: &str) -> Result<(), Error> {
    print_with(|out| out.write_all(text.as_bytes()))
}

/// `result.json` goes first and comes back last, so that its presence vouches for the other files.
pub(super) fn write_folder(
    folder: &Location,
    json: &str,
    others: impl FnOnce() -> Result<(), Error>,
) -> Result<(), Error> {
    folder.join(RESULT_FILE).remove();
    others()?;
    folder.join(RESULT_FILE).write(json.as_bytes())?;
    tracing::info!("wrote the results to {}", folder.name());
    Ok(())
}
