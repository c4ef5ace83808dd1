//! A worker that waits for something unknown, while a spare thread fills its vacancy.

use std::ptr;

use super::observe::status::{Saved, Stacked};
use super::places::{Place, Role};
use super::registry::Registry;
use super::run;
use super::search::unrelated;
use super::sleep::{Kinds, Pool as _};
use super::wait::{self, OPEN_WAITS, Wait};
use super::worker::Worker;
use crate::sync::{Acquire, Arc, AtomicBool, Parker, Release, SeqCst, fence};

/// Past `OPEN_WAITS`, up to this many run the jobs that their worker detached. Deeper ones run none.
const WORKING_WAITS: u32 = 2 * OPEN_WAITS;

/// While this lives, a worker counts as blocked. So do the workers of other pools that wait for
/// it, since what it is blocked on may be queued there.
pub(crate) struct Blocked<'pool> {
    worker: Worker<'pool>,
    was_blocked: bool,
    status: Saved,
    callers: Vec<(&'pool Registry, &'pool Place)>,
}

impl<'pool> Blocked<'pool> {
    /// Returns `None` for a thread without a place.
    pub(crate) fn begin() -> Option<Self> {
        let worker = Worker::current()?;
        let (registry, was_blocked) =
            (worker.registry(), worker.private().is_blocked.replace(true));
        worker.pause_forking();
        if !was_blocked {
            if is_spare(worker) {
                registry.spares.remove_able();
            }
            registry.spares.open_vacancy(is_spare(worker));
            registry.sleep().last_scan(worker.index());
        }
        // SAFETY: the context stays live for as long as the caller's frame.
        let calls = unsafe { worker.context().waiters() }.filter(|(_, wait)| wait.is_call);
        let callers: Vec<_> = calls.map(|(waiter, _)| Registry::of(waiter)).collect();
        for (pool, place) in &callers {
            if place.blocked_callees.increment() == 1 {
                pool.spares.open_vacancy(false);
                pool.sleep().last_scan(place.index());
                // The caller must find out whether a spare can come.
                pool.sleep().wake_waiters();
            }
        }
        Some(Self {
            worker,
            was_blocked,
            status: worker.place.tally.status.begin_blocking(),
            callers,
        })
    }
}

/// A spare that relieves a stall works in a waiter's stead. So it leaves a vacancy as a worker does.
fn is_spare(worker: Worker<'_>) -> bool {
    worker.role() == Role::Spare
}

impl Drop for Blocked<'_> {
    fn drop(&mut self) {
        let (worker, spares) = (self.worker, &self.worker.registry().spares);
        for (pool, place) in &self.callers {
            if place.blocked_callees.decrement() == Some(0) {
                pool.spares.close_vacancy(false);
            }
        }
        worker.place.tally.status.restore(&self.status);
        if !self.was_blocked {
            worker.private().is_blocked.set(false);
            if is_spare(worker) {
                spares.add_able();
            }
            spares.close_vacancy(is_spare(worker));
            if is_spare(worker) {
                spares.wait_for_turn(&worker.registry().places);
            }
        }
    }
}

/// Calls `code`, which is usually quick but may block on anything. Unlike `blocking`, this starts no
/// spare at once. The worker declines every job meanwhile, as if it were joining a task.
pub(crate) fn may_block<R>(code: impl FnOnce() -> R) -> R {
    struct Declining<'pool>(&'pool Registry);

    impl Drop for Declining<'_> {
        fn drop(&mut self) {
            self.0.sleep().end_declining(Kinds::ALL);
            self.0.spares.charged.decrement();
        }
    }

    let Some(worker) = Worker::current().filter(|it| it.registry().can_start_spare()) else {
        return code();
    };
    let pool = worker.registry();
    worker.pause_forking();
    pool.sleep().begin_declining(Kinds::ALL);
    let _declining = Declining(pool);
    // ORDERING: pairs with the fence before each `announce`, and with the one in `Alarm::rest` (S5).
    fence(SeqCst);
    if pool.sleep().has_jobs(worker.index()) {
        pool.alert_monitor();
    }
    code()
}

/// A flag that the thread which made it can wait for, in or out of a pool.
pub(crate) struct Event {
    /// ORDERING: released by `set` and acquired by `is_set`.
    is_set: AtomicBool,
    parker: Arc<Parker>,
}

impl Event {
    pub(crate) fn new() -> Self {
        let own = Worker::current().map(|worker| worker.parker().clone());
        Self { is_set: AtomicBool::new(false), parker: own.unwrap_or_default() }
    }

    pub(crate) fn set(&self) {
        self.is_set.swap(true, Release);
        self.parker.unpark();
    }

    /// Waits for the flag and clears it. Any job at all may be what sets it.
    pub(crate) fn wait(&self) {
        self.wait_with(wait::as_thread, |worker, is_set| block(worker, Wait::Event, is_set));
    }

    /// As `wait`, where only a future that runs as a task in `pool` can set it.
    pub(crate) fn wait_for_future(&self, pool: &Registry) {
        let is_first = pool.futures().joiners.increment() == 1;
        if is_first && !pool.can_start_spare() {
            // Those that wait in a task must now watch for more kinds of job.
            pool.sleep().wake_waiters();
        }
        self.wait_with(wait::as_thread, |worker, is_set| block(worker, Wait::Future(pool), is_set));
        pool.futures().joiners.decrement();
    }

    /// As `wait`, but even with no spare to be had, a worker runs only broadcasts meanwhile.
    pub(crate) fn wait_apart(&self) {
        self.wait_with(wait::as_thread, |worker, is_set| {
            let _blocked = Blocked::begin();
            wait::as_worker(worker, Wait::Signal, is_set);
        });
    }

    /// Waits for the flag and clears it. It waits through `as_worker` or `as_thread`.
    pub(super) fn wait_with(
        &self,
        as_thread: fn(&Parker, &dyn Fn() -> bool),
        as_worker: impl FnOnce(Worker<'_>, &dyn Fn() -> bool),
    ) {
        let is_set = || self.is_set.load(Acquire);
        let is_own = |it: &Worker<'_>| ptr::eq(&**it.parker(), &*self.parker);
        match Worker::current().filter(is_own) {
            _ if is_set() => {}
            Some(worker) => as_worker(worker, &is_set),
            None => as_thread(&self.parker, &is_set),
        }
        self.is_set.swap(false, Acquire);
    }
}

fn block(worker: Worker<'_>, wait: Wait<'_>, done: &dyn Fn() -> bool) {
    let (_blocked, open_waits) = (Blocked::begin(), &worker.private().open_waits);
    if (OPEN_WAITS..WORKING_WAITS).contains(&open_waits.get()) {
        let below = open_waits.replace(open_waits.get() + 1);
        while !done() {
            let Some(job) = unrelated::own_detached(worker) else { break };
            run::nested(worker, job, Some(Stacked::Exception));
        }
        open_waits.set(below);
    }
    wait::as_worker(worker, wait, done);
}
