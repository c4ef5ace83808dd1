//! A loop over a list of items that grows as it is worked through.
//!
//! Each thread that takes part has a [`Pile`] of items, and does the newest first. While a pile has
//! items, a scope task is queued for it, or has just started. Whoever runs that task takes the older
//! half as a pile of its own.

mod pile;

use std::fmt;
use std::sync::{Arc, PoisonError};

use pile::Pile;

use crate::launch::global;
use crate::scheduler::{Entry, Registry, unwind};
use crate::scope::Scope;
use crate::sync::{AtomicBool, Mutex, Relaxed};

/// Calls `op` on each seed, and on each item that a call pushes, in parallel and in any order.
///
/// This finds the vertices that can be reached from vertex 0:
///
/// ```
/// use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
///
/// let edges = [vec![1, 2], vec![2], vec![0], vec![1]];
/// let seen = [true, false, false, false].map(AtomicBool::new);
/// purloin::for_each_fed([0], |vertex: usize, feed| {
///     for &next in &edges[vertex] {
///         if !seen[next].swap(true, Relaxed) {
///             feed.push(next);
///         }
///     }
/// });
/// assert_eq!(seen.map(AtomicBool::into_inner), [true, true, true, false]);
/// ```
///
/// There is no allocation for each item, and no recursion, so a chain can have any length. An idle
/// worker can take an item as soon as it has been pushed. The seeds are collected first, on the
/// calling thread.
///
/// # Panics
///
/// If `op` panics, the loop stops early, the items that are left are dropped, and the panic resumes.
pub fn for_each_fed<T: Send>(
    seeds: impl IntoIterator<Item = T>,
    op: impl Fn(T, &mut Feed<'_, T>) + Sync,
) {
    for_each_fed_in(global::current_registry(), seeds, op);
}

pub(crate) fn for_each_fed_in<T: Send>(
    registry: &Registry,
    seeds: impl IntoIterator<Item = T>,
    op: impl Fn(T, &mut Feed<'_, T>) + Sync,
) {
    let seeds = Vec::from_iter(seeds);
    if !seeds.is_empty() {
        let worklist =
            Worklist { op, is_stopped: AtomicBool::new(false), unused: Mutex::new(Vec::new()) };
        Scope::enter((registry, Entry::Loop), |scope| {
            worklist.work_through(Buffers::new(seeds), scope)
        });
    }
}

/// Where a call of [`for_each_fed`]'s closure pushes more items.
pub struct Feed<'a, T> {
    pile: &'a Pile<T>,
    /// Queues the pile's task.
    offer: &'a (dyn Fn() + Sync),
}

impl<T> Feed<'_, T> {
    /// Adds an item. Another thread may start on it at once.
    ///
    /// ```
    /// let calls = purloin::Counter::new();
    /// purloin::for_each_fed([10], |left: u32, feed| {
    ///     calls.increment();
    ///     if left > 1 {
    ///         feed.push(left - 1);
    ///     }
    /// });
    /// assert_eq!(calls.get(), 10);
    /// ```
    #[inline]
    pub fn push(&mut self, item: T) {
        if self.pile.push(item) {
            (self.offer)();
        }
    }
}

impl<T> fmt::Debug for Feed<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Feed").finish_non_exhaustive()
    }
}

struct Worklist<T, F> {
    op: F,
    /// A call has panicked.
    is_stopped: AtomicBool,
    /// What threads that have run out of items leave for the next, so that a steal allocates nothing.
    unused: Mutex<Vec<Buffers<T>>>,
}

struct Buffers<T> {
    pile: Arc<Pile<T>>,
    /// Items on their way into the pile.
    incoming: Vec<T>,
}

impl<T> Buffers<T> {
    fn new(incoming: Vec<T>) -> Self {
        Self { pile: Arc::new(Pile::new()), incoming }
    }
}

impl<T: Send, F: Fn(T, &mut Feed<'_, T>) + Sync> Worklist<T, F> {
    /// Does the incoming items, and those that they push, until its pile is empty.
    fn work_through<'scope>(&'scope self, mut buffers: Buffers<T>, scope: &Scope<'scope>) {
        let (pile, mut next) = (&buffers.pile, buffers.incoming.pop());
        let offer = || self.offer(pile.clone(), scope);
        if pile.push_all(&mut buffers.incoming) {
            offer();
        }
        let result = unwind::catch(|| {
            let mut feed = Feed { pile, offer: &offer };
            while let Some(item) = next.take() {
                if !self.is_stopped.load(Relaxed) {
                    (self.op)(item, &mut feed);
                }
                next = pile.pop();
            }
        });
        if let Err(payload) = result {
            self.is_stopped.store(true, Relaxed);
            // One at a time, as a destructor may panic too.
            while let Some(item) = pile.pop() {
                unwind::discard(item);
            }
            std::panic::resume_unwind(payload);
        }
        self.unused.lock().unwrap_or_else(PoisonError::into_inner).push(buffers);
    }

    /// Queues the task that lets another thread take from `pile`.
    fn offer<'scope>(&'scope self, pile: Arc<Pile<T>>, scope: &Scope<'scope>) {
        scope.spawn(move |scope| {
            let unused = self.unused.lock().unwrap_or_else(PoisonError::into_inner).pop();
            let mut own = unused.unwrap_or_else(|| Buffers::new(Vec::new()));
            if pile.take_half(&mut own.incoming) {
                self.offer(pile, scope);
            }
            self.work_through(own, scope);
        });
    }
}
