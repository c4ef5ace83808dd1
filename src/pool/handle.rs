//! The handle of a pool.

use std::fmt;

use crate::broadcast::{broadcast_in, spawn_broadcast_in};
use crate::context::BroadcastContext;
use crate::current::{Yield, yield_local, yield_now};
use crate::dump::Dump;
use crate::launch::Pool;
use crate::scheduler::{Destination, Entry, Registry, Worker, enter};
use crate::scope::{Scope, ScopeFifo};
use crate::spawn::{detach, try_detach};
use crate::stats::Stats;
use crate::task::{Task, spawn_future_in, task_in, try_task_in};
use crate::try_scope::{TryScope, try_scope_in};
use crate::worklist::{Feed, for_each_fed_in};

/// A pool of worker threads, made by a [`ThreadPoolBuilder`](crate::ThreadPoolBuilder).
///
/// Inside [`run`](Self::run) or [`install`](Self::install), the crate's free functions use this
/// pool. Dropping the handle does not block: the threads finish the queued jobs, and then exit.
///
/// ```
/// let pool = purloin::ThreadPoolBuilder::new().num_threads(2).build()?;
/// let sum = pool.run(|| {
///     let (a, b) = purloin::join(|| 1, || 2);
///     a + b
/// });
/// assert_eq!(sum, 3);
/// pool.shutdown();
/// # Ok::<(), purloin::ThreadPoolBuildError>(())
/// ```
pub struct ThreadPool {
    pub(super) pool: Pool,
    /// How `join` and the scopes come in: it depends on whose builder made the pool.
    pub(super) entry: Entry,
}

impl ThreadPool {
    #[inline]
    fn registry(&self) -> &Registry {
        self.pool.registry()
    }

