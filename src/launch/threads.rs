//! A worker thread that has yet to start.

use std::{fmt, io};

use super::cpus::Placement;
use super::roll::Presence;
use crate::scheduler::Assignment;
use crate::sync::fork::Passage;
use crate::sync::{thread, unmodelled};

/// The scheduler's own frames, and a panic's, need this much.
const LEAST_STACK: usize = 128 * 1024;

/// A user's way of starting a thread.
pub(crate) type Spawner<'a> = &'a mut dyn FnMut(ThreadBuilder) -> io::Result<()>;

/// A worker thread to be started by a
/// [`spawn_handler`](crate::ThreadPoolBuilder::spawn_handler).
pub struct ThreadBuilder {
    pub(super) name: Option<String>,
    pub(super) stack_size: Option<usize>,
    pub(super) placement: Placement,
    pub(super) assignment: Assignment,
    pub(super) _presence: Option<Presence>,
}

impl ThreadBuilder {
    /// Returns the worker's index in its pool.
    pub fn index(&self) -> usize {
        self.assignment.index()
    }

    /// Returns the name that the thread should have.
    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    /// Returns the stack size that the thread should have, in bytes.
    pub fn stack_size(&self) -> Option<usize> {
        self.stack_size
    }

    /// Makes the calling thread the worker. Returns when the pool has been dropped and has no jobs.
    ///
    /// # Panics
    ///
    /// If the calling thread already belongs to a pool.
    pub fn run(self) {
        self.placement.apply(self.index());
        self.assignment.serve();
    }

    /// Starts the worker's thread.
    pub(super) fn spawn(self) -> io::Result<thread::JoinHandle<()>> {
        spawn(self.name.clone(), self.stack_size, move || self.run())
    }

    /// As `spawn`, for a thread that may borrow and that runs `main`.
    pub(crate) fn spawn_scoped<'scope>(
        self,
        scope: &'scope unmodelled::thread::Scope<'scope, '_>,
        main: impl FnOnce(Self) + Send + 'scope,
    ) -> io::Result<()> {
        let mut builder = unmodelled::thread::Builder::new();
        let (name, stack_size) = checked(self.name.clone(), self.stack_size)?;
        if let Some(name) = name {
            builder = builder.name(name);
        }
        if let Some(bytes) = stack_size {
            builder = builder.stack_size(bytes);
        }
        builder.spawn_scoped(scope, between_forks(move || main(self))).map(drop)
    }
}

/// Starts any of a pool's threads.
pub(super) fn spawn(
    name: Option<String>,
    stack_size: Option<usize>,
    main: impl FnOnce() + Send + 'static,
) -> io::Result<thread::JoinHandle<()>> {
    let mut builder = thread::Builder::new();
    let (name, stack_size) = checked(name, stack_size)?;
    if let Some(name) = name {
        builder = builder.name(name);
    }
    if let Some(bytes) = stack_size {
        builder = builder.stack_size(bytes);
    }
    builder.spawn(between_forks(main))
}

/// What a new thread runs, so that it neither starts nor exits during a `fork()`.
fn between_forks(main: impl FnOnce() + Send) -> impl FnOnce() + Send {
    let starting = Passage::begin();
    move || {
        drop(starting);
        main();
        Passage::until_thread_exit();
    }
}

/// The name and stack size to ask for, or an error where std would panic.
fn checked(
    name: Option<String>,
    stack_size: Option<usize>,
) -> io::Result<(Option<String>, Option<usize>)> {
    let invalid = |reason| Err(io::Error::new(io::ErrorKind::InvalidInput, reason));
    if name.as_ref().is_some_and(|name| name.contains('\0')) {
        return invalid("its name contains a NUL byte");
    }
    if stack_size.is_some_and(|bytes| bytes > isize::MAX as usize) {
        return invalid("that is more than the address space holds");
    }
    // loom's own default is too small for the scheduler.
    let stack_size = stack_size.or(cfg!(purloin_loom).then_some(LEAST_STACK));
    Ok((name, stack_size.map(|bytes| bytes.max(LEAST_STACK))))
}

impl fmt::Debug for ThreadBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ThreadBuilder")
            .field("index", &self.index())
            .field("name", &self.name)
            .field("stack_size", &self.stack_size)
            .finish()
    }
}
