//! One thread's pending items.

use std::collections::VecDeque;
use std::sync::PoisonError;
use std::time::Duration;

use crate::sync::{CachePadded, Mutex, Spin};

/// How long a thief leaves a lone item to its owner. In a chain, each call pushes one item and then
/// returns, and handing that to another thread each time would cost more than the call.
const GRACE: Duration = Duration::from_micros(5);

struct Items<T> {
    /// The oldest comes first.
    list: VecDeque<T>,
    /// Whether the pile's task is queued, or has started and not yet taken its half.
    is_offered: bool,
    /// How many the owner has taken.
    popped: usize,
}

/// None of the user's code runs under the lock.
pub(super) struct Pile<T>(CachePadded<Mutex<Items<T>>>);

impl<T> Pile<T> {
    pub(super) fn new() -> Self {
        Self(CachePadded::new(Mutex::new(Items {
            list: VecDeque::new(),
            is_offered: false,
            popped: 0,
        })))
    }

    #[inline]
    fn with_items<R>(&self, change: impl FnOnce(&mut Items<T>) -> R) -> R {
        change(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }

    /// Returns true if the caller must now offer the pile.
    #[inline]
    pub(super) fn push(&self, item: T) -> bool {
        self.with_items(|items| {
            items.list.push_back(item);
            !std::mem::replace(&mut items.is_offered, true)
        })
    }

    /// Takes the newest item, for the owner.
    #[inline]
    pub(super) fn pop(&self) -> Option<T> {
        self.with_items(|items| {
            items.popped = items.popped.wrapping_add(1);
            items.list.pop_back()
        })
    }

    /// As `push`, for all of `more`.
    pub(super) fn push_all(&self, more: &mut Vec<T>) -> bool {
        !more.is_empty()
            && self.with_items(|items| {
                items.list.extend(more.drain(..));
                !std::mem::replace(&mut items.is_offered, true)
            })
    }

    /// Takes the older half, for the pile's task. Returns true if the caller must offer it again.
    pub(super) fn take_half(&self, taken: &mut Vec<T>) -> bool {
        let (len, popped) = self.with_items(|items| (items.list.len(), items.popped));
        if len == 1 {
            Spin::tightly(GRACE, || false);
        }
        self.with_items(|items| {
            let owner_is_busy = len > 0 && items.popped == popped;
            let len = items.list.len();
            taken.extend(items.list.drain(..if owner_is_busy { len.div_ceil(2) } else { len / 2 }));
            items.is_offered = !items.list.is_empty();
            items.is_offered
        })
    }
}
