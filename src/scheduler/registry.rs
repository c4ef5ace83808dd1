//! The state that a pool's threads share.

use super::bitset::BitSet;
use super::config::Config;
use super::inbox::Inbox;
use super::lineage::RecordBox;
use super::place::Place;
use super::queue::Queue;
use crate::sync::{Arc, AtomicUsize, CachePadded, Relaxed};
use crate::{Counter, Stack};

pub(crate) struct Registry {
    pub(super) config: Config,
    places: Box<[Place]>,
    /// How many places have a thread. It is final before the pool is handed to its user.
    staffed: AtomicUsize,
    /// The place that the last outside caller took.
    pub(super) guest_hint: AtomicUsize,
    pub(super) inbox: CachePadded<Inbox>,
    /// Jobs that a worker of another pool waits for.
    pub(super) calls: Queue,
    /// The places that may have jobs, or may push one without telling anybody (S2).
    pub(super) loud: BitSet,
    /// Places whose thread sleeps, last parked first. An entry may be out of date.
    pub(super) idle: Stack<usize>,
    /// How many threads are searching for any job (S1).
    pub(super) searching: CachePadded<Counter>,
    /// How many holders are parked in a wait.
    pub(super) parked_waiters: AtomicUsize,
    /// One for the user's handle and one for each thread that is awake. At zero the pool has ended.
    pub(super) activity: Counter,
    /// Records that are not live, for scopes whose owner has no place.
    pub(super) records: Stack<RecordBox>,
}

impl Registry {
    /// Makes a pool with no threads yet. The caller owns the handle's unit of activity.
    pub(crate) fn new(config: Config) -> Arc<Self> {
        let size = config.threads;
        Arc::new(Self {
            places: (0..size).map(|index| Place::new(index, size)).collect(),
            staffed: AtomicUsize::new(size),
            guest_hint: AtomicUsize::new(0),
            inbox: CachePadded::new(Inbox::new()),
            calls: Queue::new(),
            loud: BitSet::new(size),
            idle: Stack::new(),
            searching: CachePadded::default(),
            parked_waiters: AtomicUsize::new(0),
            activity: Counter::from(1),
            records: Stack::new(),
            config,
        })
    }

    /// Carries on with the first `threads` threads, because the system refused the next.
    pub(crate) fn make_do_with(&self, threads: usize) {
        self.staffed.store(threads, Relaxed);
    }

    /// Returns whether callers must do all the work, because not one thread could be started.
    #[inline]
    pub(super) fn is_threadless(&self) -> bool {
        self.staffed.load(Relaxed) == 0
    }

    #[inline]
    pub(crate) fn num_threads(&self) -> usize {
        self.staffed.load(Relaxed).max(1)
    }

    pub(crate) fn config(&self) -> &Config {
        &self.config
    }

    #[inline]
    pub(super) fn place(&self, index: usize) -> &Place {
        &self.places[index]
    }

    /// The places that count in `num_threads`.
    #[inline]
    pub(super) fn regular_places(&self) -> &[Place] {
        &self.places[..self.num_threads()]
    }

    pub(super) fn all_places(&self) -> impl Iterator<Item = &Place> {
        self.places.iter()
    }

    /// Returns whether a job waits in a queue that belongs to no place.
    #[inline]
    pub(super) fn has_shared_jobs(&self) -> bool {
        !(self.inbox.is_empty() && self.calls.is_empty())
    }

    /// Returns whether an idle worker could find a job. `seeker` is charged with the probes.
    pub(super) fn has_jobs(&self, seeker: &Place) -> bool {
        if self.has_shared_jobs() {
            return true;
        }
        let mut probes = 0;
        let mut places = self.loud.iter_from(seeker.index).inspect(|_| probes += 1);
        let found = places.any(|index| self.place(index).has_jobs());
        drop(places);
        if probes > 0 {
            seeker.tally.probes.add(probes);
        }
        found
    }
}
