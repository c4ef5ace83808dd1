//! Waking a sleeper on another processor than its waker's.
//!
//! After a pause, Linux often puts a woken thread on its waker's processor. If the waker goes on
//! computing, the thread is *stacked*: it waits for a millisecond or more while another processor
//! idles. For some time after a pool has seen that, its wakers *steer*: they take their own
//! processor out of the sleeper's affinity mask, wake it, and put the mask back.
//!
//! That is a loss if the other processors are busy too. So a thread that was steered checks whether
//! it had one to itself, and a pool whose threads mostly did not stops steering for a while.
//!
//! - **S4** A sleeper stays parked while a waker is steering it. So its thread is alive
//!   for that long, and no job sees the narrowed mask. A waker never waits.

use std::time::Duration;

use crate::scheduler::config::Steer;
use crate::sync::affinity::{self, Thread};
use crate::sync::clock::ThreadClock;
use crate::sync::statistic::{Statistic, uptime};
use crate::sync::{
    Acquire, AtomicU8, Cell, Parker, Relaxed, Release, reached, tunable, unmodelled,
};

/// How many wake-ups are steered before one is left alone, to see whether it is still stacked.
const STEERED_WAKE_UPS: usize = 64;
/// A wake-up on an idle processor takes less than this, even in a virtual machine.
const LATE: Duration = Duration::from_micros(300);
/// A steered thread had to share a processor if it went without one for this long, and for a quarter
/// of the time until it slept again.
const CROWDED: Duration = Duration::from_micros(500);
/// When so many more have had to share than have not, nobody steers for `RESPITE`.
const MOST_MISSES: u64 = 3;
const RESPITE: Duration = Duration::from_millis(250);

/// A pool's part.
pub(super) struct Steering {
    rule: Steer,
    /// How many more wake-ups to steer.
    credit: unmodelled::AtomicUsize,
    misses: Statistic,
    /// The uptime, in milliseconds, before which no credit is given.
    not_before: Statistic,
}

impl Steering {
    pub(super) fn new(rule: Steer) -> Self {
        let credit = (tunable("steered", 0) as usize).into();
        Self { rule, credit, misses: Statistic::new(), not_before: Statistic::new() }
    }

    pub(super) fn is_allowed(&self) -> bool {
        self.rule != Steer::Never
    }

    fn note_stacking(&self) {
        if uptime() >= Duration::from_millis(self.not_before.get()) {
            self.credit.store(STEERED_WAKE_UPS, Relaxed);
        }
    }

    /// Learns from a thread that was steered, and then `used` a processor for part of its time `awake`.
    fn judge(&self, awake: Duration, used: Duration) {
        if awake <= CROWDED {
            return;
        }
        let (lost, misses) = (awake.saturating_sub(used), self.misses.get());
        let is_miss = lost > CROWDED.max(awake / 4);
        self.misses.set(if is_miss {
            (misses + 1).min(MOST_MISSES)
        } else {
            misses.saturating_sub(1)
        });
        if self.misses.get() == MOST_MISSES {
            self.not_before.set((uptime() + RESPITE).as_millis() as u64);
            self.credit.store(0, Relaxed);
        }
    }

    fn spend_credit(&self) -> bool {
        self.credit.fetch_update(Relaxed, Relaxed, |credit| credit.checked_sub(1)).is_ok()
            && self.is_safe_now()
    }

    /// A seccomp filter can come at any time, and may kill the process for the calls that this makes.
    fn is_safe_now(&self) -> bool {
        self.rule == Steer::EvenIfFiltered || !affinity::is_filtered_now()
    }
}

const AWAKE: u8 = 0;
const PARKED: u8 = 1;
const STEERED: u8 = 2;

/// Where a place's own thread parks when it is idle.
pub(super) struct IdleParker {
    parker: Parker,
    state: AtomicU8,
    /// The sleeper writes it while it is awake, and a waker reads it while it steers (S4).
    sleeper: Cell<Option<Thread>>,
    /// The uptime, in nanoseconds, of a wake-up that was not steered. Zero once it has been judged.
    woken_at: Statistic,
    /// The processor of that waker.
    woken_from: Statistic,
    /// Whether the last wake-up was steered.
    was_steered: unmodelled::AtomicBool,
    /// When a sleeper that was steered woke. Only it touches this.
    woke: Cell<Option<Moment>>,
}

