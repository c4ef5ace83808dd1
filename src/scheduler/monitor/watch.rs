//! Telling a pool that has stalled from one that is busy.
//!
//! A pool has *stalled* when a job waits, and every thread that could run it has been blocked for a
//! while. Nothing tells when a thread blocks in the user's code, so somebody has to look now and
//! then. That is always a thread that is waiting anyway, and only while such a job is queued.

use std::time::Duration;

use super::lineage::Member;
use super::places::Place;
use super::registry::Registry;
use super::sleep::Pool as _;
use crate::sync::clock::ThreadClock;
use crate::sync::{Instant, Parker, Relaxed, relax, tunable};

/// How long threads must have been blocked. With the pauses, relief comes within about twice this.
const PATIENCE: Duration = Duration::from_millis(60);
/// The same, where a stall is to be expected.
const HASTE: Duration = Duration::from_millis(2);
/// The pauses between looks start at the first, and double up to the second.
pub(super) const FIRST_PAUSE: Duration = Duration::from_millis(1);
const LONGEST_PAUSE: Duration = Duration::from_millis(30);
/// A thread computes if it has used this much processor time, and a tenth of all that has passed.
/// One that sleeps and polls uses less.
const COMPUTING: Duration = Duration::from_micros(500);
/// Threads that sleep and poll may be caught awake, so a look glances at them up to this many times.
const GLANCES: u32 = 8;

/// A watch has lasted after this long, however little the threads have computed.
const LONG_WATCH: Duration = Duration::from_secs(2);

