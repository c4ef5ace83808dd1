//! A queue that any thread may add to and take from, oldest first, and that can be swept.
//!
//! Jobs arrive on a stack. One thread at a time empties it, keeps the oldest, and moves the rest to
//! a deque, which everybody steals from. Nobody waits for that thread: they come away empty, and see
//! that the injector is not.

use super::arrivals::{self, Arrivals, Batch, Head};
use super::spent::{Spent, SweepTimer};
use super::take_oldest;
use crate::counter::Counter;
use crate::deque::{Deque, OwnerEnd, Steal};
use crate::scheduler::job::Job;
use crate::sync::statistic::Statistic;
use crate::sync::{CachePadded, reached};

/// While a batch this long lasts, those who take from it keep off the line that pushers write.
const LONG_BATCH: u64 = 4;

/// What those who push write.
struct Entrance {
    arrivals: Arrivals,
    /// How many jobs have ever come. Only `len` reads it.
    count: Statistic,
    /// How many of the jobs here a worker has detached. It rises before the push.
    detached: Counter,
}

pub(crate) struct Injector {
    entrance: CachePadded<Entrance>,
    ready: Deque,
    /// How many jobs have ever left the stack. Only `len` reads it.
    moved: Statistic,
    /// How many jobs the last owner left in `ready`. It only chooses which line to read first.
    last_batch: Statistic,
    sweeps: SweepTimer,
}

impl Injector {
    pub(crate) fn new() -> Self {
        Self {
            entrance: CachePadded::new(Entrance {
                arrivals: Arrivals::new(),
                count: Statistic::default(),
                detached: Counter::new(),
            }),
            ready: Deque::open(),
            moved: Statistic::default(),
            last_batch: Statistic::default(),
            sweeps: SweepTimer::default(),
        }
    }

    #[inline]
    pub(crate) fn push(&self, job: Job) {
        self.entrance.count.add(1);
        self.entrance.arrivals.push(job, false);
    }

    /// As `push`, for a job that a worker may go on to block on: one that it has spawned into another
    /// pool or left behind with its place, or a future that it has woken.
    pub(crate) fn push_detached(&self, job: Job) {
        self.entrance.count.add(1);
        self.entrance.detached.increment();
        self.entrance.arrivals.push(job, true);
    }

    /// Returns whether a job from `push_detached` is here.
    pub(crate) fn has_detached(&self) -> bool {
        self.entrance.detached.get() > 0
    }

    #[inline]
    fn head(&self) -> Head {
        if self.last_batch.get() >= LONG_BATCH && !self.ready.is_empty() {
            return Head::READY;
        }
        self.entrance.arrivals.head()
    }

    /// It misses no job that is on its way from the stack to the deque.
    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.head().is_empty()
    }

    /// Takes the oldest job, if `wanted` agrees while that job is here. It is `Empty` only if the
    /// injector was.
    pub(crate) fn pop_if(&self, wanted: impl Fn() -> bool) -> Steal<Job> {
        let head = self.head();
        if head.is_empty() {
            return Steal::Empty;
        }
        // SAFETY: the deque holds jobs, and a steal hands each out once.
        let steal = || take_oldest(&self.ready, &wanted).map(|it| unsafe { Job::from_word(it) });
        let mut job = if head.is_ready() { steal() } else { None };
        if !head.is_ready() || self.ready.is_empty() {
            let is_ready = self.as_owner(head, |ready, mut batch| {
                if job.is_none() && self.ready.is_empty() && batch.count > 0 && wanted() {
                    job = batch.next();
                }
                for later in batch {
                    ready.push_unheeding(later.into_word());
                }
            });
            if job.is_none() && is_ready {
                job = steal();
            }
        }
        let Some(job) = job else { return Steal::Retry };
        self.note_leaving(&job);
        Steal::Success(job)
    }

    #[inline]
    fn note_leaving(&self, job: &Job) {
        if arrivals::is_flagged(job) {
            self.entrance.detached.decrement();
        }
    }

    /// Call this when a ticket here may have been spent. Now and then it drops all that are.
    pub(crate) fn tidy(&self, spent: &Spent) {
        if self.sweeps.is_due(self.len()) {
            self.as_owner(self.head(), |ready, batch| self.sweep(ready, batch, spent));
        }
    }

    fn sweep(&self, ready: OwnerEnd<'_>, batch: Batch, spent: &Spent) {
        reached("injector: swept");
        // SAFETY: the deque holds jobs, and a pop hands each out once.
        let older = std::iter::from_fn(|| ready.pop().map(|it| unsafe { Job::from_word(it) }));
        for job in Vec::from_iter(older).into_iter().rev().chain(batch) {
            if job.is_spent() {
                self.note_leaving(&job);
                spent.discard(job);
            } else {
                ready.push_unheeding(job.into_word());
            }
        }
    }

    /// Gives the arrivals to `code`, which does not unwind, unless another thread is the owner.
    /// Returns whether it did, and left jobs in the deque.
    fn as_owner(&self, head: Head, code: impl FnOnce(OwnerEnd<'_>, Batch)) -> bool {
        let Some((ownership, batch)) = self.entrance.arrivals.take_all(head) else {
            reached("injector: busy");
            return false;
        };
        // SAFETY: `ownership` is the proof of D1.
        let (ready, count) = (unsafe { self.ready.owner() }, batch.count);
        code(ready, batch);
        ready.shrink();
        let left = self.ready.len();
        self.last_batch.set(left as u64);
        self.moved.set(self.moved.get() + count);
        ownership.leave(left > 0);
        left > 0
    }

    /// The number of jobs, which is exact while nobody pushes or takes.
    pub(crate) fn len(&self) -> usize {
        self.entrance.count.get().saturating_sub(self.moved.get()) as usize + self.ready.len()
    }
}
