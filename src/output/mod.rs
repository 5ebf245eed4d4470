//! Results as JSON, CSV, text and a web page.

mod averaging;
mod borrowing;
mod chart;
mod comparison;
mod contrasts;
mod curves;
mod document;
mod doubts;
mod draws;
mod effects;
mod grid;
mod overview;
mod report;
mod sentences;
mod summary;
mod variables;

pub use chart::chart;
pub(crate) use document::Document;
pub(crate) use draws::DrawFile;
pub(crate) use grid::{Grid, write_records};
pub(crate) use report::{batch_page, page};
use serde::Serialize;
pub(crate) use summary::summary;

use crate::options::choices;

choices! {
    /// A form of text.
    Format {
        /// Aligned, for people
        Table = "table",
        /// Everything, for programs
        Json = "json",
        /// A table, for spreadsheets
        Csv = "csv",
    }
}

pub(crate) fn json(value: &impl Serialize) -> String {
    // Only a map whose keys are not text could fail, and there is none.
    serde_json::to_string_pretty(value).unwrap_or_default() + "\n"
}
