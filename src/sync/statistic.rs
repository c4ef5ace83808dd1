//! A number that models do not see, since no memory is handed over through it.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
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

    /// Raises a number that several threads write.
    pub(crate) fn raise_to(&self, value: u64) {
        self.0.fetch_max(value, Relaxed);
    }

    /// As `set`, for a number that is compared with others which were written before it.
    #[inline]
    pub(crate) fn release(&self, value: u64) {
        self.0.store(value, Release);
    }

    /// The partner of `release`.
    #[inline]
    pub(crate) fn acquire(&self) -> u64 {
        self.0.load(Acquire)
    }

    /// Adds bits to a set that several threads write.
    pub(crate) fn include(&self, bits: u64) {
        self.0.fetch_or(bits, Relaxed);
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
