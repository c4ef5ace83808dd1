//! The work-stealing deque of Arora, Blumofe and Plaxton.
//!
//! One [`Owner`] pushes and pops at the bottom, and any number of [`Thief`]s take from the top.
//! No operation waits for another thread.
//!
//! ```
//! use purloin::deque::{Owner, Steal};
//!
//! let owner = Owner::<u32>::new();
//! let thief = owner.thief();
//! owner.push(1);
//! owner.push(2);
//! let stolen = std::thread::spawn(move || thief.steal()).join().unwrap();
//! assert_eq!(stolen, Steal::Success(1));
//! assert_eq!(owner.pop(), Some(2));
//! ```
//!
//! # Bias
//!
//! While no thief is near, the owner works without a fence. The first thief then has to ask, and if
//! the owner stays silent for a few microseconds, it forces its way in with a process-wide barrier
//! (`membarrier` on Linux, `FlushProcessWriteBuffers` on Windows). Elsewhere, or with
//! `PURLOIN_MEMBARRIER=0`, every pop fences. In a process that already has threads, the first deque
//! starts a short-lived thread to register for the barrier, which takes the kernel milliseconds.
//!
//! If a sandbox begins to refuse the barrier later, no deque is biased again, and a steal from one
//! that still is returns [`Steal::Retry`] until its owner's next push or pop.
//!
//! # Limits
//!
//! A deque holds at most 2^30 items. Its tag has 30 bits and its indices 32, so a steal could go
//! wrong if its thread stalled between two instructions while the owner made an exact multiple of
//! 2^30 resets, or other thieves of 2^32 steals, and resumed at just that moment.

mod abp;
mod age;
mod item;
mod ring;

use std::cell::Cell;
use std::fmt;
use std::marker::PhantomData;
use std::panic::{RefUnwindSafe, UnwindSafe};

pub use abp::Steal;
pub(crate) use abp::{Among, Deque, OwnerEnd, Stopped};
pub use item::Item;
pub(crate) use ring::Word;

use crate::sync::Arc;

/// A deque in which every word is a `T`.
struct Typed<T: Item> {
    deque: Deque,
    /// Owns `T`s, is invariant in `T`, and like a mutex is `Sync` when `T` is `Send`.
    items: PhantomData<std::sync::Mutex<T>>,
}

// No user code runs inside an operation, so a panic cannot leave one half done.
impl<T: Item> UnwindSafe for Typed<T> {}
impl<T: Item> RefUnwindSafe for Typed<T> {}

impl<T: Item> Drop for Typed<T> {
    fn drop(&mut self) {
        // SAFETY: the last handle is gone, so this thread is the only one left.
        let owner = unsafe { self.deque.owner() };
        // SAFETY: each word is a `T`, and a pop hands it out once.
        let items = std::iter::from_fn(|| owner.pop().map(|word| unsafe { T::from_word(word) }));
        // A vector goes on dropping its items after one of them panics.
        drop(items.collect::<Vec<T>>());
    }
}

/// The bottom end of a deque. It can be sent to another thread, but not shared.
///
/// The items left when the owner and all thieves are gone are dropped.
pub struct Owner<T: Item> {
    shared: Arc<Typed<T>>,
    not_sync: PhantomData<Cell<()>>,
}

impl<T: Item> Owner<T> {
    /// Makes an empty deque.
    pub fn new() -> Self {
        crate::sync::barrier::prepare_soon();
        let shared = Arc::new(Typed { deque: Deque::biased(), items: PhantomData });
        Self { shared, not_sync: PhantomData }
    }

    #[inline]
    fn end(&self) -> OwnerEnd<'_> {
        // SAFETY: a deque has one `Owner`, which is neither `Clone` nor `Sync`.
        unsafe { self.shared.deque.owner() }
    }

    /// Adds an item at the bottom: the paper's `pushBottom`.
    ///
    /// # Panics
    ///
    /// If the deque already holds 2^30 items.
    #[inline]
    pub fn push(&self, item: T) {
        self.end().push(item.into_word());
    }

    /// Takes the newest item: the paper's `popBottom`. Finding none shrinks a large deque.
    #[inline]
    pub fn pop(&self) -> Option<T> {
        // SAFETY: the word is a `T`, and the pop made this thread its only holder.
        self.end().pop().map(|word| unsafe { T::from_word(word) })
    }

    /// Makes a handle to the top end.
    pub fn thief(&self) -> Thief<T> {
        Thief { shared: self.shared.clone() }
    }

    /// Returns the number of items. Thieves may have taken some since.
    pub fn len(&self) -> usize {
        self.shared.deque.len()
    }

    /// Returns whether the deque is empty.
    pub fn is_empty(&self) -> bool {
        self.shared.deque.is_empty()
    }
}

impl<T: Item> Default for Owner<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T: Item> fmt::Debug for Owner<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Owner").field("len", &self.len()).finish()
    }
}

/// The top end of a deque. It can be cloned and shared, and may outlive the [`Owner`].
pub struct Thief<T: Item> {
    shared: Arc<Typed<T>>,
}

impl<T: Item> Thief<T> {
    /// Takes the oldest item: the paper's `popTop`.
    pub fn steal(&self) -> Steal<T> {
        match self.shared.deque.steal() {
            // SAFETY: the word is a `T`, and the CAS made this thread its only holder (D2).
            Steal::Success(word) => Steal::Success(unsafe { T::from_word(word) }),
            Steal::Empty => Steal::Empty,
            Steal::Retry => Steal::Retry,
        }
    }

    /// Takes up to half of the items, rounded up. Returns the oldest, and pushes the others to `own`,
    /// oldest first.
    ///
    /// ```
    /// use purloin::deque::{Owner, Steal};
    ///
    /// let (victim, own) = (Owner::<u32>::new(), Owner::new());
    /// (1..=6).for_each(|item| victim.push(item));
    /// assert_eq!(victim.thief().steal_batch_and_pop(&own), Steal::Success(1));
    /// assert_eq!([own.pop(), own.pop(), own.pop()], [Some(3), Some(2), None]);
    /// ```
    ///
    /// Each item is one [`steal`](Self::steal), since the owner may pop any number meanwhile. The batch
    /// ends at the first that fails. If `own` is this same deque, only one item is taken.
    ///
    /// # Panics
    ///
    /// As [`Owner::push`].
    pub fn steal_batch_and_pop(&self, own: &Owner<T>) -> Steal<T> {
        let is_same = std::ptr::eq(&*self.shared, &*own.shared);
        let (len, oldest) = (self.len(), self.steal());
        if matches!(oldest, Steal::Success(_)) && !is_same {
            for _ in 1..len.div_ceil(2) {
                let Steal::Success(item) = self.steal() else { break };
                own.push(item);
            }
        }
        oldest
    }

    /// Returns the number of items. Other threads may have added or taken some since.
    ///
    /// ```
    /// let owner = purloin::deque::Owner::<u32>::new();
    /// owner.push(7);
    /// assert_eq!(owner.thief().len(), 1);
    /// ```
    pub fn len(&self) -> usize {
        self.shared.deque.len()
    }

    /// Returns whether the deque is empty. Other threads may have changed that since.
    ///
    /// ```
    /// assert!(purloin::deque::Owner::<u32>::new().thief().is_empty());
    /// ```
    pub fn is_empty(&self) -> bool {
        self.shared.deque.is_empty()
    }
}

impl<T: Item> Clone for Thief<T> {
    fn clone(&self) -> Self {
        Self { shared: self.shared.clone() }
    }
}

impl<T: Item> fmt::Debug for Thief<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Thief").finish_non_exhaustive()
    }
}
