//! The jobs that must run at one place.

use super::shared::Queue;
use crate::counter::Counter;
use crate::scheduler::job::Job;

/// A waiter runs broadcasts, and each may wait in turn. Inside this many, a waiter for related work
/// starts another only on the way to one that somebody waits for.
const DEEPEST: u32 = 32;
/// The link of a job that somebody waits for.
const AWAITED: *mut () = std::ptr::without_provenance_mut(1);

pub(crate) struct Broadcasts {
    jobs: Queue,
    awaited: Counter,
}

impl Broadcasts {
    pub(crate) fn new() -> Self {
        Self { jobs: Queue::new(), awaited: Counter::new() }
    }

    pub(crate) fn push(&self, job: Job, is_awaited: bool) {
        if is_awaited {
            job.set_link(AWAITED);
            self.awaited.increment();
        }
        self.jobs.push(job);
    }

    /// Returns whether there is a job for a thread that is inside `depth` broadcasts.
    #[inline]
    pub(crate) fn has_job(&self, depth: u32) -> bool {
        !self.jobs.is_empty() && (depth < DEEPEST || self.awaited.get() > 0)
    }

    /// Takes the oldest job. It finds one if more pushes than pops happened before the call.
    pub(crate) fn pop(&self) -> Option<Job> {
        let job = self.jobs.pop_surely()?;
        if job.link() == AWAITED {
            self.awaited.decrement();
        }
        Some(job)
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.jobs.is_empty()
    }

    pub(crate) fn len(&self) -> usize {
        self.jobs.len()
    }
}
