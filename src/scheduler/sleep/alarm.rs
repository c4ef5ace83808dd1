//! How a pool's monitor thread is started, woken and allowed to exit.
//!
//! - **S5** While a declined job is queued, the monitor is watching. It says that it rests, fences,
//!   and looks once more. Whoever queues or declines a job fences, and then raises the alarm.

use std::time::Duration;

use crate::sync::{AcqRel, Acquire, AtomicU8, Parker, Relaxed, SeqCst, fence, reached};

/// There is no thread.
const ABSENT: u8 = 0;
/// The thread has found nothing to watch, and will soon exit.
const RESTING: u8 = 1;
/// The thread is looking at the pool now and then, or is about to.
const WATCHING: u8 = 2;

#[derive(Default)]
pub(crate) struct Alarm {
    state: AtomicU8,
    parker: Parker,
}

impl Alarm {
    /// Returns true if the caller must start the thread, or else call `cancel`.
    #[inline]
    pub(crate) fn raise(&self) -> bool {
        if self.state.load(Relaxed) == WATCHING {
            return false;
        }
        // ORDERING: pairs with the swap in `rest`, or with the thread's start, to show it the job.
        let before = self.state.swap(WATCHING, AcqRel);
        if before == RESTING {
            reached("monitor: woken");
            self.parker.unpark();
        }
        before == ABSENT
    }

    /// The thread could not be started.
    pub(crate) fn cancel(&self) {
        self.state.swap(ABSENT, AcqRel);
    }

    /// The thread has nothing to watch. Returns true when it has again, or false if it must exit:
    /// because `linger` has passed, or the pool `has_ended`.
    pub(crate) fn rest(
        &self,
        linger: Duration,
        is_needed: impl FnOnce() -> bool,
        has_ended: impl Fn() -> bool,
    ) -> bool {
        reached("monitor: nothing to watch");
        self.state.swap(RESTING, AcqRel);
        // ORDERING: pairs with the fence before each `raise` (S5).
        fence(SeqCst);
        if is_needed() {
            reached("monitor: last look found a job");
            self.state.swap(WATCHING, AcqRel);
            return true;
        }
        while self.state.load(Relaxed) == RESTING && !has_ended() {
            reached("monitor: rests");
            if linger.is_zero() || self.parker.park_timeout(linger) {
                break;
            }
        }
        // ORDERING: a failure pairs with the swap in `raise`.
        self.state.compare_exchange(RESTING, ABSENT, AcqRel, Acquire).is_err()
    }

    /// Where the thread parks.
    pub(crate) fn parker(&self) -> &Parker {
        &self.parker
    }

    /// The pool has ended, so the thread need not linger.
    pub(super) fn note_end(&self) {
        self.parker.unpark();
    }
}
