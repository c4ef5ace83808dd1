//! Items whose contents loom watches, so that handing one over without publishing it fails.

use std::cell::Cell;

use loom::cell::UnsafeCell;

/// Contents for the items of one execution. An item is its number, counted from 1.
pub struct Parcels {
    is_full: Vec<UnsafeCell<bool>>,
    sent: Cell<usize>,
}

impl Default for Parcels {
    fn default() -> Self {
        Self { is_full: (0..12).map(|_| UnsafeCell::new(false)).collect(), sent: Cell::new(0) }
    }
}

impl Parcels {
    /// Writes the contents of a new item.
    pub fn pack(&self) -> usize {
        let item = self.sent.get() + 1;
        self.sent.set(item);
        self.replace(item, true);
        item
    }

    /// Takes the contents of an item, and returns the item.
    pub fn unpack(&self, item: usize) -> usize {
        assert!(self.replace(item, false), "item {item} was taken twice, or never put in");
        item
    }

    fn replace(&self, item: usize, value: bool) -> bool {
        // SAFETY: loom fails the model before this runs if the access races with another.
        self.is_full[item].with_mut(|is_full| unsafe { is_full.replace(value) })
    }
}
