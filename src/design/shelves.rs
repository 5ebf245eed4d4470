//! Binned columns, kept so that the analyses of one table bin each column once.

use std::sync::{Arc, Mutex, OnceLock, PoisonError, Weak};

use anyhow::Result;

use super::predictor::Encoded;
use super::roles::Role;
use crate::options::Binning;

/// All that the bins of a table's columns depend on, besides each column's role.
#[derive(PartialEq)]
pub(super) struct Label {
    pub(super) kept: Vec<u32>,
    pub(super) averaged_within: Option<String>,
    pub(super) binning: Binning,
}

/// A column, and its warnings.
type Item = (Encoded, Vec<String>);

pub(crate) struct Shelf {
    label: Label,
    columns: Vec<OnceLock<(Role, Item)>>,
}

/// One table's shelves. Each lasts while a design has it, and the latest until there is another.
#[derive(Default)]
pub(crate) struct Shelves(Mutex<Stock>);

#[derive(Default)]
struct Stock {
    all: Vec<Weak<Shelf>>,
    latest: Option<Arc<Shelf>>,
}

impl Shelves {
    pub(super) fn labelled(&self, label: Label, width: usize) -> Arc<Shelf> {
        let Stock { all, latest } = &mut *self.0.lock().unwrap_or_else(PoisonError::into_inner);
        all.retain(|shelf| shelf.strong_count() > 0);
        let shelf = all.iter().filter_map(Weak::upgrade).find(|shelf| shelf.label == label).unwrap_or_else(|| {
            let shelf = Arc::new(Shelf { label, columns: (0..width).map(|_| OnceLock::new()).collect() });
            all.push(Arc::downgrade(&shelf));
            shelf
        });
        latest.insert(shelf).clone()
    }
}

impl Shelf {
    /// The column as it was first binned, if that was in the same role.
    pub(super) fn get_or_bin(&self, place: usize, role: Role, bin: impl FnOnce() -> Result<Item>) -> Result<Item> {
        let slot = &self.columns[place];
        if let Some((_, item)) = slot.get().filter(|stored| stored.0 == role) {
            return Ok(item.clone());
        }
        let item = bin()?;
        // Another analysis may have got there first, and only its copy is known to workers.
        let stored = slot.get_or_init(|| (role, item.clone()));
        Ok(if stored.0 == role { stored.1.clone() } else { item })
    }
}