/// See [`Watch::park`].
fn finding_at_once() -> u32 {
    tunable("finding at once", if cfg!(all(purloin_loom, not(purloin_shuttle))) { 3 } else { 0 })
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Finding {
    Undecided,
    Busy,
    Stalled,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Pace {
    /// A stall is to be expected.
    Hasty,
    Usual,
    /// The watcher could do nothing about the last one.
    Slow,
}

/// The threads that are watched.
#[derive(Clone, Copy)]
pub(super) struct Subject<'a> {
    pub(super) pool: &'a Registry,
    /// The watcher's own place there.
    pub(super) own: Option<usize>,
    /// Work in another pool that a waiter of this one waits for: the pool, the waiter and the address.
    pub(super) call: Option<(&'a Registry, *const Member, *mut ())>,
    /// The watcher sees only to detached jobs. It leaves the matter to any worker that waits on another
    /// pool, which can see whether that pool is busy for it.
    pub(super) only_detached: bool,
}

impl<'a> Subject<'a> {
    pub(super) fn whole(pool: &'a Registry) -> Self {
        Self { pool, own: None, call: None, only_detached: false }
    }

    /// Returns `None` if some thread is free, or it is not for this watcher to judge.
    fn sample(self, age: Duration) -> Option<Sample> {
        let mut sample = Sample { age, time: Instant::now(), jobs: 0, threads: Vec::new() };
        for place in
            workers(self.pool, self.only_detached).filter(|place| Some(place.index()) != self.own)
        {
            if self.only_detached && place.sleeper.parking.is_parked_on_another_pool() {
                return None;
            }
            sample.add(self.pool, place)?;
        }
        if let Some((pool, waiter, address)) = self.call {
            let is_callee = |place: &Place| place.member.label().leads_to(waiter, address);
            let has_started = pool.places.all().any(is_callee);
            // The work may also lie beneath a stranger. Then a free worker there is no help.
            let may_have_it = |place: &Place| {
                place.is_held() || pool.has_shared_jobs() || !place.broadcasts.is_empty()
            };
            let matters =
                |place: &&Place| if has_started { is_callee(place) } else { may_have_it(place) };
            for place in workers(pool, false).filter(matters) {
                sample.add(pool, place)?;
            }
        }
        Some(sample)
    }
}

/// The places whose threads could run a job. A caller in an extra place can run only what it has
/// detached itself, so it counts only if the watcher can be waiting on no other job.
fn workers(pool: &Registry, only_detached: bool) -> impl Iterator<Item = &Place> {
    let is_sole_source = move |caller: &Place| {
        let sources = pool.places.all().filter(|place| place.queues.has_detached());
        !(if only_detached { pool.inbox.has_detached() } else { pool.has_outside_jobs() })
            && sources.map(Place::index).eq([caller.index()])
    };
    pool.places.all().filter(move |place| match place.index() {
        0 if pool.is_abandoned.load(Relaxed) => false,
        index if pool.places.is_for_callers(index) => place.is_held() && is_sole_source(place),
        index => place.is_held() || index < pool.num_threads() && !pool.has_ended(),
    })
}

struct Sample {
    /// How long the watcher has slept. It stands in for the time where there is no clock.
    age: Duration,
    time: Instant,
    /// How many jobs the places have started.
    jobs: u64,
    /// The threads that are not parked in a wait, and the processor time that each has used.
    threads: Vec<(ThreadClock, Duration)>,
}

impl Sample {
    fn add(&mut self, pool: &Registry, place: &Place) -> Option<()> {
        (place.is_held() || pool.places.is_extra(place.index())).then_some(())?;
        self.jobs += place.tally.jobs.get();
        if !place.sleeper.parking.is_dormant() {
            self.threads.push((place.clock(), place.clock().used()));
        }
        Some(())
    }

    /// The most processor time that a thread has used. Returns `None` if the threads are others.
    fn most_used_since(&self, before: &Self) -> Option<Duration> {
        let clocks = |sample: &Self| Vec::from_iter(sample.threads.iter().map(|it| it.0));
        let used = self.threads.iter().zip(&before.threads).map(|(a, b)| a.1.saturating_sub(b.1));
        (clocks(before) == clocks(self)).then(|| used.max().unwrap_or_default())
    }

    /// Returns whether no job has started since a lull's `last` sample, and the threads that lay
    /// still since its `first` still do. The others sleep and poll, and may always be caught awake.
    fn confirms(&self, first: &Self, last: &Self) -> bool {
        let mut still = first.threads.iter().zip(&last.threads).filter(|(a, b)| a == b);
        self.jobs == last.jobs
            && self.most_used_since(last).is_some()
            && still.all(|((clock, used), _)| !clock.is_runnable() && clock.used() == *used)
    }
}

pub(super) struct Watch {
    patience: Duration,
    pause: Duration,
    slept: Duration,
    age: Duration,
    /// For how long the threads were seen to compute.
    computed: Duration,
    /// The first look of the present lull.
    since: Option<Sample>,
}

impl Watch {
    pub(super) fn new(pace: Pace) -> Self {
        let patience = if pace == Pace::Hasty { HASTE } else { PATIENCE };
        let pause = if pace == Pace::Slow { LONGEST_PAUSE } else { FIRST_PAUSE };
        let [slept, age, computed] = [Duration::ZERO; 3];
        Self { patience, pause, slept, age, computed, since: None }
    }

    /// Parks until the next look, or for `limit`. Returns false if it was unparked first.
    ///
    /// A model may skip the pause, and then finds a stall (1) or a busy pool (2). Under loom, where
    /// no time passes, one that does not (3) skips only a pause that has a limit, and finds nothing.
    pub(super) fn park(&mut self, parker: &Parker, limit: Duration) -> bool {
        let time = self.pause.saturating_sub(self.slept).min(limit);
        let has_passed = match finding_at_once() {
            0 => parker.park_timeout(time),
            3 if limit == Duration::MAX => parker.park_timeout(time),
            _ => {
                relax();
                true
            }
        };
        if has_passed {
            (self.slept, self.age) = (self.slept + time, self.age + time);
        }
        has_passed
    }

    /// Returns whether the threads have computed for about as long as a stall takes to find. Time
    /// that they spent waiting for a processor tells nothing about the program.
    pub(super) fn has_lasted(&self) -> bool {
        self.computed >= PATIENCE || self.age >= LONG_WATCH || finding_at_once() != 0
    }

    pub(super) fn look(&mut self, subject: Subject<'_>) -> Finding {
        match finding_at_once() {
            0 if self.slept < self.pause => return Finding::Undecided,
            0 => (self.slept, self.pause) = (Duration::ZERO, LONGEST_PAUSE.min(2 * self.pause)),
            1 => return Finding::Stalled,
            2 => return Finding::Busy,
            _ => return Finding::Undecided,
        }
        let (Some(now), before) = (subject.sample(self.age), self.since.take()) else {
            return Finding::Undecided;
        };
        let finding = before.as_ref().and_then(|before| match self.compare(before, &now)? {
            // Threads are asked one at a time, and one may have woken another meanwhile.
            Finding::Stalled => {
                subject.sample(self.age)?.confirms(before, &now).then_some(Finding::Stalled)
            }
            finding => Some(finding),
        });
        if finding == Some(Finding::Busy) {
            self.computed +=
                before.as_ref().and_then(|it| now.most_used_since(it)).unwrap_or_default();
        }
        self.since = if finding == Some(Finding::Undecided) { before } else { Some(now) };
        finding.unwrap_or(Finding::Undecided)
    }

    /// Returns `None` if the two are not of the same threads.
    fn compare(&self, before: &Sample, now: &Sample) -> Option<Finding> {
        if now.jobs != before.jobs {
            return Some(Finding::Busy);
        }
        let most = now.most_used_since(before)?;
        let elapsed = (now.time - before.time).max(now.age - before.age);
        Some(match () {
            () if most >= COMPUTING && most >= elapsed / 10 => Finding::Busy,
            () if elapsed < self.patience => Finding::Undecided,
            // A thread that is starved of a processor is not blocked.
            () if (0..GLANCES).any(|_| now.threads.iter().all(|it| !it.0.is_runnable())) => {
                Finding::Stalled
            }
            () if most >= COMPUTING => Finding::Busy,
            () => Finding::Undecided,
        })
    }
}