    fn worker(&self) -> Option<Worker<'_>> {
        Worker::current_in(self.registry())
    }

    /// Runs `op` on one of the pool's threads, and returns its result or resumes its panic.
    ///
    /// A thread that is working in this pool already just calls `op`. A worker of another pool
    /// runs only broadcasts, what `op` asks of its own pool, and calls from other pools while it waits.
    pub fn install<OP, R>(&self, op: OP) -> R
    where
        OP: FnOnce() -> R + Send,
        R: Send,
    {
        enter::call(self.registry(), Entry::Install, |_| op())
    }

    /// As [`install`](Self::install), but the calling thread does the work itself, in an idle
    /// worker's place, which saves microseconds.
    ///
    /// It falls back on `install` if the caller belongs to another pool, or if this pool's
    /// [callers wait](crate::ThreadPoolBuilder::caller_works). With no worker idle, or older jobs
    /// queued, the call waits its turn; but if every worker then stays blocked, the caller takes it
    /// back and runs it.
    pub fn run<R: Send>(&self, op: impl FnOnce() -> R + Send) -> R {
        enter::call(self.registry(), Entry::Own, |_| op())
    }

    /// As [`run`](Self::run), inside [`isolate`](crate::isolate).
    pub fn isolate<R: Send>(&self, op: impl FnOnce() -> R + Send) -> R {
        crate::isolate(|| self.run(op))
    }

    /// Waits for the queued jobs to finish, and for the threads to exit and drop their thread-locals.
    ///
    /// From inside one of the pool's own jobs, this only drops the handle. Threads that a spawn
    /// handler started cannot be joined, so this waits until they have left
    /// [`ThreadBuilder::run`](crate::ThreadBuilder::run).
    pub fn shutdown(self) {
        self.pool.shutdown();
    }

    /// Runs [`join`](crate::join) in this pool, entering it as [`run`](Self::run) does.
    pub fn join<A, B, RA, RB>(&self, oper_a: A, oper_b: B) -> (RA, RB)
    where
        A: FnOnce() -> RA + Send,
        B: FnOnce() -> RB + Send,
        RA: Send,
        RB: Send,
    {
        enter::call(self.registry(), self.entry, |_| crate::join::join(oper_a, oper_b))
    }

    /// Runs [`scope`](crate::scope) in this pool, entering it as [`run`](Self::run) does.
    pub fn scope<'scope, OP, R>(&self, op: OP) -> R
    where
        OP: FnOnce(&Scope<'scope>) -> R + Send,
        R: Send,
    {
        Scope::enter((self.registry(), self.entry), op)
    }

    /// Runs [`scope_fifo`](crate::scope_fifo) in this pool, entering it as [`run`](Self::run) does.
    pub fn scope_fifo<'scope, OP, R>(&self, op: OP) -> R
    where
        OP: FnOnce(&ScopeFifo<'scope>) -> R + Send,
        R: Send,
    {
        ScopeFifo::enter((self.registry(), self.entry), op)
    }

    /// Runs [`try_scope`](crate::try_scope) in this pool, entering it as [`run`](Self::run) does.
    ///
    /// # Errors
    ///
    /// The first that the body or a task returns.
    pub fn try_scope<'scope, R: Send, E: Send + 'scope>(
        &self,
        op: impl FnOnce(&TryScope<'scope, E>) -> Result<R, E> + Send,
    ) -> Result<R, E> {
        try_scope_in((self.registry(), self.entry), op)
    }

    /// As [`for_each_fed`](crate::for_each_fed), in this pool.
    pub fn for_each_fed<T: Send>(
        &self,
        seeds: impl IntoIterator<Item = T>,
        op: impl Fn(T, &mut Feed<'_, T>) + Sync,
    ) {
        for_each_fed_in(self.registry(), seeds, op);
    }

    /// As [`in_place_scope`](crate::in_place_scope), with tasks that run in this pool.
    pub fn in_place_scope<'scope, OP, R>(&self, op: OP) -> R
    where
        OP: FnOnce(&Scope<'scope>) -> R,
    {
        Scope::run((self.registry(), self.entry), op)
    }

    /// As [`in_place_scope_fifo`](crate::in_place_scope_fifo), with tasks that run in this pool.
    pub fn in_place_scope_fifo<'scope, OP, R>(&self, op: OP) -> R
    where
        OP: FnOnce(&ScopeFifo<'scope>) -> R,
    {
        ScopeFifo::run((self.registry(), self.entry), op)
    }

    /// As [`spawn`](crate::spawn), in this pool.
    pub fn spawn<OP>(&self, op: OP)
    where
        OP: FnOnce() + Send + 'static,
    {
        detach(self.registry(), Destination::Lifo, op);
    }

    /// As [`spawn_fifo`](crate::spawn_fifo), in this pool.
    pub fn spawn_fifo<OP>(&self, op: OP)
    where
        OP: FnOnce() + Send + 'static,
    {
        detach(self.registry(), Destination::Fifo, op);
    }

    /// As [`spawn_urgent`](crate::spawn_urgent), in this pool.
    pub fn spawn_urgent<OP>(&self, op: OP)
    where
        OP: FnOnce() + Send + 'static,
    {
        detach(self.registry(), Destination::Urgent, op);
    }

    /// As [`try_spawn`](crate::try_spawn), in this pool.
    ///
    /// # Errors
    ///
    /// Hands `op` back if the pool is full.
    pub fn try_spawn<OP>(&self, op: OP) -> Result<(), OP>
    where
        OP: FnOnce() + Send + 'static,
    {
        try_detach(self.registry(), op)
    }

    /// As [`task`](crate::task), in this pool.
    pub fn task<T: Send + 'static>(&self, f: impl FnOnce() -> T + Send + 'static) -> Task<T> {
        task_in(self.registry(), Destination::Lifo, f)
    }

    /// As [`task_urgent`](crate::task_urgent), in this pool.
    pub fn task_urgent<F, T>(&self, func: F) -> Task<T>
    where
        F: FnOnce() -> T + Send + 'static,
        T: Send + 'static,
    {
        task_in(self.registry(), Destination::Urgent, func)
    }

    /// As [`try_task`](crate::try_task), in this pool.
    ///
    /// # Errors
    ///
    /// Hands `func` back if the pool is full.
    pub fn try_task<F, T>(&self, func: F) -> Result<Task<T>, F>
    where
        F: FnOnce() -> T + Send + 'static,
        T: Send + 'static,
    {
        try_task_in(self.registry(), func)
    }

    /// As [`spawn_future`](crate::spawn_future), in this pool.
    pub fn spawn_future<T: Send + 'static>(
        &self,
        f: impl Future<Output = T> + Send + 'static,
    ) -> Task<T> {
        spawn_future_in(self.registry(), f)
    }

    /// Returns what this pool has done so far. Any thread may call this at any time.
    pub fn stats(&self) -> Stats {
        Stats::of(self.registry())
    }

    /// As [`dump`](crate::dump), for this pool.
    pub fn dump(&self) -> Dump {
        Dump::of(self.pool.started())
    }

    /// As [`write_trace`](crate::write_trace), for this pool.
    ///
    /// # Errors
    ///
    /// Those of `out`.
    #[cfg(feature = "trace")]
    pub fn write_trace(&self, out: impl std::io::Write) -> std::io::Result<()> {
        crate::trace::write(self.registry(), out)
    }

    /// As [`broadcast`](crate::broadcast), in this pool.
    pub fn broadcast<OP, R>(&self, op: OP) -> Vec<R>
    where
        OP: Fn(BroadcastContext<'_>) -> R + Sync,
        R: Send,
    {
        broadcast_in(self.registry(), op)
    }

    /// As [`spawn_broadcast`](crate::spawn_broadcast), in this pool.
    pub fn spawn_broadcast<OP>(&self, op: OP)
    where
        OP: Fn(BroadcastContext<'_>) + Send + Sync + 'static,
    {
        spawn_broadcast_in(self.registry(), op);
    }

    /// Returns the number of threads.
    #[inline]
    pub fn current_num_threads(&self) -> usize {
        self.registry().num_threads()
    }

    /// As [`current_thread_index`](crate::current_thread_index), but `None` outside this pool.
    #[inline]
    pub fn current_thread_index(&self) -> Option<usize> {
        self.worker().map(Worker::index)
    }

    /// As [`current_thread_has_pending_tasks`](crate::current_thread_has_pending_tasks), but `None`
    /// outside this pool.
    #[inline]
    pub fn current_thread_has_pending_tasks(&self) -> Option<bool> {
        self.worker().map(Worker::has_jobs)
    }

    /// As [`yield_now`], but does nothing and returns `None` outside this pool.
    pub fn yield_now(&self) -> Option<Yield> {
        self.worker().and_then(|_| yield_now())
    }

    /// As [`yield_local`], but does nothing and returns `None` outside this pool.
    pub fn yield_local(&self) -> Option<Yield> {
        self.worker().and_then(|_| yield_local())
    }

    /// As [`yield_urgent`](crate::yield_urgent), but does nothing and returns false outside this pool.
    #[inline]
    pub fn yield_urgent(&self) -> bool {
        self.worker().is_some() && crate::current::yield_urgent()
    }
}

impl fmt::Debug for ThreadPool {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ThreadPool").field("num_threads", &self.current_num_threads()).finish()
    }
}
