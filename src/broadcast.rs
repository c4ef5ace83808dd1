//! Running a closure once on every thread of a pool.

use std::sync::Arc;

use crate::context::BroadcastContext;
use crate::launch::global;
use crate::scheduler::{Entry, Registry, detach};
use crate::scope::Scope;
use crate::spawn::admitted_job;

/// Runs `op` on every thread of the current pool, and returns the results by thread index.
///
/// A thread runs it when it has finished its own queued jobs, or while it waits, but not while it
/// is inside [`blocking`](crate::blocking). If an outside
/// caller is working in a thread's place at that moment, the caller runs it instead. All threads
/// start broadcasts in the same order.
///
/// ```
/// let indices = purloin::broadcast(|context| context.index());
/// assert!(indices.into_iter().eq(0..purloin::current_num_threads()));
/// ```
///
/// # Panics
///
/// If any call panics, one of the panics resumes when all calls have ended.
pub fn broadcast<OP, R>(op: OP) -> Vec<R>
where
    OP: Fn(BroadcastContext<'_>) -> R + Sync,
    R: Send,
{
    broadcast_in(global::current_registry(), op)
}

/// As [`broadcast`], but without waiting. Panics are treated as in [`spawn`](crate::spawn).
pub fn spawn_broadcast<OP>(op: OP)
where
    OP: Fn(BroadcastContext<'_>) + Send + Sync + 'static,
{
    spawn_broadcast_in(global::current_registry(), op);
}

pub(crate) fn broadcast_in<R: Send>(
    registry: &Registry,
    op: impl Fn(BroadcastContext<'_>) -> R + Sync,
) -> Vec<R> {
    let mut results: Vec<Option<R>> = (0..registry.num_threads()).map(|_| None).collect();
    let (op, mut slots) = (&op, results.iter_mut());
    Scope::run((registry, Entry::Install), |scope| {
        scope.spawn_on_each_thread(|| {
            let slot = slots.next().expect("there is a slot for each thread");
            move |_: &Scope<'_>, context: BroadcastContext<'_>| *slot = Some(op(context))
        });
    });
    results.into_iter().flatten().collect()
}

pub(crate) fn spawn_broadcast_in(
    registry: &Registry,
    op: impl Fn(BroadcastContext<'_>) + Send + Sync + 'static,
) {
    let (op, threads) = (Arc::new(op), registry.num_threads());
    let job_for = |index| {
        let op = op.clone();
        registry.admit();
        admitted_job(move || op(BroadcastContext::new(index, threads)))
    };
    detach::broadcast(registry, (0..threads).map(job_for).collect());
}
