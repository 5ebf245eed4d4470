//! What differs between the defaults of releases. `--compat` is resolved into these, and nothing else asks about it.

use bartsel_sampler::CutRule;
use serde::Serialize;

use super::{Compat, Options, TransformChoice};

#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Policies {
    /// What a journal calls them.
    pub(crate) name: &'static str,
    /// The reader looks for the header, the sheet, merged cells and rows of labels.
    pub(crate) guesses_layout: bool,
    /// It judges each column by itself, knows units and pedigrees, and trusts a dictionary to be a category.
    pub(crate) guesses_meanings: bool,
    /// There are transforms, more families than numbers and two classes, weights, covariates and subjects.
    pub(crate) has_designs: bool,
    /// The default method tests each variable, and every method has today's diagnostics.
    pub(crate) tests_variables: bool,
    /// The default method's chains, where they are not today's.
    pub(crate) chains: Option<u32>,
    /// The default method has more bins for more rows.
    pub(crate) refines_bins: bool,
    /// Survival times are not taken as log-normal.
    pub(crate) frees_baseline: bool,
    /// A response that belongs to whole subjects makes one row of each.
    pub(crate) averages_subjects: bool,
    /// Times are in days, labels and PLINK's codes are honoured, levels are composed, and a join checks its key.
    pub(crate) keeps_meanings: bool,
    /// A fit's model has chains of its own, with lines under the trees.
    pub(crate) has_lines: bool,
}

impl Default for Policies {
    fn default() -> Self {
        let (name, chains) = ("0.2", None);
        Self {
            name,
            guesses_layout: true,
            guesses_meanings: true,
            has_designs: true,
            tests_variables: true,
            chains,
            refines_bins: true,
            frees_baseline: true,
            averages_subjects: true,
            keeps_meanings: true,
            has_lines: true,
        }
    }
}

impl Options {
    pub(crate) fn policies(&self) -> Policies {
        let second = Policies {
            chains: Some(12),
            refines_bins: false,
            frees_baseline: false,
            averages_subjects: false,
            keeps_meanings: false,
            has_lines: false,
            ..Policies::default()
        };
        if !self.compat.contains(&Compat::FirstRelease) {
            return if self.follows_second_release { second } else { Policies::default() };
        }
        Policies {
            name: "0.1",
            guesses_layout: false,
            guesses_meanings: false,
            has_designs: false,
            tests_variables: false,
            ..second
        }
    }
}

/// How numeric columns are cut into bins.
#[derive(Clone, Copy, PartialEq, Serialize)]
pub(crate) struct Binning {
    pub(crate) cuts: CutRule,
    pub(crate) cut_count: usize,
}

/// How a table is made ready for the trees.
#[derive(Clone, Copy, Serialize)]
pub(crate) struct Preparation {
    #[serde(flatten)]
    pub(crate) binning: Binning,
    /// `None` takes the table at its word as well, as release 0.1.0 did: no codes, slips or row numbers are looked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) transform: Option<TransformChoice>,
}
