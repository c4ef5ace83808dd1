//! What tasks need from a worker: a cancellation flag, a stand-in, and a way to wait for an event.

use std::ptr;

use super::job::Job;
use super::wait::{Outsider, Wait};
use super::worker::Worker;
use crate::sync::{Acquire, Arc, AtomicBool, Parker, Release};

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
        if !was_aside {
            spares.blocked.increment();
            // To the sleep protocol, the vacancy is one more idle worker.
            self.registry().last_scan(self.place);
        }
        let is_covered = spares.blocked.get() <= spares.cap() && !self.registry().is_threadless();
        Absence { worker: self, was_aside, is_covered }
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
    /// stand in, or else runs every job itself.
    pub(crate) fn wait(&self) {
        let is_set = || self.is_set.load(Acquire);
        match Worker::current().filter(|worker| ptr::eq(&*worker.place.parker, &*self.parker)) {
            _ if is_set() => {}
            Some(worker) => {
                let absence = worker.step_aside();
                worker.wait(if absence.is_covered { Wait::Event } else { Wait::Anything }, &is_set);
            }
            None => super::wait::sleep_until(&self.parker, &is_set),
        }
        self.is_set.swap(false, Acquire);
    }
}
