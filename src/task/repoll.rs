//! A worker that joins a future polls it again itself, if the future only yielded.
//!
//! Otherwise the poll would be queued, and the worker would block and need a spare thread. In a loop
//! whose items each join such a future, each spare would take more items and need another spare.

use std::cell::Cell;

use async_task::Runnable;

use crate::sync::per_thread;

/// After this many polls the future is queued, since it may be yielding to a job that it needs.
const MOST_POLLS: u32 = 32;

per_thread! {
    /// The address of the future that this thread is polling as its joiner, or zero.
    static JOINED: Cell<usize> = Cell::new(0);
}

per_thread! {
    static NEXT_POLL: Cell<Option<Runnable>> = Cell::new(None);
}

/// Calls `first_poll`, and then polls the future at `address` for as long as it wakes itself.
pub(super) fn as_joiner(address: usize, first_poll: impl FnOnce()) {
    let Ok(outer) = JOINED.try_with(|joined| joined.replace(address)) else { return first_poll() };
    first_poll();
    for poll in 2..=MOST_POLLS {
        let Ok(Some(runnable)) = NEXT_POLL.try_with(Cell::take) else { break };
        if poll == MOST_POLLS {
            _ = JOINED.try_with(|joined| joined.set(0));
        }
        runnable.run();
    }
    _ = JOINED.try_with(|joined| joined.set(outer));
}

/// The calling thread has just polled the future at `address`, which was woken meanwhile. Returns its
/// next poll, unless this thread is its joiner and keeps that.
pub(super) fn keep_for_joiner(address: usize, runnable: Runnable) -> Option<Runnable> {
    let mut runnable = Some(runnable);
    if JOINED.try_with(Cell::get).is_ok_and(|joined| joined == address) {
        _ = NEXT_POLL.try_with(|next| next.set(runnable.take()));
    }
    runnable
}
