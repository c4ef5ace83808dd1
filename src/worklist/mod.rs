//! A loop over a list of items that grows as it is worked through.
//!
//! Each thread that takes part has a [`Pile`] of items, and does the newest first. While a pile has
//! items, a scope task is queued for it, or has just started. Whoever runs that task takes the older
//! half as a pile of its own.

mod pile;

use std::fmt;
use std::sync::Arc;

use pile::Pile;

use crate::launch::global;
use crate::scheduler::{Entry, Registry, unwind};
use crate::scope::Scope;
use crate::sync::{AtomicBool, Relaxed};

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
        let worklist = Worklist { op, is_stopped: AtomicBool::new(false) };
        Scope::enter((registry, Entry::Loop), |scope| worklist.work_through(seeds, scope));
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

struct Worklist<F> {
    op: F,
    /// A call has panicked.
    is_stopped: AtomicBool,
}

impl<F: Sync> Worklist<F> {
    /// `items` is not empty.
    fn work_through<'scope, T>(&'scope self, mut items: Vec<T>, scope: &Scope<'scope>)
    where
        T: Send + 'scope,
        F: Fn(T, &mut Feed<'_, T>),
    {
        let mut next = items.pop();
        let has_more = !items.is_empty();
        let pile = Arc::new(Pile::new(items));
        let offer = || self.offer(pile.clone(), scope);
        if has_more {
            offer();
        }
        let result = unwind::catch(|| {
            let mut feed = Feed { pile: &pile, offer: &offer };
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
    }

    /// Queues the task that lets another thread take from `pile`.
    fn offer<'scope, T>(&'scope self, pile: Arc<Pile<T>>, scope: &Scope<'scope>)
    where
        T: Send + 'scope,
        F: Fn(T, &mut Feed<'_, T>),
    {
        scope.spawn(move |scope| {
            let (taken, has_more) = pile.take_half();
            if has_more {
                self.offer(pile, scope);
            } else {
                drop(pile);
            }
            if !taken.is_empty() {
                self.work_through(taken, scope);
            }
        });
    }
}
