//! Any number of tasks that may borrow from the caller.

use std::fmt;
use std::marker::PhantomData;

use crate::context::BroadcastContext;
use crate::launch::global;
use crate::scheduler::{self, Entry, FifoTasks, Group, Job, Registry, enter};
use crate::spans::Origin;

/// Makes a scope in which tasks can be spawned, and returns when all of them have finished.
///
/// Tasks may borrow whatever outlives the call, and may spawn more tasks. Unless they are stolen,
/// a thread's tasks run newest first. While it waits, the calling thread runs only this scope's
/// tasks and what they fork. A task costs an allocation, so prefer [`join`](crate::join) for two.
///
/// ```
/// let mut squares = [0; 8];
/// purloin::scope(|s| {
///     for (i, square) in squares.iter_mut().enumerate() {
///         s.spawn(move |_| *square = i * i);
///     }
/// });
/// assert_eq!(squares[7], 49);
/// ```
///
/// # Panics
///
/// If `op` or a task panics, every spawned task still runs, and then one of the panics resumes.
pub fn scope<'scope, OP, R>(op: OP) -> R
where
    OP: FnOnce(&Scope<'scope>) -> R + Send,
    R: Send,
{
    Scope::enter((global::current_registry(), Entry::Own), op)
}

/// As [`scope`], but `op` always runs on the calling thread, so neither it nor its result need be
/// `Send`. A thread outside the pool takes no worker's place: it runs `op`, and then sleeps.
/// It runs the tasks itself only if every worker stays blocked, and
/// [callers work](crate::ThreadPoolBuilder::caller_works).
pub fn in_place_scope<'scope, OP, R>(op: OP) -> R
where
    OP: FnOnce(&Scope<'scope>) -> R,
{
    Scope::run((global::current_registry(), Entry::Own), op)
}

/// As [`scope`], but tasks start in the order they were spawned.
pub fn scope_fifo<'scope, OP, R>(op: OP) -> R
where
    OP: FnOnce(&ScopeFifo<'scope>) -> R + Send,
    R: Send,
{
    ScopeFifo::enter((global::current_registry(), Entry::Own), op)
}

/// As [`in_place_scope`], but tasks start in the order they were spawned.
pub fn in_place_scope_fifo<'scope, OP, R>(op: OP) -> R
where
    OP: FnOnce(&ScopeFifo<'scope>) -> R,
{
    ScopeFifo::run((global::current_registry(), Entry::Own), op)
}

/// What the two kinds of scope share. A scope is made only by `scheduler::scope::run`, within `'scope`.
trait AnyScope<'scope>: Sized + Sync {
    fn group(&self) -> &Group;
    fn origin(&self) -> &Origin;

    /// Makes a task, which the caller must have this scope run.
    #[inline]
    fn job(&self, body: impl FnOnce(&Self) + Send + 'scope) -> Job {
        // SAFETY: `scheduler::scope::run` keeps the scope alive until its tasks have run, and `'scope` outlives
        // that call.
        unsafe {
            Job::borrowing(move || self.group().contain(|| self.origin().enter(|| body(self))))
        }
    }

    fn on_each_thread<BODY>(&self, mut next_body: impl FnMut() -> BODY)
    where
        BODY: FnOnce(&Self, BroadcastContext<'_>) + Send + 'scope,
    {
        let threads = self.group().registry().num_threads();
        scheduler::scope::broadcast(self.group(), |index| {
            let body = next_body();
            self.job(move |scope| body(scope, BroadcastContext::new(index, threads)))
        });
    }

    fn share(&self, body: impl Fn(&Self, BroadcastContext<'_>) + Send + Sync + 'scope) {
        let body = std::sync::Arc::new(body);
        self.on_each_thread(|| {
            let body = body.clone();
            move |scope: &Self, context: BroadcastContext<'_>| body(scope, context)
        });
    }
}

/// Keeps a task from shortening `'scope` and borrowing from inside the scope.
pub(crate) type Invariant<'scope> = PhantomData<fn(&'scope ()) -> &'scope ()>;

/// A scope in which tasks that borrow for `'scope` can be spawned. See [`scope`].
pub struct Scope<'scope> {
    group: Group,
    origin: Origin,
    borrows: Invariant<'scope>,
}

impl<'scope> AnyScope<'scope> for Scope<'scope> {
    #[inline]
    fn group(&self) -> &Group {
        &self.group
    }

    #[inline]
    fn origin(&self) -> &Origin {
        &self.origin
    }
}

impl<'scope> Scope<'scope> {
    /// Enters the pool, and makes the scope there.
    pub(crate) fn enter<R: Send>(
        pool: (&Registry, Entry),
        op: impl FnOnce(&Self) -> R + Send,
    ) -> R {
        enter::call(pool.0, pool.1, |_| Self::run(pool, op))
    }

    /// Only the scope's body calls this. It runs the tasks that its thread could not otherwise reach.
    pub(crate) fn run_unstarted_tasks(&self) {
        scheduler::scope::run_mail(&self.group);
    }

    pub(crate) fn run<R>(pool: (&Registry, Entry), op: impl FnOnce(&Self) -> R) -> R {
        let origin = Origin::here();
        scheduler::scope::run(
            pool,
            |group| Self { group, origin, borrows: PhantomData },
            Self::group,
            |scope| scope.origin.mark(|| op(scope)),
        )
    }

    /// Spawns a task, which runs before the scope ends. It is given the scope, to spawn more.
    #[inline]
    pub fn spawn<BODY>(&self, body: BODY)
    where
        BODY: FnOnce(&Scope<'scope>) + Send + 'scope,
    {
        scheduler::scope::spawn(&self.group, self.job(body));
    }

    /// Spawns a task on every thread of the pool.
    pub fn spawn_broadcast<BODY>(&self, body: BODY)
    where
        BODY: Fn(&Scope<'scope>, BroadcastContext<'_>) + Send + Sync + 'scope,
    {
        self.share(body);
    }

    /// Spawns a task of its own on each thread, in the order of their indices.
    pub(crate) fn spawn_on_each_thread<BODY>(&self, next_body: impl FnMut() -> BODY)
    where
        BODY: FnOnce(&Self, BroadcastContext<'_>) + Send + 'scope,
    {
        self.on_each_thread(next_body);
    }
}

/// A scope whose tasks start in the order they were spawned. See [`scope_fifo`].
pub struct ScopeFifo<'scope> {
    group: Group,
    origin: Origin,
    /// The tasks. For each one, the group has a task that runs the oldest.
    tasks: FifoTasks,
    borrows: Invariant<'scope>,
}

impl<'scope> AnyScope<'scope> for ScopeFifo<'scope> {
    #[inline]
    fn group(&self) -> &Group {
        &self.group
    }

    #[inline]
    fn origin(&self) -> &Origin {
        &self.origin
    }
}

impl<'scope> ScopeFifo<'scope> {
    /// Enters the pool, and makes the scope there.
    pub(crate) fn enter<R: Send>(
        pool: (&Registry, Entry),
        op: impl FnOnce(&Self) -> R + Send,
    ) -> R {
        enter::call(pool.0, pool.1, |_| Self::run(pool, op))
    }

    pub(crate) fn run<R>(pool: (&Registry, Entry), op: impl FnOnce(&Self) -> R) -> R {
        let origin = Origin::here();
        let wrap =
            |group| Self { group, origin, tasks: FifoTasks::new(pool.0), borrows: PhantomData };
        scheduler::scope::run(pool, wrap, Self::group, |scope| scope.origin.mark(|| op(scope)))
    }

    /// Spawns a task, which runs before the scope ends. It is given the scope, to spawn more.
    pub fn spawn_fifo<BODY>(&self, body: BODY)
    where
        BODY: FnOnce(&ScopeFifo<'scope>) + Send + 'scope,
    {
        let queue = self.tasks.push(self.group.registry(), self.job(body));
        let run_oldest = || queue.pop_surely().expect("each of these follows a task").run();
        // SAFETY: the queue is part of the scope, which lives until its tasks have run.
        scheduler::scope::spawn(&self.group, unsafe { Job::borrowing(run_oldest) });
    }

    /// Spawns a task on every thread of the pool.
    pub fn spawn_broadcast<BODY>(&self, body: BODY)
    where
        BODY: Fn(&ScopeFifo<'scope>, BroadcastContext<'_>) + Send + Sync + 'scope,
    {
        self.share(body);
    }
}

impl fmt::Debug for Scope<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Scope").finish_non_exhaustive()
    }
}

impl fmt::Debug for ScopeFifo<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ScopeFifo").finish_non_exhaustive()
    }
}
