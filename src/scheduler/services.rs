//! What tasks need from a worker: a cancellation flag, a stand-in, and a way to wait for an event.

use std::ptr;

use super::lineage::Lineage;
use super::place::{ANOTHER_POOL, Place};
use super::registry::Registry;
use super::search::Found;
use super::wait::{OPEN_WAITS, Outsider, Wait};
use super::worker::Worker;
use crate::counter::Counter;
use crate::sync::{Acquire, Arc, AtomicBool, Parker, Relaxed, Release};

/// Past `OPEN_WAITS`, up to this many run the jobs that their worker detached. Deeper ones run none.
const WORKING_WAITS: u32 = 2 * OPEN_WAITS;

impl<'pool> Worker<'pool> {
    /// Returns whether the task that the running code belongs to has been cancelled.
    #[inline]
    pub(crate) fn is_cancelled(self) -> bool {
        // SAFETY: a task's flag outlives its origin.
        let flag = self.origins().next().and_then(|origin| unsafe { origin.cancelled.as_ref() });
        // ORDERING: pairs with the store in `Task::cancel`.
        flag.is_some_and(|flag| flag.load(Acquire))
    }

    /// The workers of other pools that wait for the running code.
    fn callers(self) -> impl Iterator<Item = (&'pool Registry, &'pool Place)> {
        self.origins().filter_map(|origin| origin.caller).map(|(registry, index)| {
            // SAFETY: a worker of that pool waits for the running code, which keeps the pool alive.
            let registry = unsafe { &*registry.cast::<Registry>() };
            (registry, registry.place(index))
        })
    }

    /// Returns whether `registry` cannot end before the running code does.
    pub(crate) fn holds_up(self, registry: &Registry) -> bool {
        let is_in_job = !self.is_adopted() || self.context() != Lineage::NONE;
        ptr::eq(self.registry(), registry) && is_in_job
            || self.callers().any(|(it, _)| ptr::eq(it, registry))
    }

    /// Waits for something that any job may bring about. These waits nest only while no spare can
    /// run those jobs.
    fn wait_for_event(self, done: &dyn Fn() -> bool) {
        if (OPEN_WAITS..WORKING_WAITS).contains(&self.private().open_waits.get()) {
            let own_job = || (!done()).then(|| self.pop_lifo())?;
            std::iter::from_fn(own_job).for_each(|job| self.run_for_spare(Found::Detached(job)));
        }
        self.wait(Wait::Event, done);
    }

    /// Lets a spare thread stand in for this worker while the result lives, and for the workers of
    /// other pools that wait for it: what it is blocked on may be queued there.
    pub(crate) fn step_aside(self) -> Absence<'pool> {
        let (registry, spares) = (self.registry(), &self.registry().spares);
        let own = (!self.private().aside.replace(true)).then(|| {
            if registry.is_spare(self.place) {
                spares.able.decrement();
                Vacancy::open(registry, &spares.blocked_spares, self.place)
            } else {
                Vacancy::open(registry, &spares.blocked_workers, self.place)
            }
        });
        let for_caller = |(pool, place): (&'pool Registry, &'pool Place)| {
            place.blocked_callees.increment();
            let vacancy = Vacancy::open(pool, &pool.spares.blocked_workers, place);
            // The caller must find out whether it has a stand-in.
            pool.wake_all_from(ANOTHER_POOL);
            [vacancy, Vacancy(&place.blocked_callees)]
        };
        Absence { worker: self, own, _of_callers: self.callers().map(for_caller).collect() }
    }
}

/// One unit of a count of blocked threads.
struct Vacancy<'pool>(&'pool Counter);

impl<'pool> Vacancy<'pool> {
    fn open(registry: &Registry, blocked: &'pool Counter, place: &Place) -> Self {
        // A refusal long ago says little about now.
        if blocked.increment() == 1 {
            registry.spares.refused.store(false, Relaxed);
        }
        // To the sleep protocol, the vacancy is one more idle worker.
        registry.last_scan(place);
        Self(blocked)
    }
}

impl Drop for Vacancy<'_> {
    fn drop(&mut self) {
        self.0.decrement();
    }
}

/// See [`Worker::step_aside`].
pub(crate) struct Absence<'pool> {
    worker: Worker<'pool>,
    /// `None` if the worker had stepped aside already.
    own: Option<Vacancy<'pool>>,
    _of_callers: Vec<[Vacancy<'pool>; 2]>,
}

impl Drop for Absence<'_> {
    fn drop(&mut self) {
        if self.own.is_some() {
            self.worker.private().aside.set(false);
            if self.worker.registry().is_spare(self.worker.place) {
                self.worker.registry().spares.able.increment();
            }
        }
    }
}

/// A flag that the thread which made it can wait for, in or out of a pool.
pub(crate) struct Event {
    /// ORDERING: released by `set` and acquired by `wait`.
    is_set: AtomicBool,
    parker: Arc<Parker>,
}

impl Event {
    pub(crate) fn new() -> Self {
        Self { is_set: AtomicBool::new(false), parker: Outsider::current().parker }
    }

    pub(crate) fn set(&self) {
        self.is_set.swap(true, Release);
        self.parker.unpark();
    }

    /// Waits for the flag and clears it. Any job at all may be what sets it, so a worker has a spare
    /// stand in, or else runs jobs itself.
    pub(crate) fn wait(&self) {
        let is_set = || self.is_set.load(Acquire);
        match Worker::current().filter(|worker| ptr::eq(&*worker.place.parker, &*self.parker)) {
            _ if is_set() => {}
            Some(worker) => {
                let _absence = worker.step_aside();
                worker.wait_for_event(&is_set);
            }
            None => super::wait::sleep_until(&self.parker, &is_set),
        }
        self.is_set.swap(false, Acquire);
    }
}
