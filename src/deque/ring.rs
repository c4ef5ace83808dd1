//! The finite stand-in for the paper's infinite array.

use std::ptr;

use crate::sync::reclaim::Canary;
use crate::sync::{AtomicPtr, Relaxed};

/// An item, as a slot holds it.
pub(crate) type Word = *mut ();

/// A thief reads a slot before it has won it, while the owner may be writing it: so it is atomic.
pub(super) type Slot = AtomicPtr<()>;

/// A power-of-two number of slots, indexed modulo their number.
pub(super) struct Ring(Vec<Slot>, Canary);

impl Ring {
    /// Makes an empty ring. The caller frees it as a `Box`.
    pub(super) fn allocate(capacity: u32) -> *mut Ring {
        assert!(capacity.is_power_of_two());
        let slots = (0..capacity).map(|_| Slot::new(ptr::null_mut())).collect();
        Box::into_raw(Box::new(Ring(slots, Canary::new())))
    }

    pub(super) fn slots(&self) -> &[Slot] {
        &self.0
    }

    #[inline]
    pub(super) fn slot(&self, index: u32) -> &Slot {
        self.1.check();
        &self.0[index as usize & (self.0.len() - 1)]
    }

    /// Copies the `len` items from index `top` on, each to the same index here.
    pub(super) fn copy_from(&self, old: &Ring, top: u32, len: u32) {
        for index in (0..len).map(|offset| top.wrapping_add(offset)) {
            self.slot(index).store(old.slot(index).load(Relaxed), Relaxed);
        }
    }
}