/// The calling thread's clocks.
#[derive(Clone, Copy)]
struct Moment {
    uptime: Duration,
    used: Duration,
    times_blocked: u64,
}

impl Moment {
    fn now() -> Self {
        let used = ThreadClock::current().used();
        Self { uptime: uptime(), used, times_blocked: affinity::times_blocked() }
    }
}

impl IdleParker {
    pub(super) fn new() -> Self {
        Self {
            parker: Parker::default(),
            state: AtomicU8::new(AWAKE),
            sleeper: Cell::new(None),
            woken_at: Statistic::new(),
            woken_from: Statistic::new(),
            was_steered: false.into(),
            woke: Cell::new(None),
        }
    }

    /// Parks the calling thread, which is always the same one. It may return for no reason.
    pub(super) fn park(&self, steering: &Steering) {
        if !steering.is_allowed() {
            return self.parker.park();
        }
        if let Some(then) = self.woke.take().filter(|_| steering.is_safe_now()) {
            let now = Moment::now();
            // Time for which it was blocked would look like time without a processor.
            if now.times_blocked == then.times_blocked {
                let awake = now.uptime.saturating_sub(then.uptime);
                steering.judge(awake, now.used.saturating_sub(then.used));
            }
        }
        self.sleeper.set(Some(Thread::current()));
        // ORDERING: pairs with the CAS in `steer`, to show the waker the thread's name.
        self.state.store(PARKED, Release);
        self.parker.park();
        // ORDERING: pairs with the store in `steer`, which follows the mask's return (S4).
        while self.state.compare_exchange(PARKED, AWAKE, Acquire, Relaxed).is_err() {
            reached("steering: the sleeper waited");
            self.parker.park();
        }
        self.sleeper.set(None);
        // In a virtual machine even a free processor may be slow to wake, so that does not count.
        if self.was_steered.swap(false, Relaxed) {
            self.woke.set(Some(Moment::now()));
        }
        if self.was_stacked() {
            steering.note_stacking();
        }
    }

    fn was_stacked(&self) -> bool {
        let woken_at = Duration::from_nanos(self.woken_at.get());
        self.woken_at.set(0);
        !woken_at.is_zero()
            && (affinity::processor() == self.woken_from.get()
                || uptime().saturating_sub(woken_at) > LATE)
    }

    /// Whoever parks on this directly is not steered.
    pub(super) fn parker(&self) -> &Parker {
        &self.parker
    }

    pub(super) fn unpark(&self) {
        self.parker.unpark();
    }

    /// As `unpark`, for a waker that may steer, and goes on computing while a processor is free.
    pub(super) fn wake(&self, steering: &Steering) {
        if self.state.load(Relaxed) == PARKED {
            if steering.spend_credit() {
                self.steer();
            } else {
                self.woken_from.set(affinity::processor());
                self.woken_at.set(uptime().as_nanos() as u64);
            }
        }
        // A sleeper that was steered may have parked again, to wait for its mask.
        self.parker.unpark();
    }

    fn steer(&self) {
        // ORDERING: pairs with the store in `park`.
        if self.state.compare_exchange(PARKED, STEERED, Acquire, Relaxed).is_ok() {
            let sleeper = self.sleeper.get().expect("it is parked");
            self.was_steered.store(true, Relaxed);
            sleeper.keep_away_during(|| self.parker.unpark());
            debug_assert!(self.sleeper.get().is_some(), "it is still parked (S4)");
            // ORDERING: pairs with the CAS in `park`.
            self.state.store(PARKED, Release);
        }
    }
}

#[cfg(all(test, not(purloin_loom)))]
mod tests {
    use super::*;

    fn steers_after(shares: &[u32]) -> bool {
        let (steering, awake) = (Steering::new(Steer::EvenIfFiltered), Duration::from_millis(4));
        steering.note_stacking();
        shares.iter().for_each(|&percent| steering.judge(awake, awake * percent / 100));
        steering.spend_credit()
    }

    #[test]
    fn steering_stops_while_steered_threads_mostly_share_a_processor() {
        assert!(steers_after(&[100, 50, 95, 50, 100, 50, 90]));
        assert!(!steers_after(&[50, 100, 10, 50, 50]));
    }
}
