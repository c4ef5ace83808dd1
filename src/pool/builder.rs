//! Configuring a pool.

use std::any::Any;
use std::sync::Arc;
use std::time::Duration;
use std::{fmt, io};

use super::handle::ThreadPool;
use crate::launch::{Plan, Pool, Spawner, ThreadBuilder, ThreadPoolBuildError, global};
use crate::scheduler::{Entry, Waiting};
use crate::sync::unmodelled;

/// How a builder starts threads. It cannot be named outside the crate.
pub trait ThreadSpawn {
    #[doc(hidden)]
    fn spawner(&mut self) -> Option<Spawner<'_>>;
}

/// Threads come from `std::thread`.
#[derive(Debug, Default)]
pub struct DefaultSpawn;

impl ThreadSpawn for DefaultSpawn {
    fn spawner(&mut self) -> Option<Spawner<'_>> {
        None
    }
}

/// Threads come from a spawn handler.
#[derive(Debug)]
pub struct CustomSpawn<F>(F);

impl<F: FnMut(ThreadBuilder) -> io::Result<()>> ThreadSpawn for CustomSpawn<F> {
    fn spawner(&mut self) -> Option<Spawner<'_>> {
        Some(&mut self.0)
    }
}

/// Configures a [`ThreadPool`], or the global pool.
///
/// ```
/// let pool = purloin::ThreadPoolBuilder::new().num_threads(4).build()?;
/// assert_eq!(pool.current_num_threads(), 4);
/// # Ok::<(), purloin::ThreadPoolBuildError>(())
/// ```
///
/// # Environment
///
/// | variable | values | sets |
/// |---|---|---|
/// | `PURLOIN_NUM_THREADS`, then `RAYON_NUM_THREADS` | a count; 0 is as if unset | the default of [`num_threads`](Self::num_threads) |
/// | `PURLOIN_WAITING` | `related`, `any` | the default of [`waiting`](Self::waiting) |
/// | `PURLOIN_CALLER` | `works`, `waits` | the default of [`caller_works`](Self::caller_works) |
/// | `PURLOIN_SPIN` | microseconds | the default of [`spin`](Self::spin) |
/// | `PURLOIN_STEER` | `0`, `1` | whether a woken worker may be moved off its waker's processor; by default on Linux, except under a seccomp filter |
/// | `PURLOIN_MEMBARRIER` | `0`, `1` | whether deques may be [biased](crate::deque#bias); read once per process |
///
/// Spaces and letter case do not matter, and an empty value is as if unset. Any other value that
/// would be used makes building fail; the implicit global pool prints the error and carries on.
pub struct ThreadPoolBuilder<S = DefaultSpawn> {
    plan: Plan,
    name: Option<Box<dyn FnMut(usize) -> String>>,
    spawn: S,
}

impl Default for ThreadPoolBuilder {
    fn default() -> Self {
        Self { plan: Plan::default(), name: None, spawn: DefaultSpawn }
    }
}

impl ThreadPoolBuilder {
    /// Makes a builder with the default settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// Makes the builder that goes by rayon's name.
    pub(crate) fn patched() -> Self {
        Self { plan: Plan { is_patched: true, ..Plan::default() }, ..Self::default() }
    }

    /// Builds a pool whose threads may borrow from the caller, and lends it to `with_pool`.
    ///
    /// Each thread runs `wrapper`, which must call [`ThreadBuilder::run`]. This returns when the
    /// threads have exited.
    ///
    /// # Errors
    ///
    /// As [`build`](Self::build).
    pub fn build_scoped<W, F, R>(self, wrapper: W, with_pool: F) -> Result<R, ThreadPoolBuildError>
    where
        W: Fn(ThreadBuilder) + Sync,
        F: FnOnce(&ThreadPool) -> R,
    {
        unmodelled::thread::scope(|scope| {
            let pool = self.spawn_handler(|thread| thread.spawn_scoped(scope, &wrapper)).build()?;
            Ok(with_pool(&pool))
        })
    }
}

impl<S: ThreadSpawn> ThreadPoolBuilder<S> {
    /// Starts the pool.
    ///
    /// # Errors
    ///
    /// If a thread cannot be started, an environment variable is bad, or
    /// [`use_current_thread`](Self::use_current_thread) finds this thread in a pool already. Threads
    /// that did start then exit.
    pub fn build(self) -> Result<ThreadPool, ThreadPoolBuildError> {
        let entry = if self.plan.is_patched { Entry::Patched } else { Entry::Own };
        self.start().map(|pool| ThreadPool { pool, entry })
    }

    /// Starts the global pool, which otherwise starts on first use with the default settings.
    ///
    /// # Errors
    ///
    /// If the global pool has started already, or as [`build`](Self::build). After the latter, this
    /// can be tried again.
    pub fn build_global(mut self) -> Result<(), ThreadPoolBuildError> {
        self.plan.is_global = true;
        global::set(|| self.start())
    }

    fn start(mut self) -> Result<Pool, ThreadPoolBuildError> {
        Pool::start(self.plan, self.name.as_deref_mut().map(|name| name as _), self.spawn.spawner())
    }
}

impl<S> ThreadPoolBuilder<S> {
    /// Sets the number of threads, up to [`max_num_threads`](crate::max_num_threads).
    ///
    /// Zero means the default: the environment's count, or else the number of processors that the
    /// affinity mask and the cgroup quota allow.
    pub fn num_threads(mut self, num_threads: usize) -> Self {
        self.plan.threads = num_threads;
        self
    }

    /// Names each thread after its index.
    pub fn thread_name<F>(mut self, closure: F) -> Self
    where
        F: FnMut(usize) -> String + 'static,
    {
        self.name = Some(Box::new(closure));
        self.plan.has_custom_threads = true;
        self
    }

