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
use super::observe::timeline::Activity;
use super::registry::Registry;
use super::worker::Worker;
use crate::sync::{Parker, Spin};

/// How long a waiter spins before it parks: about what parking and waking cost together.
const SPIN_TIME: Duration = Duration::from_micros(40);

/// What a worker waits for.
#[derive(Clone, Copy)]
pub(super) enum Wait<'a> {
    /// The half, the scope or the call at this address, in this pool.
    Work(*mut (), &'a Registry),
    /// The task at this address, in this pool.
    Task(*mut (), &'a Registry),
    /// A future that runs as a task. What wakes it is unknown.
    Future,
    /// Anything at all.
    Event,
    /// Threads that need nothing of this one, unless they broadcast.
    Signal,
}

/// Returns when `done` does. Whoever makes that true then unparks this place's parker.
pub(super) fn as_worker(worker: Worker<'_>, wait: Wait<'_>, done: &dyn Fn() -> bool) {
    worker.mark(Activity::Search);
    if matches!(wait, Wait::Work(..)) && worker.takes_any_job() {
        any::wait(worker, done);
    } else {
        related::wait(worker, wait, done);
    }
    worker.mark(Activity::Run);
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
