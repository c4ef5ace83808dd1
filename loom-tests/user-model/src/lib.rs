//! A small library on top of purloin. `tests/models.rs` checks it with loom.

use std::sync::atomic::Ordering::Relaxed;

#[cfg(purloin_loom)]
use loom::sync::atomic::AtomicUsize;
#[cfg(not(purloin_loom))]
use std::sync::atomic::AtomicUsize;

use purloin::{Counter, Stack};

/// A stack that holds a limited number of items.
pub struct Shelf<T> {
    items: Stack<T>,
    taken: Counter,
    capacity: usize,
}

impl<T> Shelf<T> {
    /// An empty shelf with room for `capacity` items.
    pub fn new(capacity: usize) -> Self {
        Self { items: Stack::new(), taken: Counter::new(), capacity }
    }

    /// Adds an item, or hands it back if the shelf is full.
    pub fn put(&self, item: T) -> Result<(), T> {
        if self.taken.increment_below(self.capacity).is_none() {
            return Err(item);
        }
        self.items.push(item);
        Ok(())
    }

    /// Removes the newest item.
    pub fn take(&self) -> Option<T> {
        self.items.pop().inspect(|_| _ = self.taken.decrement())
    }
}

/// Adds two numbers into one total, in parallel, in the current pool.
pub fn total(left: usize, right: usize) -> usize {
    total_by(left, right, |total, amount| _ = total.fetch_add(amount, Relaxed))
}

/// As [`total`], with a bug for a model to find: one half can overwrite the other's sum.
pub fn racy_total(left: usize, right: usize) -> usize {
    total_by(left, right, |total, amount| total.store(total.load(Relaxed) + amount, Relaxed))
}

fn total_by(left: usize, right: usize, add: fn(&AtomicUsize, usize)) -> usize {
    let total = AtomicUsize::new(0);
    purloin::join(|| add(&total, left), || add(&total, right));
    total.load(Relaxed)
}
