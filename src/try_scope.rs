//! A scope that stops at its first error.

use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

use crate::launch::global;
use crate::scheduler::{self, Entry, Group, Job, Registry, TaskMark, enter, tasks, unwind};
use crate::scope::Invariant;
use crate::spans::Origin;

/// As [`scope`](crate::scope), for a body and tasks that can fail.
///
/// The first `Err`, from the body or a task, stops the scope. Tasks that have not started are dropped,
/// and [`is_cancelled`](crate::is_cancelled) turns true in those that are running. When they have
/// ended, that error is the result. Later errors are dropped.
///
/// ```
/// let texts = ["1", "2", "three", "4"];
/// let mut numbers = [0; 4];
/// let result = purloin::try_scope(|s| {
///     for (text, number) in texts.iter().zip(&mut numbers) {
///         s.spawn(move |_| {
///             *number = text.parse::<u32>()?;
///             Ok(())
///         });
///     }
///     Ok::<(), std::num::ParseIntError>(())
/// });
/// assert!(result.is_err());
/// ```
///
/// Nothing is interrupted, so a long task should ask `is_cancelled` now and then. That is also true
/// if the task or the `try_scope` around this call has been stopped, which drops none of these tasks.
///
/// # Panics
///
/// As in `scope`, a panic does not stop the other tasks. It resumes when they have ended, even if
/// there is an error too.
pub fn try_scope<'scope, R: Send, E: Send + 'scope>(
    op: impl FnOnce(&TryScope<'scope, E>) -> Result<R, E> + Send,
) -> Result<R, E> {
    try_scope_in((global::current_registry(), Entry::Own), op)
}

pub(crate) fn try_scope_in<'scope, R: Send, E: Send + 'scope>(
    pool: (&Registry, Entry),
    op: impl FnOnce(&TryScope<'scope, E>) -> Result<R, E> + Send,
) -> Result<R, E> {
    enter::call(pool.0, pool.1, |_| {
        // SAFETY: the mark is used only until `within` returns, since the scope ends before that.
        let mark = unsafe { tasks::inner_mark() };
        let failure = Arc::new(Failure { mark, first: Mutex::new(None) });
        let origin = Origin::here();
        let wrap = |group| TryScope {
            group,
            origin,
            failure: failure.clone(),
            borrows: Invariant::default(),
        };
        let body = |scope: &TryScope<'scope, E>| {
            scope.origin.mark(|| op(scope)).map_err(|error| scope.failure.note(error))
        };
        let scope = || scheduler::scope::run(pool, wrap, |scope| &scope.group, body);
        let result = unwind::catch(|| tasks::within(&failure.mark, scope));
        let first = failure.first.lock().unwrap_or_else(PoisonError::into_inner).take();
        // What loses is discarded, since a destructor that panicked during another panic would abort.
        match (result, first) {
            (Err(payload), first) => {
                unwind::discard(first);
                std::panic::resume_unwind(payload)
            }
            (Ok(value), Some(error)) => {
                unwind::discard(value);
                Err(error)
            }
            (Ok(value), None) => Ok(value.unwrap_or_else(|()| unreachable!("an error is noted"))),
        }
    })
}

struct Failure<E> {
    mark: TaskMark,
    first: Mutex<Option<E>>,
}

impl<E> Failure<E> {
    /// A later error is dropped after the lock has been released.
    fn note(&self, error: E) {
        let mut first = self.first.lock().unwrap_or_else(PoisonError::into_inner);
        if first.is_none() {
            *first = Some(error);
        }
        drop(first);
        self.mark.cancel();
    }
}

/// What the body of a [`try_scope`] and its tasks spawn tasks into.
pub struct TryScope<'scope, E> {
    group: Group,
    origin: Origin,
    failure: Arc<Failure<E>>,
    borrows: Invariant<'scope>,
}

// SAFETY: only `try_scope` makes one, and it demands `E: Send`. All else in it is `Sync`.
unsafe impl<E> Sync for TryScope<'_, E> {}

impl<'scope, E> TryScope<'scope, E> {
    /// Spawns a task, which runs before the scope ends unless the scope has failed by its turn. It is
    /// given the scope, to spawn more.
    ///
    /// ```
    /// let result = purloin::try_scope(|s| {
    ///     s.spawn(|s| {
    ///         s.spawn(|_| Err("the inner task failed"));
    ///         Ok(())
    ///     });
    ///     Ok(42)
    /// });
    /// assert_eq!(result, Err("the inner task failed"));
    /// ```
    pub fn spawn(&self, task: impl FnOnce(&TryScope<'scope, E>) -> Result<(), E> + Send + 'scope) {
        let run = move || {
            if self.failure.mark.was_cancelled_itself() {
                return;
            }
            if let Err(error) = task(self) {
                self.failure.note(error);
            }
        };
        // SAFETY: `scheduler::scope::run` keeps the scope alive until its tasks have run, and `'scope`
        // outlives that call.
        let job = unsafe { Job::borrowing(move || self.group.contain(|| self.origin.enter(run))) };
        scheduler::scope::spawn(&self.group, job);
    }
}

impl<E> fmt::Debug for TryScope<'_, E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TryScope").finish_non_exhaustive()
    }
}
