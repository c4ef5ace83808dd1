//! A queue that any thread may add to and take from, oldest first, and that can be swept.
//!
//! Jobs arrive on a stack. One thread at a time empties it, keeps the oldest, and moves the rest to
//! a deque, which everybody steals from. Nobody waits for that thread: they come away empty, and see
//! that the inbox is not.

use super::arrivals::{Arrivals, Batch, Glance};
use super::spent::{Debt, Spent};
use super::take_oldest;
use crate::deque::{Deque, OwnerEnd, Steal};
use crate::scheduler::job::Job;
use crate::sync::statistic::Statistic;
use crate::sync::{Acquire, CachePadded, Cell, fence, reached};

/// While a batch this long lasts, those who take from it keep off the line that pushers write.
const LONG_BATCH: u64 = 4;

/// What those who push write.
struct Door {
    arrivals: Arrivals,
    /// How many have ever come.
    count: Statistic,
}

/// Where in the order of arrival the jobs stand that the last sweep kept.
#[derive(Default)]
struct Survivors {
    /// For each, oldest first, how many came before it.
    ranks: Vec<u64>,
    /// How many had come in all. No later one has been dropped.
    end: u64,
}

pub(crate) struct Inbox {
    door: CachePadded<Door>,
    ready: Deque,
    /// How many jobs have ever left the stack.
    admitted: Statistic,
    /// How many jobs the last owner left in `ready`.
    batch: Statistic,
    /// How many jobs sweeps have handled since `ready` was last empty. Those that they dropped may
    /// have been newer than those that are left.
    swept: Statistic,
    /// How many of the first jobs had all gone at the last sweep.
    floor: Statistic,
    /// Only the owner touches this.
    survivors: Cell<Survivors>,
    debt: Debt,
    /// How many jobs had come when the last detached one had.
    detached: Statistic,
}

// SAFETY: the cell is reached only by the owner, as the deque's own are (D1).
unsafe impl Sync for Inbox {}

impl Inbox {
    pub(crate) fn new() -> Self {
        Self {
            door: CachePadded::new(Door { arrivals: Arrivals::new(), count: Statistic::default() }),
            ready: Deque::open(),
            admitted: Statistic::default(),
            batch: Statistic::default(),
            swept: Statistic::default(),
            floor: Statistic::default(),
            survivors: Cell::default(),
            debt: Debt::default(),
            detached: Statistic::default(),
        }
    }

    #[inline]
    pub(crate) fn push(&self, job: Job) {
        self.door.count.add(1);
        self.door.arrivals.push(job);
    }

    #[inline]
    fn glance(&self) -> Glance {
        match self.batch.get() >= LONG_BATCH && !self.ready.is_empty() {
            true => Glance::READY,
            false => self.door.arrivals.glance(),
        }
    }

