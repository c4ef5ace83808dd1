//! Telling a pool that has stalled from one that is busy.
//!
//! Nothing announces that a thread blocks in the user's code. So a watcher looks at the pool's threads
//! now and then: at their CPU clocks, and at whether the system has them waiting for a processor.

use std::time::Duration;

use super::sample::{Sample, State};
use crate::scheduler::registry::Registry;
use crate::sync::{Instant, Parker, relax, tunable};

/// How long the threads must have been blocked. With the pauses, relief comes within twice this.
pub(super) const STALL_TIME: Duration = Duration::from_millis(60);
/// The same, for a waiter that expects a stall.
const SHORT_STALL_TIME: Duration = Duration::from_millis(2);
/// The same, where the system does not say whether a thread is blocked or starved of a processor.
/// A starved one is given a little processor time in the end.
const UNSURE_STALL_TIME: Duration = Duration::from_secs(2);
/// The pauses between looks start at the first, and double up to the second.
const PAUSES: [Duration; 2] = [Duration::from_millis(1), Duration::from_millis(30)];
/// The same, while a stall is expected.
const SHORT_PAUSES: [Duration; 2] = [Duration::from_micros(20), Duration::from_micros(500)];
/// A thread computes if it has used this much processor time, and a tenth of all that has passed.
/// One that sleeps and polls uses less.
const COMPUTING: Duration = Duration::from_micros(500);

/// A model may skip the pauses, and then finds a stall (1) or a busy pool (2). Under loom, where no
/// time passes, one that does not (3) skips only a pause that has a limit, and finds nothing.
fn finding_at_once() -> u32 {
    tunable("finding at once", if cfg!(all(purloin_loom, not(purloin_shuttle))) { 3 } else { 0 })
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::scheduler) enum Finding {
    Undecided,
    /// A job has started, or a thread computes.
    Busy,
    /// No thread is free, and all have been blocked for long enough.
    Stalled,
}

/// A series of looks at one pool.
pub(in crate::scheduler) struct Watch<'pool> {
    pool: &'pool Registry,
    /// The watcher's own place there, if it is a waiter.
    own: Option<usize>,
    /// Whether a stall is expected even if the pool has had none.
    pub(in crate::scheduler) expects_stall: bool,
    pause: Duration,
    /// How much of that pause has passed.
    slept: Duration,
    /// The sum of the pauses. Unlike the time, it does not grow while the process is stopped.
    age: Duration,
    /// For how long the threads were seen to compute.
    computed: Duration,
    /// The first look since a thread was last seen to compute.
    quiet_since: Option<Sample>,
    /// The count of started jobs, and the age at which it was first seen.
    last_start: (u64, Duration),
    /// How many of the pool's threads were not parked at the last look.
    awake: usize,
}

impl<'pool> Watch<'pool> {
    pub(in crate::scheduler) fn new(pool: &'pool Registry, own: Option<usize>) -> Self {
        Self {
            pool,
            own,
            expects_stall: false,
            pause: Duration::ZERO,
            slept: Duration::ZERO,
            age: Duration::ZERO,
            computed: Duration::ZERO,
            quiet_since: None,
            last_start: (0, Duration::ZERO),
            awake: usize::MAX,
        }
    }

    /// What replaces `STALL_TIME`, if a stall is expected.
    ///
    /// A waiter that watches will run the job itself, and may hold a lock that the job takes. So it
    /// hurries less, and not for the stalls that other waits have had.
    fn haste(&self) -> Option<Duration> {
        match self.own {
            Some(_) if self.expects_stall => Some(SHORT_STALL_TIME),
            None if self.expects_stall || self.pool.stalls.are_expected() => Some(Duration::ZERO),
            _ => None,
        }
    }

    /// Parks until the next look is due, or for `limit`. Returns false if it was unparked first.
    pub(in crate::scheduler) fn park(&mut self, parker: &Parker, limit: Duration) -> bool {
        match finding_at_once() {
            0 => {}
            3 if limit == Duration::MAX => return parker.park_timeout(limit),
            _ => {
                relax();
                return true;
            }
        }
        let [shortest, longest] = if self.haste().is_some() { SHORT_PAUSES } else { PAUSES };
        self.pause = self.pause.clamp(shortest, longest);
        let (time, start) = (self.pause.saturating_sub(self.slept).min(limit), Instant::now());
        let has_timed_out = parker.park_timeout(time);
        let passed = if has_timed_out { time } else { time.min(start.elapsed()) };
        self.slept += passed;
        self.age += passed;
        has_timed_out
    }

    /// Looks at the pool, if a look is due.
    pub(in crate::scheduler) fn look(&mut self) -> Finding {
        match finding_at_once() {
            0 if self.slept < self.pause => return Finding::Undecided,
            0 => (self.slept, self.pause) = (Duration::ZERO, 2 * self.pause),
            1 => return Finding::Stalled,
            2 => return Finding::Busy,
            _ => return Finding::Undecided,
        }
        let before = self.quiet_since.take();
        let Some(now) = self.sample() else {
            self.last_start.1 = self.age;
            return Finding::Undecided;
        };
        if now.jobs != self.last_start.0 {
            self.last_start = (now.jobs, self.age);
        }
        self.awake = now.own_threads;
        let finding = before.as_ref().and_then(|before| self.compare(before, &now));
        self.quiet_since = if finding == Some(Finding::Undecided) { before } else { Some(now) };
        finding.unwrap_or(Finding::Undecided)
    }

    fn sample(&self) -> Option<Sample> {
        Sample::take(self.pool, self.own, self.age)
    }

    /// Returns `None` if `before` is no use any more.
    fn compare(&mut self, before: &Sample, now: &Sample) -> Option<Finding> {
        let used = now.most_used_since(before);
        let computes = used.is_some_and(|it| it >= COMPUTING.max(now.time_since(before) / 10));
        if computes || now.jobs != before.jobs {
            self.computed += used.unwrap_or_default();
            return Some(Finding::Busy);
        }
        let (used, quiet, haste) = (used?, now.age - before.age, self.haste());
        if quiet < haste.unwrap_or(STALL_TIME) {
            return Some(Finding::Undecided);
        }
        let unsure_time = if haste.is_some() { STALL_TIME } else { UNSURE_STALL_TIME };
        match now.state() {
            State::Runnable | State::Unknown if used >= COMPUTING => Some(Finding::Busy),
            State::Runnable => Some(Finding::Undecided),
            State::Unknown if quiet < unsure_time => Some(Finding::Undecided),
            // Threads are asked one at a time, and one may have woken another meanwhile.
            _ if self.sample()?.confirms(before, now) => Some(Finding::Stalled),
            _ => None,
        }
    }

    /// Returns whether the threads have computed for about as long as a stall takes to find. Time
    /// that they spent waiting for a processor tells nothing about the program.
    pub(in crate::scheduler) fn has_seen_long_work(&self) -> bool {
        self.computed >= STALL_TIME || self.age >= UNSURE_STALL_TIME || finding_at_once() != 0
    }

    pub(super) fn has_started_no_job_for(&self, time: Duration) -> bool {
        self.age - self.last_start.1 >= time || finding_at_once() == 1
    }

    /// Returns whether no job has started for as long as a stall takes to find, while fewer threads
    /// were at work than the pool should have.
    pub(super) fn is_short_handed(&self) -> bool {
        self.has_started_no_job_for(STALL_TIME) && self.awake < self.pool.num_threads()
    }
}
