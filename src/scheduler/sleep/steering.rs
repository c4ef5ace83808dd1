//! Waking a sleeper on another processor than its waker's.
//!
//! After a pause, Linux often puts a woken thread on its waker's processor. If the waker goes on
//! computing, the thread is *stacked*: it waits for a millisecond or more while another processor
//! idles. For some time after a pool has seen that, its wakers *steer*: they take their own
//! processor out of the sleeper's affinity mask, wake it, and put the mask back.
//!
//! - **S4** A sleeper does not leave its bed while a waker is steering it. So its thread is alive
//!   for that long, and no job sees the narrowed mask. A waker never waits.

use std::time::Duration;

use crate::scheduler::config::Steer;
use crate::sync::affinity::{self, Thread};
use crate::sync::statistic::{Statistic, uptime};
use crate::sync::unmodelled::AtomicUsize;
use crate::sync::{AcqRel, Acquire, Parker, Relaxed, Release};

/// How many wake-ups are steered before one is left alone, to see whether it is still stacked.
const STEERED_WAKE_UPS: usize = 64;
/// A wake-up on an idle processor takes less than this, even in a virtual machine.
const LATE: Duration = Duration::from_micros(300);

/// A pool's part.
pub(super) struct Steering {
    rule: Steer,
    /// How many more wake-ups to steer.
    credit: AtomicUsize,
}

impl Steering {
    pub(super) fn new(rule: Steer) -> Self {
        Self { rule, credit: AtomicUsize::new(0) }
    }

    fn spend_credit(&self) -> bool {
        self.credit.fetch_update(Relaxed, Relaxed, |credit| credit.checked_sub(1)).is_ok()
            && (self.rule == Steer::EvenIfFiltered || !affinity::is_filtered_now())
    }
}

const UP: usize = 0;
const IN_BED: usize = 1;
const STEERED: usize = 2;

/// Where a place's own thread parks when it is idle.
#[derive(Default)]
pub(super) struct Bed {
    parker: Parker,
    state: AtomicUsize,
    thread: Statistic,
    /// The uptime, in nanoseconds, of a wake-up that was not steered. Zero once it has been judged.
    woken_at: Statistic,
    /// The processor of that waker.
    woken_from: Statistic,
}

impl Bed {
    /// Parks the calling thread, which is always the same one. It may return for no reason.
    pub(super) fn park(&self, steering: &Steering) {
        if steering.rule == Steer::Never {
            return self.parker.park();
        }
        if self.thread.get() == 0 {
            self.thread.set(Thread::current().0);
        }
        // ORDERING: pairs with the CAS in `wake`, to show the waker the thread's name.
        self.state.store(IN_BED, Release);
        self.parker.park();
        // ORDERING: pairs with the store in `wake`, which follows the mask's return (S4).
        while self.state.compare_exchange(IN_BED, UP, Acquire, Relaxed).is_err() {
            self.parker.park();
        }
        if self.was_stacked() {
            steering.credit.store(STEERED_WAKE_UPS, Relaxed);
        }
    }

    fn was_stacked(&self) -> bool {
        let woken_at = Duration::from_nanos(self.woken_at.get());
        self.woken_at.set(0);
        !woken_at.is_zero()
            && (affinity::processor() == self.woken_from.get()
                || uptime().saturating_sub(woken_at) > LATE)
    }

    pub(super) fn unpark(&self) {
        self.parker.unpark();
    }

    /// As `unpark`, for a waker that goes on computing while a processor is free.
    pub(super) fn wake(&self, steering: &Steering) {
        if steering.rule == Steer::Never || self.state.load(Relaxed) != IN_BED {
            return self.parker.unpark();
        }
        if !steering.spend_credit() {
            self.woken_from.set(affinity::processor());
            self.woken_at.set(uptime().as_nanos() as u64);
        // ORDERING: pairs with the first store in `park`.
        } else if self.state.compare_exchange(IN_BED, STEERED, AcqRel, Relaxed).is_ok() {
            Thread(self.thread.get()).keep_away_during(|| self.parker.unpark());
            // ORDERING: pairs with the CAS in `park`. The sleeper may have parked again by now.
            self.state.store(IN_BED, Release);
        }
        self.parker.unpark();
    }
}
