//! Where jobs from outside the pool arrive: a Treiber stack linked through the jobs themselves.

use super::job::Job;
use crate::deque::Word;
use crate::stack::Head;
use crate::sync::statistic::Statistic;

/// It is only ever emptied whole, so no thread follows a link that it does not own, and nothing
/// needs an epoch.
pub(super) struct Inbox {
    head: Head<()>,
    len: Statistic,
}

impl Inbox {
    pub(super) fn new() -> Self {
        Self { head: Head::new(), len: Statistic::default() }
    }

    #[inline]
    pub(super) fn push(&self, job: Job) {
        self.len.add(1);
        self.head.push(job.address(), |next| job.set_link(next));
    }

    /// Takes every job, and yields them oldest first.
    pub(super) fn take_all(&self) -> impl Iterator<Item = Job> {
        let (mut oldest, mut count) = (std::ptr::null_mut(), 0);
        // SAFETY: the swap made the chain this thread's.
        for job in unsafe { chain(self.head.take()) } {
            job.set_link(oldest);
            oldest = job.into_word();
            count += 1;
        }
        self.len.subtract(count);
        // SAFETY: these are the same jobs, linked the other way.
        unsafe { chain(oldest) }
    }

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.head.is_empty()
    }

    /// The number of jobs, which is exact while nobody pushes or takes.
    pub(super) fn len(&self) -> usize {
        self.len.get() as usize
    }
}

/// # Safety
///
/// `next` is null, or the first of a chain of jobs that the caller owns.
unsafe fn chain(mut next: Word) -> impl Iterator<Item = Job> {
    std::iter::from_fn(move || {
        // SAFETY: each job of the chain is taken once, and its link is read before it is handed on.
        let job = (!next.is_null()).then(|| unsafe { Job::from_word(next) })?;
        next = Head::follow(job.link());
        Some(job)
    })
}
