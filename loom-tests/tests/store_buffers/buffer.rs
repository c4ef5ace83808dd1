//! A processor's store buffer, as in total store order.
//!
//! A plain store waits in the buffer, where only its own thread sees it. Stores leave in order, at
//! any time. A fence or a read-modify-write empties the thread's own buffer, and the heavy barrier
//! empties every thread's. The light barrier is the mere order of a model's steps.

use std::collections::VecDeque;

/// Bytes of shared memory that one thread writes with plain stores, and that thread's buffer.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Buffered<const N: usize> {
    memory: [u8; N],
    /// Addresses and values, oldest first.
    pending: VecDeque<(u8, u8)>,
    capacity: u8,
}

impl<const N: usize> Buffered<N> {
    /// Zeroed memory, behind a buffer for `capacity` stores.
    pub fn new(capacity: u8) -> Self {
        Self { memory: [0; N], pending: VecDeque::new(), capacity }
    }

    pub fn store(&mut self, address: u8, value: u8) {
        self.pending.push_back((address, value));
        if self.pending.len() > usize::from(self.capacity) {
            self.drain_one();
        }
    }

    /// A load by the thread that writes.
    pub fn load_own(&self, address: u8) -> u8 {
        let newest = self.pending.iter().rfind(|store| store.0 == address);
        newest.map_or(self.load(address), |store| store.1)
    }

    /// A load by any other thread.
    pub fn load(&self, address: u8) -> u8 {
        self.memory[usize::from(address)]
    }

    /// Makes the oldest store visible. Returns whether there was one.
    pub fn drain_one(&mut self) -> bool {
        let Some((address, value)) = self.pending.pop_front() else { return false };
        self.memory[usize::from(address)] = value;
        true
    }

    pub fn drain(&mut self) {
        while self.drain_one() {}
    }
}
