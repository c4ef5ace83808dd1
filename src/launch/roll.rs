//! Waiting for threads whose handles the pool does not hold: spares, and a spawn handler's.

use crate::counter::Counter;
use crate::stack::Stack;
use crate::sync::thread::{self, JoinHandle};
use crate::sync::{Arc, Parker};

#[derive(Default)]
pub(super) struct Roll {
    present: Counter,
    emptied: Parker,
    /// Spares that have left, and may still be dropping their thread-locals.
    departed: Stack<JoinHandle<()>>,
    /// Nobody will wait. The last spare would stay unjoined, which ThreadSanitizer reports as a leak.
    detaches: bool,
}

impl Roll {
    pub(super) fn new(detaches: bool) -> Self {
        Self { detaches, ..Self::default() }
    }

    /// A spare hands in its own handle and joins those before it, so that few stacks stay mapped.
    pub(super) fn depart(&self, own: JoinHandle<()>) {
        if self.detaches {
            return;
        }
        let earlier = self.departed.take_all();
        self.departed.push(own);
        join_all(earlier);
    }

    /// One thread at a time may call this.
    pub(super) fn wait_for_all(&self) {
        while self.present.get() > 0 {
            self.emptied.park();
        }
        join_all(self.departed.take_all());
    }
}

pub(super) fn join_all(threads: Vec<JoinHandle<()>>) {
    // The calling thread may be among them, if one of its thread-locals owned the pool.
    for handle in threads.into_iter().filter(|it| it.thread().id() != thread::current().id()) {
        handle.join().expect("a worker contains every panic");
    }
}

/// One thread's entry in a roll.
pub(super) struct Presence(Arc<Roll>);

impl Presence {
    pub(super) fn new(roll: &Arc<Roll>) -> Self {
        roll.present.increment();
        Self(roll.clone())
    }

    pub(super) fn roll(&self) -> &Roll {
        &self.0
    }
}

impl Drop for Presence {
    fn drop(&mut self) {
        if self.0.present.decrement() == Some(0) {
            self.0.emptied.unpark();
        }
    }
}
