//! What tasks need from a worker: a cancellation flag, a stand-in, and a way to wait for an event.

use std::ptr;

use super::job::Job;
use super::search::Found;
use super::wait::{Outsider, Wait};
use super::worker::Worker;
use crate::sync::{Acquire, Arc, AtomicBool, Parker, Release};

/// A job that runs inside a wait may wait in turn, so a backlog of such jobs would overflow the
/// stack. This many waits on one stack run any job.
const OPEN_WAITS: u32 = 64;
/// Up to this many run the jobs that their worker detached, newest first. Deeper ones run none.
const WORKING_WAITS: u32 = 2 * OPEN_WAITS;

impl<'pool> Worker<'pool> {
    /// Returns whether the task that the running code belongs to has been cancelled.
    #[inline]
    pub(crate) fn is_cancelled(self) -> bool {
        // SAFETY: the context is live, so the `run_as_task` call that lent the flag has not returned.
        // ORDERING: pairs with the store in `Task::cancel`.
        unsafe { self.context().cancel().as_ref() }.is_some_and(|flag| flag.load(Acquire))
    }

    /// Takes the newest job that this worker detached, if it was given `mark`.
    pub(crate) fn pop_marked(self, mark: *const ()) -> Option<Job> {
        let job = self.pop_lifo()?;
        if job.link().cast_const() == mark {
            return Some(job);
        }
        self.registry().submit(job, super::submit::Lane::Lifo);
        None
    }

    /// Lets a spare thread stand in for this worker while the result lives.
    pub(crate) fn step_aside(self) -> Absence<'pool> {
        let was_aside = self.private().aside.replace(true);
        let spares = &self.registry().spares;
        let blocked = if was_aside { spares.blocked.get() } else { spares.blocked.increment() };
        if !was_aside {
            // To the sleep protocol, the vacancy is one more idle worker.
            self.registry().last_scan(self.place);
        }
        let is_covered = blocked <= spares.cap() && !self.registry().is_threadless();
        Absence { worker: self, was_aside, is_covered }
    }

    /// Waits for something that any job may bring about, with no spare to run those jobs.
    fn wait_uncovered(self, done: &dyn Fn() -> bool) {
        let waits = &self.private().uncovered_waits;
        let below = waits.replace(waits.get() + 1);
        if below < OPEN_WAITS {
            self.wait(Wait::Anything, done);
        } else {
            let own_job = || (below < WORKING_WAITS && !done()).then(|| self.pop_lifo())?;
            std::iter::from_fn(own_job).for_each(|job| self.run(Found::Detached(job)));
            self.wait(Wait::Event, done);
        }
        waits.set(below);
    }
}

/// See [`Worker::step_aside`].
pub(crate) struct Absence<'pool> {
    worker: Worker<'pool>,
    was_aside: bool,
    /// Whether a spare is available.
    is_covered: bool,
}

impl Drop for Absence<'_> {
    fn drop(&mut self) {
        if !self.was_aside {
            self.worker.private().aside.set(false);
            self.worker.registry().spares.blocked.decrement();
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
                let absence = worker.step_aside();
                if absence.is_covered {
                    worker.wait(Wait::Event, &is_set);
                } else {
                    worker.wait_uncovered(&is_set);
                }
            }
            None => super::wait::sleep_until(&self.parker, &is_set),
        }
        self.is_set.swap(false, Acquire);
    }
}
