//! The state that a pool's threads share.

use super::bitset::BitSet;
use super::config::Config;
use super::inbox::Inbox;
use super::lineage::RecordBox;
use super::place::Place;
use super::queue::Queue;
use super::roster::Roster;
use super::spares::Spares;
use super::tally::Tally;
use crate::counter::Counter;
use crate::stack::Stack;
use crate::sync::{Arc, AtomicBool, AtomicPtr, AtomicUsize, CachePadded, Relaxed};

/// Starts a spare thread to serve the place with this index. Returns false if that fails.
pub(crate) type StartSpare = Box<dyn Fn(&Registry, usize) -> bool + Send + Sync>;

/// A registry is always in an `Arc`.
pub(crate) struct Registry {
    pub(super) config: Config,
    /// The pointer of that `Arc`.
    this: AtomicPtr<Self>,
    places: Box<[Place]>,
    /// How many places have a thread. It is final before the pool is handed to its user.
    staffed: AtomicUsize,
    /// Whether place 0 was adopted, and its thread has left.
    pub(super) dismissed: AtomicBool,
    /// The place that the last outside caller took.
    pub(super) guest_hint: AtomicUsize,
    pub(super) inbox: CachePadded<Inbox>,
    /// Jobs that a worker of another pool waits for.
    pub(super) calls: Queue,
    /// Jobs that come before all others.
    pub(super) urgent: Queue,
    /// How many of the user's detached jobs have not started, if there is a limit to that.
    pub(super) admitted: CachePadded<Counter>,
    /// How many invitations are queued, withdrawn ones included.
    pub(super) invitations: Counter,
    pub(super) spares: Spares,
    pub(super) start_spare: Option<StartSpare>,
    roster: Roster,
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
    pub(crate) fn new(config: Config, start_spare: Option<StartSpare>) -> Arc<Self> {
        let (size, spares) = (config.threads, Spares::new(start_spare.is_some()));
        let capacity = size + spares.cap();
        let this = Arc::new(Self {
            this: AtomicPtr::default(),
            places: (0..size).map(|index| Place::new(index, capacity)).collect(),
            staffed: AtomicUsize::new(size),
            dismissed: AtomicBool::new(false),
            guest_hint: AtomicUsize::new(0),
            inbox: CachePadded::new(Inbox::new()),
            calls: Queue::new(),
            urgent: Queue::new(),
            admitted: CachePadded::default(),
            invitations: Counter::new(),
            spares,
            start_spare,
            roster: Roster::default(),
            loud: BitSet::new(capacity),
            idle: Stack::new(),
            searching: CachePadded::default(),
            parked_waiters: AtomicUsize::new(0),
            activity: Counter::from(1),
            records: Stack::new(),
            config,
        });
        this.this.store(Arc::as_ptr(&this).cast_mut(), Relaxed);
        this
    }

    pub(crate) fn share(&self) -> Arc<Self> {
        let this = self.this.load(Relaxed);
        // SAFETY: `new` took the pointer from the `Arc` that `self` is in.
        unsafe {
            Arc::increment_strong_count(this);
            Arc::from_raw(this)
        }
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
        let spare = || self.spares.place(index - self.places.len());
        self.places.get(index).or_else(spare).expect("a place is made before its index is used")
    }

    #[inline]
    pub(super) fn is_spare(&self, place: &Place) -> bool {
        place.index >= self.config.threads
    }

    /// The places that count in `num_threads`.
    #[inline]
    pub(super) fn regular_places(&self) -> &[Place] {
        &self.places[..self.num_threads()]
    }

    pub(super) fn all_places(&self) -> impl Iterator<Item = &Place> {
        self.places.iter().chain(self.spares.places())
    }

    pub(crate) fn roster(&self) -> &Roster {
        &self.roster
    }

    pub(crate) fn tallies(&self) -> impl Iterator<Item = (usize, &Tally)> {
        self.all_places().map(|place| (place.index, &*place.tally))
    }

    /// The number of jobs in all queues.
    pub(crate) fn queued(&self) -> usize {
        let at = |it: &Place| it.forks.len() + it.lifo.len() + it.fifo.len() + it.broadcasts.len();
        self.inbox.len()
            + self.calls.len()
            + self.urgent.len()
            + self.all_places().map(at).sum::<usize>()
    }

    /// Returns whether a job waits in a queue that belongs to no place.
    #[inline]
    pub(super) fn has_shared_jobs(&self) -> bool {
        !(self.inbox.is_empty() && self.calls.is_empty() && self.urgent.is_empty())
    }

    /// Returns whether an idle worker could find a job. `seeker` is charged with the probes.
    pub(super) fn has_jobs(&self, seeker: &Place) -> bool {
        self.look_for_jobs(seeker).0
    }

    /// As `has_jobs`, and also returns how many loud places it passed over, from `seeker` on.
    pub(super) fn look_for_jobs(&self, seeker: &Place) -> (bool, usize) {
        if self.has_shared_jobs() {
            return (true, 0);
        }
        let mut probes = 0;
        let mut places = self.loud.iter_from(seeker.index).inspect(|_| probes += 1);
        let found = places.any(|index| self.place(index).has_jobs());
        drop(places);
        if probes > 0 {
            seeker.tally.probes.add(probes as u64);
        }
        (found, probes - usize::from(found))
    }
}
