//! A number that models do not see. No wake-up, order or hand-over of memory may depend on one.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use super::portable::{AtomicU64, Instant};

/// The time since the first call.
pub(crate) fn uptime() -> Duration {
    static ORIGIN: super::OnceBox<Instant> = super::OnceBox::new();
    ORIGIN.get_or_init(|| Box::new(Instant::now())).elapsed()
}

#[derive(Default)]
pub(crate) struct Statistic(AtomicU64);

impl Statistic {
    pub(crate) const fn new() -> Self {
        Self(AtomicU64::new(0))
    }

    /// Adds to a count that several threads write.
    #[inline]
    pub(crate) fn add(&self, amount: u64) {
        self.0.fetch_add(amount, Relaxed);
    }

    /// Adds one to a count that only one thread at a time writes.
    #[inline]
    pub(crate) fn bump(&self) {
        self.set(self.get() + 1);
    }

    /// Adds one to a count that several threads write, and returns what it was.
    pub(crate) fn next(&self) -> u64 {
        self.0.fetch_add(1, Relaxed)
    }

    #[inline]
    pub(crate) fn set(&self, value: u64) {
        self.0.store(value, Relaxed);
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
