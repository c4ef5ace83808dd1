//! What `compat/rayon-core` gives under rayon's names, where that is not simply ours: through these,
//! a caller from outside waits unless its pool says otherwise, and a pool reads the environment as
//! rayon does. They are not for any other use.

use crate::broadcast::{broadcast_in, spawn_broadcast_in};
use crate::context::{BroadcastContext, FnContext};
use crate::join::join_under;
use crate::launch::global;
use crate::pool::ThreadPoolBuilder;
pub use crate::pool::{CustomSpawn, DefaultSpawn, ThreadSpawn};
use crate::scheduler::{Destination, Entry, Registry, Worker};
use crate::scope::{Scope, ScopeFifo};
use crate::spawn::detach;

#[inline]
fn current_registry<'a>() -> &'a Registry {
    Worker::current().map_or_else(|| global::registry_for(true), Worker::registry)
}

/// Returns the number of threads in the current pool, or else in the global pool, which this starts.
#[inline]
pub fn current_num_threads() -> usize {
    current_registry().num_threads()
}

/// Runs `func` in the current pool, some time from now.
pub fn spawn<F>(func: F)
where
    F: FnOnce() + Send + 'static,
{
    detach(current_registry(), Destination::Lifo, func);
}

/// As [`spawn`], but the jobs that one worker spawns start oldest first.
pub fn spawn_fifo<F>(func: F)
where
    F: FnOnce() + Send + 'static,
{
    detach(current_registry(), Destination::Fifo, func);
}

/// Runs `op` on every thread of the current pool, and returns the results by thread index.
pub fn broadcast<OP, R>(op: OP) -> Vec<R>
where
    OP: Fn(BroadcastContext<'_>) -> R + Sync,
    R: Send,
{
    broadcast_in(current_registry(), op)
}

/// As [`broadcast`], but without waiting.
pub fn spawn_broadcast<OP>(op: OP)
where
    OP: Fn(BroadcastContext<'_>) + Send + Sync + 'static,
{
    spawn_broadcast_in(current_registry(), op);
}

/// A builder whose pool's `join` and scopes count as rayon's names.
pub fn builder() -> ThreadPoolBuilder {
    ThreadPoolBuilder::patched()
}

/// Runs two closures, perhaps in parallel, and returns both results.
#[inline(always)]
pub fn join<A, B, RA, RB>(oper_a: A, oper_b: B) -> (RA, RB)
where
    A: FnOnce() -> RA + Send,
    B: FnOnce() -> RB + Send,
    RA: Send,
    RB: Send,
{
    join_context(|_| oper_a(), |_| oper_b())
}

/// As [`join`], but tells each closure whether it left the calling thread's own course.
#[inline(always)]
pub fn join_context<A, B, RA, RB>(oper_a: A, oper_b: B) -> (RA, RB)
where
    A: FnOnce(FnContext) -> RA + Send,
    B: FnOnce(FnContext) -> RB + Send,
    RA: Send,
    RB: Send,
{
    join_under::<true, _, _, _, _>(oper_a, oper_b)
}

/// Makes a scope in which tasks can be spawned, and returns when all of them have finished.
pub fn scope<'scope, OP, R>(op: OP) -> R
where
    OP: FnOnce(&Scope<'scope>) -> R + Send,
    R: Send,
{
    Scope::enter((current_registry(), Entry::Patched), op)
}

/// As [`scope`], but `op` always runs on the calling thread.
pub fn in_place_scope<'scope, OP, R>(op: OP) -> R
where
    OP: FnOnce(&Scope<'scope>) -> R,
{
    Scope::run((current_registry(), Entry::Patched), op)
}

/// As [`scope`], but tasks start in the order they were spawned.
pub fn scope_fifo<'scope, OP, R>(op: OP) -> R
where
    OP: FnOnce(&ScopeFifo<'scope>) -> R + Send,
    R: Send,
{
    ScopeFifo::enter((current_registry(), Entry::Patched), op)
}

/// As [`in_place_scope`], but tasks start in the order they were spawned.
pub fn in_place_scope_fifo<'scope, OP, R>(op: OP) -> R
where
    OP: FnOnce(&ScopeFifo<'scope>) -> R,
{
    ScopeFifo::run((current_registry(), Entry::Patched), op)
}
