//! Which release's defaults a job follows. A journal of release 0.1.0 goes on as it began.

use anyhow::Result;
use bartsel_coordinator::Journal;
use serde_json::Value;

use crate::Options;

/// The field of a journal's description that release 0.1.0 did not write.
const FIELD: &str = "defaults";

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Release {
    Current,
    First,
}

impl Release {
    pub(crate) fn of(options: &Options, warnings: &mut Vec<String>) -> Result<Self> {
        if options.asks_for_first_release() {
            return Ok(Self::First);
        }
        let stored = options.journal.as_deref().map(Journal::description_at).transpose()?.flatten();
        if stored.is_none_or(|stored| stored.get(FIELD).is_some()) {
            return Ok(Self::Current);
        }
        warnings.push(
            "release 0.1.0 wrote this journal, so the job goes on as with --compat 0.1 and gives that release's answer; \
             for today's method, name another journal".into()
        );
        Ok(Self::First)
    }

    pub(crate) fn is_first(self) -> bool {
        self == Self::First
    }

    /// A job's description, for its journal.
    pub(crate) fn mark(self, mut description: Value) -> Value {
        description[FIELD] = if self.is_first() { "0.1" } else { "0.2" }.into();
        description
    }
}
