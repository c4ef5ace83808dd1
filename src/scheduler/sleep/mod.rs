//! Parking and waking, so that no job stays queued while a worker that may take it sleeps.
//!
//! An *idle* worker takes any job: it is a *searcher* while it spins, and then a sleeper. A
//! *waiter* parks without leaving its place. Under `Waiting::Any` it is listed among the idle workers.
//! Under `Waiting::Related` it takes only some jobs, and is woken only for those.
//!
//! - **S1** A searcher answers for all queued jobs, so nobody is woken while one exists. The last
//!   to stop either wakes another ([`Sleep::stop_searching`]) or proves that there are none
//!   ([`Sleep::last_scan`]). If the proof leaves a [`Doubt`], a sleeper repeats it.
//! - **S2** A place is *stealable* if it may have jobs, or may push one without telling anybody. Any
//!   other has no jobs and a rung bell, unless `prune` is looking at it. A search for a fork
//!   probes only stealable places.
//! - **S3** A waiter says what it listens for, and then looks once more before it parks.
//!
//! Every fence here is one half of the same pattern. One side publishes a job, fences, and reads
//! who sleeps. The other side says that it sleeps, fences, and reads the queues.

mod alarm;
mod bell;
mod idle;
mod kinds;
mod occupancy;
mod parking;
mod spin_budget;
mod steering;
mod waiters;

pub(crate) use alarm::Alarm;
pub(crate) use bell::{Bell, Doubt, Ringer, Round};
pub(crate) use idle::Awakening;
pub(crate) use kinds::Kinds;
use occupancy::Occupancy;
use parking::Parking;
pub(crate) use parking::Woken;
pub(crate) use spin_budget::SpinBudget;
use steering::{IdleParker, Steering};
use waiters::KindCounts;

use super::bitset::BitSet;
use super::config::Config;
use super::observe::Tally;
use crate::counter::Counter;
use crate::stack::Stack;
use crate::sync::{AtomicUsize, CachePadded, unmodelled};

/// One place's part in the protocol.
#[repr(C)]
pub(crate) struct Sleeper {
    pub(crate) bell: Bell,
    pub(crate) occupancy: CachePadded<Occupancy>,
    pub(crate) parking: Parking,
    idle_parker: IdleParker,
}

impl Sleeper {
    pub(crate) fn new() -> Self {
        let occupancy = CachePadded::new(Occupancy::new());
        Self {
            bell: Bell::new(),
            occupancy,
            parking: Parking::new(),
            idle_parker: IdleParker::new(),
        }
    }

    /// Returns whether the holder is parked in a wait, and nothing has woken it.
    pub(crate) fn is_dormant(&self) -> bool {
        self.parking.is_dormant()
            || self.occupancy.is_in_idle_wait() && !self.parking.parker().is_notified()
    }
}

/// What the protocol needs to know of the pool above it. Places are named by their index.
pub(crate) trait Pool {
    fn sleeper(&self, index: usize) -> &Sleeper;
    fn sleepers(&self) -> impl Iterator<Item = &Sleeper>;
    fn tally(&self, index: usize) -> &Tally;
    fn has_jobs_at(&self, index: usize) -> bool;
    fn has_broadcasts_at(&self, index: usize) -> bool;
    /// Returns whether a job waits in a queue that belongs to no place.
    fn has_shared_jobs(&self) -> bool;
    /// Returns whether a spare thread could be started for a blocked worker.
    fn has_vacancy(&self) -> bool;
    /// Starts such a spare as a searcher. Returns `None` if there is no vacancy, and otherwise
    /// whether the system allowed it.
    fn fill_vacancy(&self) -> Option<bool>;
    fn spares_are_exhausted(&self) -> bool;
    /// Has the monitor watch the pool. The caller has fenced since it gave it a reason to.
    fn alert_monitor(&self);
    /// Returns whether the calling thread holds a place, in any pool.
    fn is_called_from_a_place(&self) -> bool;
}

/// A pool's part in the protocol.
pub(crate) struct SleepState {
    stealable: BitSet,
    /// Places whose thread sleeps, last parked first. An entry may be out of date.
    idle: Stack<usize>,
    searching: CachePadded<Counter>,
    most_searching: usize,
    /// How many waiters are parked.
    waiters: AtomicUsize,
    listeners: KindCounts,
    decliners: KindCounts,
    pub(crate) alarm: Alarm,
    /// One for the user's handle and one for each thread that is awake. At zero the pool has ended.
    activity: Counter,
    /// The handle has gone, so nobody spins for long. This only saves time.
    is_closed: unmodelled::AtomicBool,
    /// Tells a worker that wakes too late that somebody waited for it. This only saves time too.
    has_forked: unmodelled::AtomicBool,
    cpus: usize,
    steering: Steering,
}

impl SleepState {
    /// The caller owns the handle's unit of activity.
    pub(crate) fn new(places: usize, config: &Config) -> Self {
        let (cpus, share) = (config.cpus, if config.spin.is_some() { 1 } else { 2 });
        // A call from outside and its first fork come too close together for a wake-up, so two may search.
        let most_searching = (config.threads.min(cpus) / share).max(cpus.clamp(1, 2));
        Self {
            stealable: BitSet::new(places),
            idle: Stack::new(),
            searching: CachePadded::default(),
            most_searching,
            waiters: AtomicUsize::new(0),
            listeners: KindCounts::default(),
            decliners: KindCounts::default(),
            alarm: Alarm::default(),
            activity: Counter::from(1),
            is_closed: unmodelled::AtomicBool::new(false),
            has_forked: unmodelled::AtomicBool::new(false),
            cpus,
            steering: Steering::new(config.steer),
        }
    }

    #[inline]
    pub(crate) fn of<'a, P>(&'a self, pool: &'a P) -> Sleep<'a, P> {
        Sleep { state: self, pool }
    }
}

/// The protocol's steps. `idle.rs` has those of idle workers, and `waiters.rs` those of waiters.
pub(crate) struct Sleep<'a, P> {
    state: &'a SleepState,
    pool: &'a P,
}