    /// Sets each thread's stack size, in bytes. A thread gets at least 128 KiB.
    pub fn stack_size(mut self, stack_size: usize) -> Self {
        self.plan.stack_size = Some(stack_size);
        self
    }

    /// Pins each thread to one allowed processor, using every physical core before any sibling.
    /// A thread that the system refuses to pin runs unpinned.
    pub fn pin_threads(mut self, on: bool) -> Self {
        self.plan.pin = on;
        self
    }

    /// Sets what a waiting worker may run.
    pub fn waiting(mut self, rule: Waiting) -> Self {
        self.plan.waiting = Some(rule);
        self
    }

    /// Sets whether a thread outside the pool runs jobs during its own parallel call.
    ///
    /// That saves a round trip of some microseconds, but the jobs then use the caller's stack and
    /// thread-locals. With `false`, jobs run only on the pool's threads, as in rayon.
    ///
    /// Unless this or `PURLOIN_CALLER` is set, callers work, except in calls that come through the
    /// patch for rayon. They never do if the pool's threads are special: named, pinned, adopted, or
    /// given a stack size or a start, exit or spawn handler.
    ///
    /// ```
    /// let pool = purloin::ThreadPoolBuilder::new().caller_works(false).build()?;
    /// let id = || std::thread::current().id();
    /// assert_ne!(pool.run(id), id());
    /// # Ok::<(), purloin::ThreadPoolBuildError>(())
    /// ```
    pub fn caller_works(mut self, on: bool) -> Self {
        self.plan.caller_works = Some(on);
        self
    }

    /// Sets how long a worker with nothing to do stays awake, and so can start on a job at once.
    ///
    /// Unless this or `PURLOIN_SPIN` is set, each worker adapts, between 20 and 600 µs, to the gaps
    /// that it sees between parallel calls. A spinning worker gives way to any thread that needs its
    /// processor, no more spin than there are processors, and dropping the pool ends the spin.
    ///
    /// ```
    /// let frame = std::time::Duration::from_millis(17);
    /// let pool = purloin::ThreadPoolBuilder::new().spin(frame).build()?;
    /// assert_eq!(pool.join(|| 1, || 2), (1, 2));
    /// # Ok::<(), purloin::ThreadPoolBuildError>(())
    /// ```
    pub fn spin(mut self, time: Duration) -> Self {
        self.plan.spin = Some(time);
        self
    }

    /// Sets how many detached jobs and tasks may wait before [`try_spawn`](crate::try_spawn)
    /// refuses more. The other ways of spawning count towards the limit, but are never refused.
    pub fn max_queued(mut self, jobs: usize) -> Self {
        self.plan.max_queued = Some(jobs);
        self
    }

    /// Makes the building thread worker 0, until it drops the pool.
    ///
    /// It runs jobs only while it waits or yields, and the start and exit handlers are not called
    /// for it. The pool's memory is kept until that thread exits, and for good if the pool
    /// outlives it.
    pub fn use_current_thread(mut self) -> Self {
        self.plan.use_current_thread = true;
        self
    }

    /// Starts the threads through `spawn`, which must have a new thread call [`ThreadBuilder::run`].
    ///
    /// ```
    /// let pool = purloin::ThreadPoolBuilder::new()
    ///     .spawn_handler(|thread| std::thread::Builder::new().spawn(|| thread.run()).map(drop))
    ///     .build()?;
    /// assert!(pool.install(purloin::current_thread_index).is_some());
    /// # Ok::<(), purloin::ThreadPoolBuildError>(())
    /// ```
    pub fn spawn_handler<F>(mut self, spawn: F) -> ThreadPoolBuilder<CustomSpawn<F>>
    where
        F: FnMut(ThreadBuilder) -> io::Result<()>,
    {
        self.plan.has_custom_threads = true;
        ThreadPoolBuilder { plan: self.plan, name: self.name, spawn: CustomSpawn(spawn) }
    }

    /// Receives the panics of detached jobs and of the other handlers. If this handler panics in
    /// turn, the panic hook reports that too, and the pool goes on.
    pub fn panic_handler<H>(mut self, panic_handler: H) -> Self
    where
        H: Fn(Box<dyn Any + Send>) + Send + Sync + 'static,
    {
        self.plan.handlers.panic = Some(Arc::new(panic_handler));
        self
    }

    /// Is called on each thread, with its index, before it runs any job.
    pub fn start_handler<H>(mut self, start_handler: H) -> Self
    where
        H: Fn(usize) + Send + Sync + 'static,
    {
        self.plan.handlers.start = Some(Arc::new(start_handler));
        self
    }

    /// Is called on each thread, with its index, before it exits.
    pub fn exit_handler<H>(mut self, exit_handler: H) -> Self
    where
        H: Fn(usize) + Send + Sync + 'static,
    {
        self.plan.handlers.exit = Some(Arc::new(exit_handler));
        self
    }

    /// Does nothing.
    #[doc(hidden)]
    #[deprecated(note = "use `scope_fifo` and `spawn_fifo`")]
    pub fn breadth_first(self) -> Self {
        self
    }
}

impl<S> fmt::Debug for ThreadPoolBuilder<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ThreadPoolBuilder")
            .field("num_threads", &self.plan.threads)
            .field("stack_size", &self.plan.stack_size)
            .field("pin_threads", &self.plan.pin)
            .field("waiting", &self.plan.waiting)
            .field("caller_works", &self.plan.caller_works)
            .field("spin", &self.plan.spin)
            .field("use_current_thread", &self.plan.use_current_thread)
            .finish_non_exhaustive()
    }
}