    /// It misses no job that is on its way from the stack to the deque.
    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.glance().is_empty()
    }

    /// A guess, for a caller that would look properly before it slept.
    #[inline]
    pub(crate) fn seems_empty(&self) -> bool {
        self.batch.get() == 0 && self.admitted.get() == self.arrived()
    }

    /// Takes the oldest job, if `wanted` agrees while that job is here. It is `Empty` only if the
    /// inbox was.
    pub(crate) fn pop_if(&self, wanted: impl Fn() -> bool) -> Steal<Job> {
        let glance = self.glance();
        if glance.is_empty() {
            return Steal::Empty;
        }
        // SAFETY: the deque holds jobs, and a steal hands each out once.
        let steal = || take_oldest(&self.ready, &wanted).map(|it| unsafe { Job::from_word(it) });
        let mut job = glance.is_ready().then(steal).flatten();
        if !glance.is_ready() || self.ready.is_empty() {
            let is_ready = self.as_owner(glance, |ready, mut batch| {
                if job.is_none() && self.ready.is_empty() && batch.count > 0 && wanted() {
                    job = batch.next();
                }
                batch.for_each(|job| ready.push_unheeding(job.into_word()));
            });
            job = job.or_else(|| is_ready.then(steal)?);
        }
        job.map_or(Steal::Retry, Steal::Success)
    }

    /// As `push`, for a job that a worker may go on to block on: one that it has spawned into another
    /// pool, has left behind with its place, or is a future that it has woken.
    pub(crate) fn push_detached(&self, job: Job) {
        self.push(job);
        // ORDERING: pairs with the pushes that this one followed, so that their jobs are counted.
        fence(Acquire);
        self.detached.raise_to(self.arrived());
    }

    /// Returns whether such a job may still be here.
    pub(crate) fn has_detached(&self) -> bool {
        !self.has_passed(self.detached.get()) && !self.is_empty()
    }

    /// Call this when a ticket here may have been spent. Now and then it drops all that are.
    pub(crate) fn tidy(&self, spent: &Spent) {
        if self.debt.is_due(self.len()) {
            self.as_owner(self.glance(), |ready, batch| self.sweep(ready, batch, spent));
        }
    }

    fn sweep(&self, ready: OwnerEnd<'_>, batch: Batch, spent: &Spent) {
        reached("inbox: swept");
        self.swept.set(self.swept.get() + self.ready.len() as u64 + batch.count);
        let (last, end) = (self.survivors.take(), self.admitted.get() + batch.count);
        // SAFETY: the deque holds jobs, and a pop hands each out once.
        let older = std::iter::from_fn(|| ready.pop().map(|it| unsafe { Job::from_word(it) }));
        let jobs: Vec<_> = Vec::from_iter(older).into_iter().rev().chain(batch).collect();
        // Jobs leave oldest first, so these are the newest of all that were here.
        let newest_first = (last.end..end).rev().chain(last.ranks.into_iter().rev());
        let ranks = Vec::from_iter(newest_first.take(jobs.len())).into_iter().rev();
        let keep = |(job, rank)| {
            spent.filter(job).map(|job| (ready.push_unheeding(job.into_word()), rank).1)
        };
        let ranks: Vec<_> = jobs.into_iter().zip(ranks).filter_map(keep).collect();
        self.floor.set(ranks.first().copied().unwrap_or(end));
        self.survivors.set(Survivors { ranks, end });
    }

    /// Gives the arrivals to `code`, which does not unwind, unless another thread is the owner.
    /// Returns whether it did, and left jobs in the deque.
    fn as_owner(&self, glance: Glance, code: impl FnOnce(OwnerEnd<'_>, Batch)) -> bool {
        let Some((ownership, batch)) = self.door.arrivals.take_all(glance) else {
            reached("inbox: busy");
            return false;
        };
        // SAFETY: `ownership` is the proof of D1.
        let (ready, count) = (unsafe { self.ready.owner() }, batch.count);
        self.forget_sweeps(self.ready.len());
        code(ready, batch);
        ready.shrink();
        let left = self.ready.len();
        self.forget_sweeps(left);
        self.batch.set(left as u64);
        // ORDERING: pairs with `has_passed`, which must then count these among the ready.
        self.admitted.release(self.admitted.get() + count);
        ownership.leave(left > 0);
        left > 0
    }

    /// Only the owner may call this.
    #[inline]
    fn forget_sweeps(&self, ready: usize) {
        if ready == 0 && self.swept.get() != 0 {
            self.swept.set(0);
            self.survivors.take();
        }
    }

    /// The number of jobs, which is exact while nobody pushes or takes.
    pub(crate) fn len(&self) -> usize {
        self.arrived().saturating_sub(self.admitted.get()) as usize + self.ready.len()
    }

    /// How many jobs have ever come.
    pub(crate) fn arrived(&self) -> u64 {
        self.door.count.get()
    }

    /// Returns whether the first `count` jobs that came have gone. After a sweep it may say so late:
    /// at the next one, or when the jobs that were kept have gone too.
    #[inline]
    pub(crate) fn has_passed(&self, count: u64) -> bool {
        count == 0
            || self.floor.get() >= count
            || self.admitted.acquire() >= count + self.ready.len() as u64 + self.swept.get()
    }
}
