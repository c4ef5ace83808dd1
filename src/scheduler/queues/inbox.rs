//! A queue that any thread may add to and take from, oldest first, and that can be swept.
//!
//! Jobs arrive on a Treiber stack that is linked through the jobs themselves. One thread at a time
//! empties it whole into a deque, which everybody steals from. Nobody waits for that thread: they
//! come away empty, and see that the inbox is not.

use super::spent::{Debt, Spent};
use super::take_oldest;
use crate::deque::{Deque, OwnerEnd, Word};
use crate::scheduler::job::Job;
use crate::stack::Head;
use crate::sync::statistic::Statistic;
use crate::sync::{Acquire, AtomicUsize, CachePadded, Relaxed, Release, fence, reached};

/// After a batch this large, the deque's ring is worth shrinking.
const LARGE: usize = 512;

/// What those who push write.
struct Arrivals {
    /// It is only ever emptied whole, so no thread follows a link that it does not own, and nothing
    /// needs an epoch.
    head: Head<()>,
    /// How many have ever come.
    count: Statistic,
}

pub(crate) struct Inbox {
    arrivals: CachePadded<Arrivals>,
    ready: Deque,
    /// Odd while a thread is the owner of `ready`, and may have jobs in its hands.
    ///
    /// ORDERING: acquired and released, to hand the deque from owner to owner (D1).
    moves: AtomicUsize,
    /// How many jobs have ever left the stack.
    admitted: Statistic,
    /// How many jobs `ready` held after the last move.
    batch: Statistic,
    debt: Debt,
    /// How many jobs the workers of other pools have detached here, and how many are known to be gone.
    detached: AtomicUsize,
    detached_gone: AtomicUsize,
}

impl Inbox {
    pub(crate) fn new() -> Self {
        Self {
            arrivals: CachePadded::new(Arrivals { head: Head::new(), count: Statistic::default() }),
            ready: Deque::open(),
            moves: AtomicUsize::new(0),
            admitted: Statistic::default(),
            batch: Statistic::default(),
            debt: Debt::default(),
            detached: AtomicUsize::new(0),
            detached_gone: AtomicUsize::new(0),
        }
    }

    #[inline]
    pub(crate) fn push(&self, job: Job) {
        self.arrivals.count.add(1);
        self.arrivals.head.push(job.address(), |next| job.set_link(next));
    }

    /// Takes the oldest job, if `wanted` agrees while that job is here.
    pub(crate) fn pop_if(&self, wanted: impl Fn() -> bool) -> Option<Job> {
        if self.ready.is_empty() && !self.arrivals.head.is_empty() {
            self.as_owner(|ready| self.admit_arrivals(ready, Some));
        }
        let word = take_oldest(&self.ready, wanted)?;
        if self.batch.get() as usize > LARGE && self.ready.is_empty() {
            self.as_owner(OwnerEnd::shrink);
        }
        // SAFETY: the deque holds jobs, and a steal hands each out once.
        Some(unsafe { Job::from_word(word) })
    }

    pub(crate) fn pop(&self) -> Option<Job> {
        let job = self.pop_if(|| true)?;
        // ORDERING: pairs with `push_detached`, so the jobs that it has counted are seen here.
        let detached = self.detached.load(Acquire);
        if detached != self.detached_gone.load(Relaxed) && self.is_empty() {
            self.detached_gone.store(detached, Relaxed);
        }
        Some(job)
    }

    /// As `push`, for a worker of another pool, which may go on to block on the job.
    pub(crate) fn push_detached(&self, job: Job) {
        self.push(job);
        self.detached.fetch_add(1, Release);
    }

    /// Returns whether the inbox has had jobs ever since such a push.
    pub(crate) fn has_detached(&self) -> bool {
        self.detached.load(Relaxed) != self.detached_gone.load(Relaxed) && !self.is_empty()
    }

    /// Call this when a ticket here may have been spent. Now and then it drops all that are.
    pub(crate) fn tidy(&self, spent: &Spent) {
        if self.debt.is_due(self.len()) {
            self.as_owner(|ready| {
                reached("inbox: swept");
                // SAFETY: the deque holds jobs, and a pop hands each out once.
                let jobs =
                    std::iter::from_fn(|| ready.pop().map(|it| unsafe { Job::from_word(it) }));
                let kept: Vec<_> = jobs.filter_map(|job| spent.filter(job)).collect();
                kept.into_iter().rev().for_each(|job| ready.push_unheeding(job.into_word()));
                self.admit_arrivals(ready, |job| spent.filter(job));
            });
        }
    }

    /// Runs `code`, which does not unwind, unless another thread is the owner.
    fn as_owner<'a>(&'a self, code: impl FnOnce(OwnerEnd<'a>)) {
        if self.moves.fetch_or(1, Acquire) % 2 == 1 {
            return reached("inbox: busy");
        }
        // ORDERING: pairs with the fence in `is_empty`. Whoever misses a job that `code` has in
        // hand sees that `moves` has changed.
        fence(Release);
        // SAFETY: the odd count makes this thread the owner.
        code(unsafe { self.ready.owner() });
        self.batch.set(self.ready.len() as u64);
        // loom cannot order a plain store after a loser's `fetch_or`.
        self.moves.fetch_add(1, Release);
    }

    fn admit_arrivals(&self, ready: OwnerEnd<'_>, keep: impl FnMut(Job) -> Option<Job>) {
        let (mut oldest, mut count) = (std::ptr::null_mut(), 0);
        // SAFETY: the swap made the chain this thread's.
        for job in unsafe { chain(self.arrivals.head.take()) } {
            job.set_link(oldest);
            oldest = job.into_word();
            count += 1;
        }
        // SAFETY: these are the same jobs, linked the other way.
        let jobs = unsafe { chain(oldest) };
        jobs.filter_map(keep).for_each(|job| ready.push_unheeding(job.into_word()));
        self.admitted.set(self.admitted.get() + count);
    }

    /// It misses no job that is on its way from the stack to the deque.
    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        let moves = self.moves.load(Acquire);
        moves % 2 == 0 && self.ready.is_empty() && self.arrivals.head.is_empty() && {
            // ORDERING: pairs with the fence in `as_owner`.
            fence(Acquire);
            self.moves.load(Relaxed) == moves
        }
    }

    /// The number of jobs, which is exact while nobody pushes or takes.
    pub(crate) fn len(&self) -> usize {
        self.arrived().saturating_sub(self.admitted.get()) as usize + self.ready.len()
    }

    /// How many jobs have ever come.
    pub(crate) fn arrived(&self) -> u64 {
        self.arrivals.count.get()
    }

    /// Returns whether the first `count` jobs that came have gone.
    #[inline]
    pub(crate) fn has_passed(&self, count: u64) -> bool {
        count == 0 || self.admitted.get() >= count + self.ready.len() as u64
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
