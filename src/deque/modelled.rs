//! The scheduler's own ways to use a deque, opened up so that the proofs can replay them too.

use std::marker::PhantomData;

use super::{Deque, Item, Owner, Steal, Stopped, Thief, Typed};
use crate::sync::Arc;

#[doc(hidden)]
impl Owner<usize> {
    pub fn never_biased() -> Self {
        let shared = Arc::new(Typed { deque: Deque::open(), items: PhantomData });
        Self { shared, not_sync: PhantomData }
    }

    pub fn push_unheeding(&self, item: usize) {
        self.end().push_unheeding(item.into_word());
    }

    /// Pops as a `join` does, which knows that `newest` is what it pushed last.
    pub fn take_back(&self, newest: usize) -> Option<usize> {
        match self.end().retract() {
            Ok(_) => Some(newest),
            Err(Stopped::Unbiased) if self.end().keeps_item() => Some(newest),
            Err(stopped) => self.end().finish_pop(stopped).map(<*mut ()>::addr),
        }
    }

    pub fn seal(&self) {
        self.end().seal();
    }

    pub fn give_up_bias(&self) {
        self.end().give_up_bias();
    }

    pub fn shrink(&self) {
        self.end().shrink();
    }

    /// Makes the calls that only read.
    pub fn look(&self) {
        _ = (self.end().offers(1), self.end().newest());
    }

    pub fn cells(&self) -> [u32; 3] {
        self.end().cells()
    }
}

#[doc(hidden)]
impl Thief<usize> {
    /// Calls `steal_if`, and wants no item. Returns whether there was one.
    pub fn decline(&self) -> bool {
        let was_asked = std::cell::Cell::new(false);
        let refuse = || {
            was_asked.set(true);
            false
        };
        assert_eq!(self.shared.deque.steal_if(refuse, || ()), Steal::Empty);
        was_asked.get()
    }
}
