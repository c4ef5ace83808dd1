//! Lock-safe waiting for one part of a program.

use crate::scheduler::isolation;

/// Runs `op` so that a lock can be held across the parallel calls inside it, in any pool.
///
/// Under [`Waiting::Any`](crate::Waiting::Any), as in rayon, a thread that waits for a parallel call
/// starts other jobs meanwhile. If one of those takes a lock that the thread holds, the program
/// deadlocks. Inside `op`, and in all that it waits for on any thread, waits follow
/// [`Waiting::Related`](crate::Waiting::Related) instead, so they start no such job.
///
/// ```
/// use purloin::prelude::*;
/// use purloin::{ThreadPoolBuilder, Waiting};
/// use std::sync::Mutex;
///
/// let pool = ThreadPoolBuilder::new().waiting(Waiting::Any).build()?;
/// let total = Mutex::new(0u64);
/// pool.install(|| {
///     (0..100).into_par_iter().for_each(|_| {
///         let mut total = total.lock().unwrap();
///         *total += purloin::isolate(|| (1..=100u64).into_par_iter().sum::<u64>());
///     });
/// });
/// assert_eq!(total.into_inner().unwrap(), 505_000);
/// # Ok::<(), purloin::ThreadPoolBuildError>(())
/// ```
///
/// `op` runs on the calling thread. The jobs that it [spawns](crate::spawn) are not isolated, since
/// it does not wait for them. The tasks and futures that it makes are. An older task is isolated only in
/// the waits that it begins after `op` has joined or awaited it, so make a task inside `isolate` if you
/// will join it under a lock. If `op` builds or drops a pool with `use_current_thread`, or calls `fork()`,
/// what follows is not isolated.
///
/// As under `Waiting::Related`, a spare thread may run a job if the pool stalls meanwhile. That
/// thread's [index](crate::current_thread_index) is past the pool's size.
pub fn isolate<R>(op: impl FnOnce() -> R) -> R {
    isolation::isolate(op)
}
