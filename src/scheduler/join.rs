//! `join`: offer the second half, run the first, and take the second back.
//!
//! Only [`join`] is instantiated for each call site, so all else is in functions that are not generic.

use std::time::Duration;

use super::group::Fork;
use super::job::unwind::{self, NoUnwind, Payload};
use super::job::{Awaited, Job, Latch, StackJob};
use super::observe::status::{Stacked, WaitKind};
use super::queues::Verdict;
use super::run::{self, Found};
use super::search;
use super::wait::{self, Wait};
use super::worker::Worker;
use crate::deque::Stopped;
use crate::sync::{Spin, barrier, reached};

/// How many jobs on offer make another one pointless.
const PLENTY: i32 = 3;
/// How long a waiter leaves its thief alone. To look for work there would slow a thief that is about
/// to finish, and to take some costs as much as this.
const GRACE: Duration = Duration::from_micros(2);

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
    offer(worker, unsafe { second.job() });
    let first = match unwind::catch(a) {
        Ok(first) => first,
        // SAFETY: the job has been offered, and not taken back.
        Err(payload) => unsafe { first_panicked(worker, payload, &second) },
    };
    // A join's half is the newest job when its first half returns, or else that job is sealed.
    let came_back = match worker.queues().main().retract() {
        Ok(_) => true,
        Err(Stopped::AtFloor) => is_back::<true>(worker, second.latch()),
        Err(Stopped::Unbiased) => {
            worker.queues().main().keeps_item() || is_back_unbiased(worker, second.latch())
        }
    };
    if !came_back {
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
    finish_half(worker, second.latch());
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

/// As `join`, for closures that are jobs already. Both are told that they ran as jobs.
pub(super) fn of_jobs(worker: Worker<'_>, first: Awaited, second: Awaited, latch: Latch<'_>) {
    second.0.set_link(worker.context().as_ptr().cast());
    offer(worker, second);
    first.run_here();
    finish_half(worker, latch);
}

/// Returns both results, or resumes the first panic.
#[inline]
pub(super) fn both<RA, RB>(first: Result<RA, Payload>, second: Result<RB, Payload>) -> (RA, RB) {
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

/// Returns whether this worker already offers as much as thieves can use.
#[inline(always)]
pub(crate) fn offers_plenty(worker: Worker<'_>) -> bool {
    worker.queues().main().offers(PLENTY)
}

/// Says that the running job was not worth stealing, so that this worker pauses before the next.
pub(crate) fn regret_steal(worker: Worker<'_>) {
    worker.private().was_needless.set(true);
}

/// Lets in a thief that has asked. Long work that makes no `join` calls this now and then.
#[inline]
pub(crate) fn heed_thieves(worker: Worker<'_>) {
    worker.queues().main().heed();
}

#[inline(always)]
fn offer(worker: Worker<'_>, half: Awaited) {
    // The pop that follows will answer a thief that has asked.
    worker.queues().main().push_unheeding(half.0.into_word());
    worker.announce_fork();
}

/// Returns when the innermost join's half has run, here or elsewhere.
fn finish_half(worker: Worker<'_>, latch: Latch<'_>) {
    let main = worker.queues().main();
    let half = match main.retract() {
        // SAFETY: `retract` made the job at this index ours, and it is a half as it was not sealed.
        Ok(index) => Some(Awaited(unsafe { Job::from_word(main.item(index)) })),
        Err(stopped) => take_back(worker, latch, stopped),
    };
    if let Some(half) = half {
        half.run_here();
    }
}

/// A fenced pop comes here when it takes the last job, follows a steal, or ends a long run with
/// neither. After such a run the pushes are spared their fence, until the oldest fork's frame ends.
#[cold]
#[inline(never)]
fn is_back_unbiased(worker: Worker<'_>, latch: Latch<'_>) -> bool {
    let (place, is_quiet) = (worker.place, worker.queues().main().is_quiet());
    if is_quiet && !barrier::is_ready() && place.queues.starts_with_fork() {
        place.sleeper.bell.lift_fence();
    }
    is_back::<false>(worker, latch)
}

/// `take_back`, with one entry for each way of stopping so that `join` need not keep track.
#[cold]
#[inline(never)]
fn is_back<const AT_FLOOR: bool>(worker: Worker<'_>, latch: Latch<'_>) -> bool {
    take_back(worker, latch, if AT_FLOOR { Stopped::AtFloor } else { Stopped::Unbiased }).is_some()
}

/// Finishes a pop that `retract` began. Returns the half, or `None` once its latch is set.
#[cold]
#[inline(never)]
fn take_back(worker: Worker<'_>, latch: Latch<'_>, stopped: Stopped) -> Option<Awaited> {
    let guard = NoUnwind;
    // Any job on top of the half has sealed the deque, and so stops the pop at the floor.
    let half = if stopped == Stopped::AtFloor && worker.takes_any_job() {
        run_jobs_on_top(worker, latch)
    } else {
        dig_out(worker, latch, stopped)
    };
    worker.end_frame();
    if half.is_none() {
        wait_for_thief(worker, latch);
    }
    guard.defuse();
    half.map(Awaited)
}

/// Under `Waiting::Any`, a join runs the jobs that its first half left on top of the second.
fn run_jobs_on_top(worker: Worker<'_>, latch: Latch<'_>) -> Option<Job> {
    while !latch.is_set() {
        match search::newest(worker)? {
            Found::Fork(job, _) if job.address() == latch.address() => return Some(job),
            found => _ = run::nested(worker, found, Some(Stacked::AnyRule)),
        }
    }
    None
}

/// Under `Waiting::Related`, it leaves them queued.
#[inline]
fn dig_out(worker: Worker<'_>, latch: Latch<'_>, stopped: Stopped) -> Option<Job> {
    worker.take_fork(Some(stopped), |job, _| {
        if job.address() == latch.address() {
            Verdict::Take(job)
        } else if Fork::is_task(&job) && !latch.is_set() {
            // The first half spawned it into the enclosing scope, which this join does not need.
            Verdict::Skip(job)
        } else {
            // A yield ran the half, and this job belongs to an outer frame.
            Verdict::Stop(job)
        }
    })
}

#[inline(never)]
fn wait_for_thief(worker: Worker<'_>, latch: Latch<'_>) {
    reached("join: stolen");
    if !Spin::tightly(GRACE, || latch.is_set()) {
        wait::as_worker(
            worker,
            Wait::Work(WaitKind::Join, latch.address(), worker.registry()),
            &|| latch.is_set(),
        );
    }
}
