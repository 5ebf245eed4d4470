//! Reading and binning on several threads, with the same result as on one.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};

use anyhow::Result;

/// Gives `fold` the result of `map` for each item, in the order of the items, until it fails.
pub(crate) fn fold_in_order<T, R: Send>(
    threads: usize,
    items: impl Iterator<Item = T> + Send,
    map: impl Fn(T) -> R + Sync,
    mut fold: impl FnMut(R) -> Result<()> + Send,
) -> Result<()> {
    let (items, has_failed) = (Mutex::new(items.enumerate()), AtomicBool::new(false));
    let folding = Mutex::new((BTreeMap::new(), 0, &mut fold, Ok(())));
    let next = || items.lock().unwrap_or_else(PoisonError::into_inner).next();
    let work = || {
        while !has_failed.load(Ordering::Relaxed)
            && let Some((place, item)) = next()
        {
            let result = map(item);
            let (early, due, fold, outcome) = &mut *folding.lock().unwrap_or_else(PoisonError::into_inner);
            early.insert(place, result);
            while outcome.is_ok()
                && let Some(result) = early.remove(due)
            {
                (*outcome, *due) = (fold(result), *due + 1);
            }
            has_failed.store(outcome.is_err(), Ordering::Relaxed);
        }
    };
    std::thread::scope(|scope| {
        // If a thread cannot be had, the others do its share.
        (1..threads).for_each(|_| drop(std::thread::Builder::new().spawn_scoped(scope, work)));
        work();
    });
    folding.into_inner().unwrap_or_else(PoisonError::into_inner).3
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_come_in_order_up_to_the_first_failure() {
        let mut seen = Vec::new();
        let fold = |square| {
            seen.push(square);
            if square < 250_000 { Ok(()) } else { Err(anyhow::anyhow!("{square}")) }
        };
        assert_eq!(fold_in_order(4, 0..1000, |item| item * item, fold).unwrap_err().to_string(), "250000");
        assert!(seen.into_iter().eq((0..=500).map(|item| item * item)));
    }
}
