//! `join`: offer the second half, run the first, and take the second back.
//!
//! Only [`join`] is instantiated for each call site, so all else is in functions that are not generic.

use super::entry::Seat;
use super::group::Fork;
use super::job::{Awaited, Latch, StackJob};
use super::registry::Registry;
use super::unwind::{self, NoUnwind, Payload};
use super::wait::Wait;
use super::worker::Worker;
use crate::deque::Stopped;
use crate::sync::reached;

/// How many jobs on offer make another one pointless.
const PLENTY: i32 = 3;

/// Runs `a` here and `b` here or on a thief. `b` is told whether it ran as a job.
#[inline(always)]
pub(crate) fn join<A, B, RA, RB>(worker: Worker<'_>, a: A, b: B) -> (RA, RB)
where
    A: FnOnce() -> RA,
    B: FnOnce(bool) -> RB + Send,
    RB: Send,
{
    let second = StackJob::linked(b, worker.context().as_ptr().cast());
    // SAFETY: every path below takes the job back or waits for its latch, and none unwinds first.
    worker.offer(unsafe { second.job() });
    let first = match unwind::catch(a) {
        Ok(first) => first,
        // SAFETY: the job has been offered, and not taken back.
        Err(payload) => unsafe { first_panicked(worker, payload, &second) },
    };
    // A join's half is the newest job when its first half returns, or else that job is sealed.
    let is_back = match worker.forks().retract() {
        Ok(_) => true,
        Err(Stopped::AtFloor) => worker.is_back::<true>(second.latch()),
        Err(Stopped::Unbiased) => worker.is_back::<false>(second.latch()),
    };
    if !is_back {
        // SAFETY: the latch is set.
        return unsafe { was_stolen(first, &second) };
    }
    // SAFETY: the job came back unrun.
    (first, unsafe { second.take_code() }(false))
}

/// # Safety
///
/// `second` is the worker's innermost half, and is still on offer or stolen.
#[cold]
#[inline(never)]
unsafe fn first_panicked<B, RB>(worker: Worker<'_>, payload: Payload, second: &StackJob<B, RB>) -> !
where
    B: FnOnce(bool) -> RB + Send,
    RB: Send,
{
    worker.finish_half(second.latch());
    // SAFETY: `finish_half` returns when the job has run.
    abandon(payload, unsafe { second.take_result() })
}

/// # Safety
///
/// The latch of `second` is set.
#[cold]
#[inline(never)]
unsafe fn was_stolen<RA, B, RB>(first: RA, second: &StackJob<B, RB>) -> (RA, RB)
where
    B: FnOnce(bool) -> RB + Send,
    RB: Send,
{
    // SAFETY: the caller saw the latch set.
    both(Ok(first), unsafe { second.take_result() })
}

/// As `join`, for a thread without a place. Both closures are told that they ran as jobs.
#[cold]
#[inline(never)]
pub(crate) fn join_from_outside<A, B, RA, RB>(
    pool: fn() -> &'static Registry,
    a: A,
    b: B,
) -> (RA, RB)
where
    A: FnOnce(bool) -> RA + Send,
    B: FnOnce(bool) -> RB + Send,
    RA: Send,
    RB: Send,
{
    let registry = pool();
    let (first, second) = (StackJob::new(a), StackJob::new(b));
    // SAFETY: `join_jobs` does not unwind, and returns when both jobs have run.
    unsafe {
        join_jobs(registry, first.job(), second.job(), second.latch());
        both(first.take_result(), second.take_result())
    }
}

fn join_jobs(registry: &Registry, first: Awaited, second: Awaited, latch: Latch<'_>) {
    registry.enter(Seat::Any, move |_| {
        let Some(worker) = Worker::current() else {
            return registry.join_without_place(first, second);
        };
        second.0.set_link(worker.context().as_ptr().cast());
        worker.offer(second);
        first.run_here();
        worker.finish_half(latch);
    });
}

/// Returns both results, or resumes the first panic.
#[inline]
fn both<RA, RB>(first: Result<RA, Payload>, second: Result<RB, Payload>) -> (RA, RB) {
    match (first, second) {
        (Ok(first), Ok(second)) => (first, second),
        (Err(payload), other) => abandon(payload, other),
        (other, Err(payload)) => abandon(payload, other),
    }
}

#[cold]
#[inline(never)]
fn abandon<R>(payload: Payload, other: Result<R, Payload>) -> ! {
    unwind::discard(other);
    std::panic::resume_unwind(payload)
}

impl Worker<'_> {
    /// Returns whether this worker already offers as much as thieves can use.
    #[inline(always)]
    pub(crate) fn offers_plenty(self) -> bool {
        self.forks().offers(PLENTY)
    }

    /// Says that the running job was not worth stealing, so that this worker pauses before the next.
    pub(crate) fn regret_steal(self) {
        self.private().was_needless.set(true);
    }

    /// Lets in a thief that has asked. Long work that makes no `join` calls this now and then.
    #[inline]
    pub(crate) fn heed_thieves(self) {
        self.forks().heed();
    }

    #[inline(always)]
    fn offer(self, half: Awaited) {
        // The pop that follows will answer a thief that has asked.
        self.forks().push_unheeding(half.0.into_word());
        self.announce_fork();
    }

    /// Returns when the innermost join's half has run, here or elsewhere.
    fn finish_half(self, latch: Latch<'_>) {
        let half = match self.forks().retract() {
            Ok(index) => Some(self.retracted(index)),
            Err(stopped) => self.take_back(latch, stopped),
        };
        half.into_iter().for_each(Awaited::run_here);
    }

    fn retracted(self, index: u32) -> Awaited {
        // SAFETY: `retract` made the job at this index ours, and it is a half as it was not sealed.
        Awaited(unsafe { super::job::Job::from_word(self.forks().item(index)) })
    }

    /// `take_back`, with one entry for each way of stopping so that `join` need not keep track.
    #[cold]
    #[inline(never)]
    fn is_back<const AT_FLOOR: bool>(self, latch: Latch<'_>) -> bool {
        self.take_back(latch, if AT_FLOOR { Stopped::AtFloor } else { Stopped::Unbiased }).is_some()
    }

    /// Finishes a pop that `retract` began. Returns the half, or `None` once its latch is set.
    #[cold]
    #[inline(never)]
    fn take_back(self, latch: Latch<'_>, stopped: Stopped) -> Option<Awaited> {
        let guard = NoUnwind;
        let mut newest = self.sealed(self.forks().finish_pop(stopped));
        let half = loop {
            match newest {
                Some(job) if job.address() == latch.address() => break Some(Awaited(job)),
                // A yield ran the half, and this job belongs to an outer frame.
                Some(job) if latch.is_set() => {
                    self.push_fork(job);
                    break None;
                }
                // The first half spawned it into the enclosing scope, which this join does not need.
                Some(job) => match Fork::of(job) {
                    Fork::Task(task) => task.set_aside(),
                    Fork::Half(_) => unreachable!("an older half cannot outlast a stolen one"),
                },
                None => {
                    reached("join: stolen");
                    self.wait(Wait::Half(latch.address()), &|| latch.is_set());
                    break None;
                }
            }
            newest = self.pop_fork();
        };
        guard.defuse();
        half
    }
}
