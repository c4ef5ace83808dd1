//! Waiting for something, and running meanwhile what the waiting rule allows.
//!
//! `any.rs` has rayon's rule. `related.rs` has purloin's own, and `exceptions.rs` the few unrelated
//! jobs that it must see to.

mod any;
mod exceptions;
mod related;

use std::time::Duration;

pub(super) use exceptions::OPEN_WAITS;

use super::monitor::{Finding, Watch};
use super::observe::status::WaitKind;
use super::observe::timeline::Activity;
use super::registry::Registry;
use super::stalls::ParkedCall;
use super::worker::Worker;
use crate::sync::{Parker, Spin};

/// How long a waiter spins before it parks: about what parking and waking cost together.
const SPIN_TIME: Duration = Duration::from_micros(40);

/// What a worker waits for.
#[derive(Clone, Copy)]
pub(super) enum Wait<'a> {
    /// The half, the scope or the call at this address, in this pool.
    Work(WaitKind, *mut (), &'a Registry),
    /// The task at this address, in this pool.
    Task(*mut (), &'a Registry),
    /// A future that runs as a task in this pool. What wakes it is unknown.
    Future(&'a Registry),
    /// Anything at all.
    Event,
    /// Threads that need nothing of this one, unless they broadcast.
    Signal,
}

impl<'a> Wait<'a> {
    fn kind(self) -> WaitKind {
        match self {
            Self::Work(kind, ..) => kind,
            Self::Task(..) => WaitKind::Task,
            Self::Future(_) => WaitKind::Future,
            Self::Event => WaitKind::BlockOn,
            Self::Signal => WaitKind::Stream,
        }
    }

    /// The address in the records that lead to this wait. If none do, it is one that no record has.
    fn address(self) -> *mut () {
        match self {
            Self::Work(_, address, _) | Self::Task(address, _) => address,
            Self::Future(_) | Self::Event | Self::Signal => std::ptr::without_provenance_mut(2),
        }
    }

    fn other_pool(self, worker: Worker<'_>) -> Option<&'a Registry> {
        let (Self::Work(_, _, pool) | Self::Task(_, pool)) = self else { return None };
        if pool.owns(&worker.place.member) { None } else { Some(pool) }
    }

    /// Calls `park`. Meanwhile a wait on another pool is listed, so that a watcher can look there too.
    fn while_parked<R>(self, worker: Worker<'_>, park: impl FnOnce() -> R) -> R {
        let (other, address) = match (self, self.other_pool(worker)) {
            (Self::Future(pool), _) if !pool.owns(&worker.place.member) => (pool, None),
            (_, Some(pool)) => (pool, Some(self.address().addr())),
            (_, None) => return park(),
        };
        let index = worker.index();
        let call = ParkedCall { index, pool: other.share(), address };
        worker.registry().stalls.with_parked_call(call, park)
    }
}

/// Returns when `done` does. Whoever makes that true then unparks this place's parker.
pub(super) fn as_worker(worker: Worker<'_>, wait: Wait<'_>, done: &dyn Fn() -> bool) {
    let saved = worker.place.tally.status.begin_wait(wait.kind(), wait.address());
    worker.mark(Activity::Search);
    if matches!(wait, Wait::Work(..)) && worker.takes_any_job() {
        any::wait(worker, wait, done);
    } else {
        related::wait(worker, wait, done);
    }
    worker.mark(Activity::Run);
    worker.place.tally.status.restore(&saved);
}

/// The wait of a thread that is in no pool.
pub(super) fn as_thread(parker: &Parker, done: &dyn Fn() -> bool) {
    let mut spin = Spin::new(SPIN_TIME);
    while !done() {
        if !spin.step() {
            parker.park();
        }
    }
}

/// As `as_thread`, but without the spin. A spin yields the processor, and a busy worker may then keep
/// it for milliseconds, while a parked thread gets it back as soon as it is woken.
pub(super) fn as_urgent_thread(parker: &Parker, done: &dyn Fn() -> bool) {
    while !done() {
        parker.park();
    }
}

/// As `as_thread`, but returns false if the pool stalls while the caller's work `is_queued`.
/// Whoever makes that true unparks the parker too.
pub(super) fn unless_stalled(
    parker: &Parker,
    pool: &Registry,
    is_queued: &dyn Fn() -> bool,
    done: &dyn Fn() -> bool,
) -> bool {
    let new_watch = || Watch::new(pool, None);
    let (mut spin, mut watch) = (Spin::new(SPIN_TIME), new_watch());
    while !done() {
        if spin.step() {
            continue;
        }
        if !is_queued() {
            parker.park();
            watch = new_watch();
        } else if watch.park(parker, Duration::MAX) && watch.look() == Finding::Stalled {
            return false;
        }
    }
    true
}
