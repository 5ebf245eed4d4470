//! Keeps the best of many items.

/// The items with the highest scores, each once.
pub struct Best<T> {
    entries: Vec<(f64, T)>,
    capacity: usize,
}

impl<T: PartialEq> Best<T> {
    pub fn new(capacity: usize) -> Self {
        Self { entries: Vec::new(), capacity }
    }

    #[inline]
    pub(crate) fn would_take(&self, score: f64) -> bool {
        self.entries.get(self.capacity - 1).is_none_or(|last| score > last.0)
    }

    #[inline]
    pub fn offer(&mut self, score: f64, item: impl FnOnce() -> T) {
        if self.would_take(score) {
            let item = item();
            if !self.entries.iter().any(|entry| entry.1 == item) {
                self.entries.insert(self.entries.partition_point(|entry| entry.0 >= score), (score, item));
                self.entries.truncate(self.capacity);
            }
        }
    }

    /// Offers the item at each place, scored by the size of its sum. Nearly all runs of sums are passed over whole.
    pub(crate) fn offer_sizes<N: Copy + Into<f64>>(&mut self, sums: &[N], item: impl Fn(usize) -> T) {
        const RUN: usize = 64;
        for (first, run) in (0..).step_by(RUN).zip(sums.chunks(RUN)) {
            let bar = self.entries.get(self.capacity - 1).map(|last| last.0);
            if bar.is_none_or(|bar| run.iter().fold(false, |any, &sum| any | (sum.into().abs() > bar))) {
                (first..).zip(run).for_each(|(place, &sum)| self.offer(sum.into().abs(), || item(place)));
            }
        }
    }

    pub fn items(self) -> impl Iterator<Item = T> {
        self.scored().map(|entry| entry.0)
    }

    pub(crate) fn scored(self) -> impl Iterator<Item = (T, f64)> {
        self.entries.into_iter().map(|(score, item)| (item, score))
    }
}
