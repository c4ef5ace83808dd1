//! How cheap the items of a loop have been, the last few times that this thread started it.
//!
//! Blocks are short so that few slow items can hide in one. In a loop of microseconds they would
//! take most of the time. That matters only if the loop runs often, and then its past says that its
//! blocks may be longer. One slow run takes that back.

use std::cell::Cell;
use std::hash::{Hash, Hasher};
use std::ptr;

use super::shape::LONGEST_BLOCK;
use crate::sync::{Instant, per_thread};

/// A block this long, in nanoseconds, makes the cost of taking it small.
const BLOCK_TIME: usize = 2000;
/// A loop with fewer items has nothing to gain.
const SHORTEST_LOOP: usize = 32;
/// How many loops a thread remembers.
const SLOTS: usize = 16;

per_thread! {
    /// For each slot, a loop's key and the length that its blocks may have.
    static RECENT: [Cell<(u32, u32)>; SLOTS] = [const { Cell::new((0, 0)) }; SLOTS];
}

/// Times one run of a loop.
pub(super) struct Pace {
    key: u32,
    len: usize,
    /// How many items are likely to take no longer than `BLOCK_TIME`.
    pub(super) cheap_len: usize,
    start: Option<Instant>,
}

impl Pace {
    /// `code` is a trait object, whose type tells this loop from the program's others.
    #[inline]
    pub(super) fn start<F: ?Sized>(code: &F, len: usize) -> Self {
        if len < SHORTEST_LOOP {
            return Self { key: 0, len, cheap_len: 0, start: None };
        }
        let mut key = Key(0);
        ptr::from_ref(code).with_addr(0).hash(&mut key);
        let (known, cheap_len) = with_slot(key.0, Cell::get).unwrap_or_default();
        let cheap_len = if known == key.0 { cheap_len as usize } else { 0 };
        Self { key: key.0, len, cheap_len, start: Some(Instant::now()) }
    }

    /// A loop that `stopped_early` can show that its items are slow, but not that they are cheap.
    #[inline]
    pub(super) fn finish(self, stopped_early: bool) {
        let Some(start) = self.start else { return };
        let took = usize::try_from(start.elapsed().as_nanos()).unwrap_or(usize::MAX);
        let measured = self.len.saturating_mul(BLOCK_TIME) / took.max(1);
        let growth = if stopped_early { 0 } else { self.cheap_len / 4 + 1 };
        let next = measured.min(self.cheap_len + growth).min(LONGEST_BLOCK);
        with_slot(self.key, |slot| slot.set((self.key, next as u32)));
    }
}

#[inline]
fn with_slot<R>(key: u32, code: impl FnOnce(&Cell<(u32, u32)>) -> R) -> Option<R> {
    RECENT.try_with(|slots| code(&slots[(key >> (u32::BITS - SLOTS.ilog2())) as usize])).ok()
}

/// Fibonacci hashing of a pointer's words.
struct Key(u32);

impl Hasher for Key {
    fn write(&mut self, bytes: &[u8]) {
        bytes.iter().for_each(|&byte| self.write_usize(byte.into()));
    }

    #[inline]
    fn write_usize(&mut self, word: usize) {
        self.0 = (self.0 ^ word as u32).wrapping_mul(0x9E37_79B9);
    }

    fn finish(&self) -> u64 {
        self.0.into()
    }
}
