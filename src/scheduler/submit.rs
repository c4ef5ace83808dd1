//! Queueing jobs that carry no lineage.

use super::job::Job;
use super::place::ANOTHER_POOL;
use super::registry::Registry;
use super::unwind::{self, Payload};
use super::worker::{Worker, take_oldest};
use crate::sync::{Relaxed, SeqCst, fence};

/// Which queue a job goes to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Lane {
    /// The submitting worker runs it before its older jobs.
    Lifo,
    /// The submitting worker runs it after its older jobs.
    Fifo,
    /// The next worker that is between jobs runs it.
    Urgent,
    /// A worker of another pool waits for it, so workers that wait on other pools run it too.
    Call,
    /// Only the holder of this place runs it, even while it waits.
    Place(usize),
}

impl Registry {
    /// Queues a job and wakes a worker for it. The pool cannot end meanwhile, and if it has ended,
    /// the caller is a worker that will run what it queues.
    #[inline]
    pub(super) fn submit(&self, job: Job, lane: Lane) {
        let worker = Worker::current_in(self);
        match (lane, worker) {
            (Lane::Call, _) => return self.submit_call(job),
            (Lane::Urgent, _) => {
                self.urgent.push(job);
                return self.notify();
            }
            (Lane::Place(index), _) => return self.submit_at(index, job, worker),
            (Lane::Lifo, Some(worker)) => worker.owner(|it| &it.lifo).push(job.into_word()),
            (Lane::Fifo, Some(worker)) => worker.owner(|it| &it.fifo).push(job.into_word()),
            (_, None) => {
                self.inbox.push(job);
                return self.notify();
            }
        }
        worker.into_iter().for_each(Worker::announce_detached);
    }

    /// Counts a job as waiting, whatever the limit.
    #[inline]
    pub(crate) fn admit(&self) {
        if self.config.max_queued.is_some() {
            self.admitted.increment();
        }
    }

    /// As `admit`, unless the limit has been reached.
    #[inline]
    pub(crate) fn try_admit(&self) -> bool {
        self.config.max_queued.is_none_or(|limit| self.admitted.increment_below(limit).is_some())
    }

    /// Undoes `admit`, because the job has started or never will.
    #[inline]
    pub(crate) fn discharge(&self) {
        if self.config.max_queued.is_some() {
            self.admitted.decrement();
        }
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
        self.notify();
        self.wake_all_from(ANOTHER_POOL);
    }

    fn submit_at(&self, index: usize, job: Job, submitter: Option<Worker<'_>>) {
        let place = self.place(index);
        place.broadcasts.push(job);
        self.rouse(place);
        // Jobs outlive the handle, and so may outlast the place's thread. Then another steps in.
        // ORDERING: `rouse` and `dismiss_caller` both write the place's occupancy, which orders the
        // flag before this load or the job before the last look there.
        let is_dismissed = index == 0 && self.dismissed.load(Relaxed);
        let heir = match submitter {
            _ if is_dismissed && self.num_threads() > 1 && !self.has_ended() => self.place(1),
            Some(worker) if (is_dismissed || self.has_ended()) && worker.index() != index => {
                worker.place
            }
            _ => return,
        };
        while let Some(job) = place.broadcasts.pop_surely() {
            heir.broadcasts.push(job);
            self.rouse(heir);
        }
    }
}

impl Worker<'_> {
    /// Notes that the calling worker starts an admitted job. The scheduler's own errands are not.
    #[inline]
    pub(crate) fn start_admitted() {
        if let Some(worker) = Self::current() {
            worker.place.tally.jobs.bump();
            worker.registry().discharge();
        }
    }

    /// Call this after a push to a deque of detached jobs.
    fn announce_detached(self) {
        // ORDERING: pairs with the fence in `see_pushes`: either that scan sees the job, or this
        // thread sees that the place is no longer loud.
        fence(SeqCst);
        self.registry().loud.insert(self.index());
        self.registry().notify();
    }

    /// Takes the newest job that this worker detached, if its mark is `wanted`.
    pub(crate) fn pop_marked(self, wanted: impl FnOnce(*const ()) -> bool) -> Option<Job> {
        let job = self.pop_lifo()?;
        if wanted(job.link()) {
            return Some(job);
        }
        self.registry().submit(job, Lane::Lifo);
        None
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
