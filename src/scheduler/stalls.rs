//! What a pool keeps so that its stalls can be judged. It decides only when relief comes.

use std::sync::PoisonError;
use std::time::Duration;

use crate::sync::{Arc, Instant, Mutex};

/// For this long after a stall, a pool expects another.
const MEMORY: Duration = Duration::from_secs(1);

/// A waiter that is parked on work in another pool. It is not blocked while that work computes.
pub(super) struct ParkedCall<Pool> {
    /// The waiter's place.
    pub(super) index: usize,
    pub(super) pool: Arc<Pool>,
    /// The address that it waits for. It is only ever compared. A future has none, as no record leads to it.
    pub(super) address: Option<usize>,
}

struct Notes<Pool> {
    last_stall: Option<Instant>,
    calls: Vec<ParkedCall<Pool>>,
}

impl<Pool> Notes<Pool> {
    fn copy_calls(&self) -> Vec<ParkedCall<Pool>> {
        self.calls.iter().map(|it| ParkedCall { pool: it.pool.clone(), ..*it }).collect()
    }
}

/// Only a thread that is about to park, or has been parked, takes the lock.
pub(super) struct Stalls<Pool>(Mutex<Notes<Pool>>);

impl<Pool> Stalls<Pool> {
    pub(super) fn new() -> Self {
        Self(Mutex::new(Notes { last_stall: None, calls: Vec::new() }))
    }

    fn with_notes<R>(&self, change: impl FnOnce(&mut Notes<Pool>) -> R) -> R {
        change(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }

    /// A stall has been relieved.
    pub(super) fn note_one(&self) {
        self.with_notes(|notes| notes.last_stall = Some(Instant::now()));
    }

    pub(super) fn are_expected(&self) -> bool {
        self.with_notes(|notes| notes.last_stall).is_some_and(|then| then.elapsed() < MEMORY)
    }

    /// Lists the call while `park` runs.
    pub(super) fn with_parked_call<R>(
        &self,
        call: ParkedCall<Pool>,
        park: impl FnOnce() -> R,
    ) -> R {
        let index = call.index;
        self.with_notes(|notes| notes.calls.push(call));
        let result = park();
        self.with_notes(|notes| notes.calls.retain(|call| call.index != index));
        result
    }

    pub(super) fn parked_calls(&self) -> Vec<ParkedCall<Pool>> {
        self.with_notes(|notes| notes.copy_calls())
    }

    /// As `parked_calls`, but empty if another thread is changing the list.
    pub(super) fn parked_calls_now(&self) -> Vec<ParkedCall<Pool>> {
        self.0.try_lock().map_or(Vec::new(), |notes| notes.copy_calls())
    }
}
