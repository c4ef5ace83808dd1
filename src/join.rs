//! Running two closures, in parallel if a worker is free.

use crate::context::FnContext;
use crate::launch::global;
use crate::scheduler::{self, Entry, Registry, Worker, enter};
use crate::spans::{self, Origin};

/// Runs two closures, perhaps in parallel, and returns both results.
///
/// The calling thread runs `oper_a`. Meanwhile any free worker may steal `oper_b`, even if `oper_a`
/// blocks; otherwise it runs next, on this thread. An unstolen `join` allocates nothing, and
/// usually makes no fence or atomic read-modify-write.
///
/// While it waits for a stolen half, the thread runs only work that this half needs, so it is fine
/// to hold a lock across the call. A thread outside any pool works in the global pool, in the place
/// of an idle worker if there is one; see [`caller_works`](crate::ThreadPoolBuilder::caller_works).
///
/// ```
/// fn sum(numbers: &[u64]) -> u64 {
///     if numbers.len() <= 1000 {
///         return numbers.iter().sum();
///     }
///     let (left, right) = numbers.split_at(numbers.len() / 2);
///     let (a, b) = purloin::join(|| sum(left), || sum(right));
///     a + b
/// }
/// assert_eq!(sum(&vec![2; 100_000]), 200_000);
/// ```
///
/// # Panics
///
/// Both closures always run. If one panics, so does `join`; if both do, with the first one's panic.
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
///
/// ```
/// let (a, b) = purloin::join_context(|a| a.migrated(), |b| b.migrated());
/// assert!(a && b, "the call came from outside the pool");
/// ```
#[inline(always)]
pub fn join_context<A, B, RA, RB>(oper_a: A, oper_b: B) -> (RA, RB)
where
    A: FnOnce(FnContext) -> RA + Send,
    B: FnOnce(FnContext) -> RB + Send,
    RA: Send,
    RB: Send,
{
    join_under::<false, _, _, _, _>(oper_a, oper_b)
}

/// `join_context`, under rayon's name or our own.
///
/// Small closures travel in registers, so their join is out of line. A recursive caller is inlined into
/// that instead, and its base case costs no frame. Larger ones would travel through memory, where the
/// callee's wide loads wait for the caller's narrow stores. So their join is made in the caller.
#[inline(always)]
pub(crate) fn join_under<const PATCHED: bool, A, B, RA, RB>(oper_a: A, oper_b: B) -> (RA, RB)
where
    A: FnOnce(FnContext) -> RA + Send,
    B: FnOnce(FnContext) -> RB + Send,
    RA: Send,
    RB: Send,
{
    if const { size_of::<A>() <= size_of::<usize>() && size_of::<B>() <= size_of::<usize>() } {
        return join_out_of_line::<PATCHED, _, _, _, _>(oper_a, oper_b);
    }
    match Worker::current() {
        Some(worker) => join_on(worker, oper_a, oper_b),
        // The closures are moved, so that their own addresses never escape and they can stay in registers.
        None => join_from_outside::<PATCHED, _, _, _, _>(&mut Some((oper_a, oper_b))),
    }
}

#[inline(never)]
fn join_out_of_line<const PATCHED: bool, A, B, RA, RB>(oper_a: A, oper_b: B) -> (RA, RB)
where
    A: FnOnce(FnContext) -> RA + Send,
    B: FnOnce(FnContext) -> RB + Send,
    RA: Send,
    RB: Send,
{
    match Worker::current() {
        Some(worker) => join_on(worker, oper_a, oper_b),
        None => enter_pool::<PATCHED, _, _, _, _>(oper_a, oper_b),
    }
}

#[inline(always)]
fn join_on<RA, RB: Send>(
    worker: Worker<'_>,
    oper_a: impl FnOnce(FnContext) -> RA,
    oper_b: impl FnOnce(FnContext) -> RB + Send,
) -> (RA, RB) {
    // SAFETY: the join returns only when the half has run.
    let b = unsafe { spans::for_half(|migrated| oper_b(FnContext::new(migrated))) };
    scheduler::join::join(worker, || oper_a(FnContext::new(false)), b)
}

#[cold]
#[inline(never)]
fn join_from_outside<const PATCHED: bool, A, B, RA, RB>(closures: &mut Option<(A, B)>) -> (RA, RB)
where
    A: FnOnce(FnContext) -> RA + Send,
    B: FnOnce(FnContext) -> RB + Send,
    RA: Send,
    RB: Send,
{
    let (oper_a, oper_b) = closures.take().expect("the caller has put them there");
    enter_pool::<PATCHED, _, _, _, _>(oper_a, oper_b)
}

#[inline(always)]
fn enter_pool<const PATCHED: bool, A, B, RA, RB>(oper_a: A, oper_b: B) -> (RA, RB)
where
    A: FnOnce(FnContext) -> RA + Send,
    B: FnOnce(FnContext) -> RB + Send,
    RA: Send,
    RB: Send,
{
    let a = |migrated| oper_a(FnContext::new(migrated));
    let b = |migrated| oper_b(FnContext::new(migrated));
    // SAFETY: the join returns only when the half has run.
    Origin::here().mark(|| enter::join(global_pool::<PATCHED>, a, unsafe { spans::for_half(b) }))
}

fn global_pool<const PATCHED: bool>() -> (&'static Registry, Entry) {
    (global::registry_for(PATCHED), if PATCHED { Entry::Patched } else { Entry::Own })
}

/// As [`join`], but while this worker already offers a few jobs, it just calls `oper_a` and then
/// `oper_b`.
///
/// That makes fine-grained recursion nearly as cheap as plain calls. The price is that `oper_b`
/// cannot always be stolen, so `oper_a` must not wait for it; and if `oper_a` panics, `oper_b` may
/// be dropped without running.
///
/// ```
/// fn fib(n: u32) -> u64 {
///     if n < 2 {
///         return n.into();
///     }
///     let (a, b) = purloin::join_lazy(|| fib(n - 1), || fib(n - 2));
///     a + b
/// }
/// assert_eq!(fib(20), 6765);
/// ```
#[inline]
pub fn join_lazy<A, B, RA, RB>(oper_a: A, oper_b: B) -> (RA, RB)
where
    A: FnOnce() -> RA + Send,
    B: FnOnce() -> RB + Send,
    RA: Send,
    RB: Send,
{
    /// Keeps the job and its frame out of the caller, whose plain calls then cost next to nothing.
    #[cold]
    #[inline(never)]
    fn offer<RA: Send, RB: Send>(
        a: impl FnOnce() -> RA + Send,
        b: impl FnOnce() -> RB + Send,
    ) -> (RA, RB) {
        join(a, b)
    }

    if Worker::current().is_some_and(scheduler::join::offers_plenty) {
        (oper_a(), oper_b())
    } else {
        offer(oper_a, oper_b)
    }
}
