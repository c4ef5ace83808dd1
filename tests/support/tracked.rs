//! Values that count their drops.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

/// How often each of a fixed number of values has been dropped.
#[derive(Clone, Debug)]
pub struct Ledger(Arc<[AtomicU32]>);

impl Ledger {
    pub fn new(values: usize) -> Self {
        Self((0..values).map(|_| AtomicU32::new(0)).collect())
    }

    /// Makes value number `id`.
    pub fn track(&self, id: usize) -> Tracked {
        Tracked { id, ledger: self.clone() }
    }

    /// Makes every value, in order.
    pub fn values(&self) -> impl Iterator<Item = Tracked> {
        (0..self.0.len()).map(|id| self.track(id))
    }

    /// The number of drops so far.
    pub fn dropped(&self) -> usize {
        self.0.iter().map(|drops| drops.load(Relaxed) as usize).sum()
    }

    #[track_caller]
    pub fn assert_each_dropped_once(&self) {
        for (id, drops) in self.0.iter().enumerate() {
            assert_eq!(drops.load(Relaxed), 1, "drops of value {id} of {}", self.0.len());
        }
    }
}

/// One value of a [`Ledger`].
pub struct Tracked {
    pub id: usize,
    ledger: Ledger,
}

impl Drop for Tracked {
    fn drop(&mut self) {
        self.ledger.0[self.id].fetch_add(1, Relaxed);
    }
}
