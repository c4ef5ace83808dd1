//! One look at the threads that could get a pool moving.

use std::ptr;
use std::time::Duration;

use crate::scheduler::places::Place;
use crate::scheduler::registry::Registry;
use crate::scheduler::sleep::Pool as _;
use crate::scheduler::stalls::ParkedCall;
use crate::sync::clock::ThreadClock;
use crate::sync::{Instant, Relaxed};

/// Threads that sleep and poll may be caught awake, so they are asked up to this many times.
const TRIES: u32 = 8;

/// What the system says of a set of threads.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum State {
    Blocked,
    Unknown,
    /// One of them is running, or waits only for a processor.
    Runnable,
}

impl State {
    fn of(thread: ThreadClock) -> Self {
        match thread.is_runnable() {
            Some(true) => Self::Runnable,
            Some(false) => Self::Blocked,
            None => Self::Unknown,
        }
    }
}

pub(super) struct Sample {
    /// For how long the watcher had slept.
    pub(super) age: Duration,
    time: Instant,
    /// How many jobs the places have started.
    pub(super) jobs: u64,
    /// The threads that are not parked in a wait, and the processor time that each has used. After
    /// the pool's own come those of other pools that its parked waiters wait for.
    threads: Vec<(ThreadClock, Duration)>,
    pub(super) own_threads: usize,
}

impl Sample {
    /// Leaves out the place `own`. Returns `None` if some thread is free to take a job.
    pub(super) fn take(pool: &Registry, own: Option<usize>, age: Duration) -> Option<Self> {
        let mut sample =
            Self { age, time: Instant::now(), jobs: 0, threads: Vec::new(), own_threads: 0 };
        for place in workers(pool).filter(|place| Some(place.index()) != own) {
            sample.add(place)?;
        }
        sample.own_threads = sample.threads.len();
        for call in pool.stalls.parked_calls() {
            sample.add_callees(pool, &call)?;
        }
        Some(sample)
    }

    fn add(&mut self, place: &Place) -> Option<()> {
        if !place.is_held() {
            return None;
        }
        self.jobs += place.tally.jobs.get();
        let thread = place.clock();
        if !place.sleeper.is_dormant() && self.threads.iter().all(|it| it.0 != thread) {
            self.threads.push((thread, thread.used()));
        }
        Some(())
    }

    fn add_callees(&mut self, home: &Registry, call: &ParkedCall<Registry>) -> Option<()> {
        let (pool, waiter) = (&*call.pool, &home.places.get(call.index).member);
        let Some(address) = call.address.map(ptr::without_provenance_mut) else { return Some(()) };
        let is_callee = |place: &Place| place.member.label().leads_to(waiter, address);
        let has_started = pool.places.all().any(is_callee);
        // The work may also lie beneath another job. Then a free worker there is no help.
        let may_have_it = |place: &Place| {
            place.is_held() || pool.has_shared_jobs() || !place.broadcasts.is_empty()
        };
        for place in workers(pool) {
            if if has_started { is_callee(place) } else { may_have_it(place) } {
                self.add(place)?;
            }
        }
        Some(())
    }

    pub(super) fn time_since(&self, before: &Self) -> Duration {
        (self.time - before.time).max(self.age - before.age)
    }

    /// The most processor time that a thread has used. Returns `None` if the threads are others.
    pub(super) fn most_used_since(&self, before: &Self) -> Option<Duration> {
        if !self.threads.iter().map(|it| it.0).eq(before.threads.iter().map(|it| it.0)) {
            return None;
        }
        let used = self.threads.iter().zip(&before.threads).map(|(a, b)| a.1.saturating_sub(b.1));
        Some(used.max().unwrap_or_default())
    }

    pub(super) fn state(&self) -> State {
        for _ in 0..TRIES {
            let mut state = State::Blocked;
            for &(thread, _) in &self.threads {
                state = state.max(State::of(thread));
                if state == State::Runnable {
                    break;
                }
            }
            if state != State::Runnable {
                return state;
            }
        }
        State::Runnable
    }

    /// Returns whether no job has started since the `last` sample, and the threads that lay still
    /// from the `first` to that one still do. The others sleep and poll, and may be caught awake.
    pub(super) fn confirms(&self, first: &Self, last: &Self) -> bool {
        let lies_still = |&(thread, used): &(ThreadClock, Duration)| {
            State::of(thread) != State::Runnable && thread.used() == used
        };
        let mut still = first.threads.iter().zip(&last.threads).filter(|(a, b)| a == b);
        self.jobs == last.jobs
            && self.most_used_since(last).is_some()
            && still.all(|(thread, _)| lies_still(thread))
    }
}

/// The places whose threads could run a job. A caller in an extra place runs only its own.
fn workers(pool: &Registry) -> impl Iterator<Item = &Place> {
    pool.places.all().filter(|place| match place.index() {
        0 if pool.is_abandoned.load(Relaxed) => false,
        index if pool.places.is_extra(index) => pool.places.is_reserved_for_spare(index),
        index => place.is_held() || index < pool.num_threads() && !pool.has_ended(),
    })
}
