//! A count that no decision depends on, and that models therefore do not see.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

#[derive(Default)]
pub(crate) struct Statistic(AtomicU64);

impl Statistic {
    /// Adds to a count that several threads write.
    #[inline]
    pub(crate) fn add(&self, amount: u64) {
        self.0.fetch_add(amount, Relaxed);
    }

    /// Adds one to a count that only one thread at a time writes.
    #[inline]
    pub(crate) fn bump(&self) {
        self.0.store(self.get() + 1, Relaxed);
    }

    /// Takes from a count that several threads write.
    #[inline]
    pub(crate) fn subtract(&self, amount: u64) {
        self.0.fetch_sub(amount, Relaxed);
    }

    #[inline]
    pub(crate) fn get(&self) -> u64 {
        self.0.load(Relaxed)
    }
}
