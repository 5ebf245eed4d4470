//! Cuts the table of all pairs of variables into square tiles, each of which is one task.

use std::ops::Range;

use bartsel_inference::{Aim, TUNING};

const SIDE: u32 = 1024;
/// Unless more is asked for, a scan has this many tiles, which cover every pair of 100,000 variables.
const USUAL_TILES: u64 = 4851;

/// The tiles that a scan looks at. If they are not all, they are evenly spread.
#[derive(Clone, Copy)]
pub(super) struct Tiles {
    width: u32,
    all: u64,
    pub(super) count: u64,
}

impl Tiles {
    pub(super) fn new(width: u32, share: Option<f64>) -> Self {
        let across = u64::from(width.div_ceil(SIDE));
        let all = across * (across + 1) / 2;
        Self { width, all, count: share.map_or(USUAL_TILES, |share| (share * all as f64).ceil() as u64).min(all) }
    }

    fn spans(self) -> impl Iterator<Item = [Range<u32>; 2]> {
        let span = move |place: u64| place as u32 * SIDE..self.width.min((place as u32 + 1) * SIDE);
        (0..self.count).map(move |index| {
            let place = index * self.all / self.count;
            let row = ((8 * place + 1).isqrt() - 1) / 2;
            [span(row), span(place - row * (row + 1) / 2)]
        })
    }

    pub(super) fn scans(self) -> impl Iterator<Item = Aim> {
        let triples = self.width <= TUNING.triple_width;
        self.spans().map(move |[left, right]| Aim::Scan { left, right, triples })
    }

    /// The share of all pairs that the tiles hold.
    pub(super) fn share(self) -> f64 {
        let among = |count: u64| count * (count - 1) / 2;
        let pairs = |[left, right]: [Range<u32>; 2]| {
            if left == right { among(left.len() as u64) } else { (left.len() * right.len()) as u64 }
        };
        let (scanned, all) = (self.spans().map(pairs).sum::<u64>(), among(self.width.into()));
        if scanned == all { 1.0 } else { scanned as f64 / all as f64 }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn tiles_cover_each_pair_once_or_the_share_that_is_asked_for() {
        for width in [1025, 5000, 100_000] {
            let tiles = Tiles::new(width, None);
            assert_eq!((tiles.share(), tiles.spans().collect::<HashSet<_>>().len() as u64), (1.0, tiles.all));
            assert!(tiles.spans().all(|[left, right]| right.start <= left.start && left.end <= width));
        }
        let share = |asked| Tiles::new(1_000_000, asked).share();
        assert!((share(None) - 0.01).abs() < 0.001 && (share(Some(0.3)) - 0.3).abs() < 0.001);
        assert_eq!((share(Some(0.0)), share(Some(1.0))), (0.0, 1.0));
    }
}
