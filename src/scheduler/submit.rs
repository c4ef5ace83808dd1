//! Queueing jobs that carry no lineage.

use std::ptr;

use super::job::Job;
use super::registry::Registry;
use super::unwind::{self, Payload};
use super::worker::{Worker, take_oldest};
use crate::sync::{Relaxed, SeqCst, fence};

/// What a worker that waits on another pool is parked on.
pub(super) const ANOTHER_POOL: *mut () = ptr::without_provenance_mut(1);

/// Which queue a job goes to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Lane {
    /// The submitting worker runs it before its older jobs.
    Lifo,
    /// The submitting worker runs it after its older jobs.
    Fifo,
    /// A worker of another pool waits for it, so workers that wait on other pools run it too.
    Call,
    /// Only the holder of this place runs it, even while it waits.
    Place(usize),
}

impl Registry {
    /// Queues a job and wakes a worker for it. The pool has not ended, and cannot meanwhile.
    #[inline]
    pub(super) fn submit(&self, job: Job, lane: Lane) {
        let worker = Worker::current_in(self);
        match (lane, worker) {
            (Lane::Call, _) => return self.submit_call(job),
            (Lane::Place(index), _) => {
                self.place(index).broadcasts.push(job);
                return self.rouse(self.place(index));
            }
            (Lane::Lifo, Some(worker)) => worker.owner(|it| &it.lifo).push(job.into_word()),
            (Lane::Fifo, Some(worker)) => worker.owner(|it| &it.fifo).push(job.into_word()),
            (_, None) => {
                self.inbox.push(job);
                return self.notify();
            }
        }
        worker.into_iter().for_each(Worker::announce_detached);
    }

    /// Runs the user's part of a detached job, and passes a panic to the current pool's handler.
    #[inline]
    pub(crate) fn contain(code: impl FnOnce()) {
        if let Err(payload) = unwind::catch(code) {
            Self::report(payload);
        }
    }

    #[cold]
    fn report(payload: Payload) {
        // The panic hook has reported it already, so without a handler there is nothing left to do.
        match Worker::current().and_then(|worker| worker.registry().config.handlers.panic.as_ref())
        {
            Some(handler) => unwind::catch(|| handler(payload)).unwrap_or_else(unwind::discard),
            None => unwind::discard(payload),
        }
    }

    fn submit_call(&self, job: Job) {
        self.calls.push(job);
        // ORDERING: the fence in `notify` also pairs with the one in `Worker::park_in_wait`.
        self.notify();
        if self.parked_waiters.load(Relaxed) > 0 {
            for place in self.all_places() {
                place.wake_from(ANOTHER_POOL);
            }
        }
    }
}

impl Worker<'_> {
    /// Call this after a push to a deque of detached jobs.
    fn announce_detached(self) {
        // ORDERING: pairs with the fence in `see_pushes`: either that scan sees the job, or this
        // thread sees that the place is no longer loud.
        fence(SeqCst);
        self.registry().loud.insert(self.index());
        self.registry().notify();
    }

    /// Takes the whole inbox. Returns the oldest job, and leaves the rest here to be stolen.
    pub(super) fn open_inbox(self) -> Option<Job> {
        let inbox = &self.registry().inbox;
        if inbox.is_empty() {
            return None;
        }
        let mut jobs = inbox.take_all();
        // Jobs from an earlier batch go first.
        let oldest = take_oldest(&self.place.fifo).or_else(|| jobs.next());
        let fifo = self.owner(|place| &place.fifo);
        if jobs.map(|job| fifo.push_unheeding(job.into_word())).count() > 0 {
            self.announce_detached();
        }
        oldest
    }

    /// Moves this place's detached jobs to the inbox, because its holder is leaving.
    #[inline]
    pub(super) fn return_detached(self) {
        if !(self.place.lifo.is_empty() && self.place.fifo.is_empty()) {
            while let Some(job) = self.pop_lifo().or_else(|| take_oldest(&self.place.fifo)) {
                self.registry().inbox.push(job);
            }
            self.registry().notify();
        }
    }
}
