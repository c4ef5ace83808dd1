//! The CAS-loop counter of J Strother Moore, "A Mechanically Checked Proof of a Multiprocessor
//! Result via a Uniprocessor View".

use std::fmt;

use crate::sync::{AcqRel, Acquire, AtomicUsize, Release, const_fn, reached};

/// A lock-free counter whose steps can be conditional, and which never wraps.
///
/// A step is retried only because another thread's step succeeded. Every step acquires and
/// releases, so a bounded counter can hand out permits.
///
/// ```
/// let permits = purloin::Counter::new();
/// assert_eq!(permits.increment_below(1), Some(1));
/// assert_eq!(permits.increment_below(1), None);
/// assert_eq!(permits.decrement(), Some(0));
/// ```
#[derive(Default)]
pub struct Counter(AtomicUsize);

impl Counter {
    const_fn! {
        /// Makes a counter at zero. `Counter::from` starts one elsewhere.
        pub fn new() -> Self {
            Self(AtomicUsize::new(0))
        }
    }

    /// Returns the current value.
    #[inline]
    pub fn get(&self) -> usize {
        self.0.load(Acquire)
    }

    /// Adds one and returns the new value.
    ///
    /// # Panics
    ///
    /// If the counter is at `usize::MAX`. It then stays there.
    #[inline]
    pub fn increment(&self) -> usize {
        self.increment_below(usize::MAX).expect("the counter is at usize::MAX")
    }

    /// Adds one and returns the new value, unless the counter has reached `limit`.
    #[inline]
    pub fn increment_below(&self, limit: usize) -> Option<usize> {
        self.step(|old| (old < limit).then(|| old + 1))
    }

    /// Subtracts one and returns the new value, unless the counter is at zero.
    #[inline]
    pub fn decrement(&self) -> Option<usize> {
        self.step(|old| old.checked_sub(1))
    }

    /// Subtracts a one that the caller answers for, which needs no look first. Returns the new value.
    #[inline]
    pub(crate) fn give_back(&self) -> usize {
        // ORDERING: pairs with `get`, as a step does. The caller learns nothing but the number.
        self.0.fetch_sub(1, Release) - 1
    }

    /// The paper's Figure 1, with `next` in the place of its instruction 1.
    #[inline]
    pub(crate) fn step(&self, next: impl Fn(usize) -> Option<usize>) -> Option<usize> {
        let mut old = self.get();
        loop {
            let new = next(old)?;
            // ORDERING: pairs with every other step and with `get`: whoever sees a value sees what
            // was done before the steps that led to it.
            match self.0.compare_exchange(old, new, AcqRel, Acquire) {
                Ok(_) => return Some(new),
                Err(current) => old = current,
            }
            reached("counter: retry");
        }
    }
}

impl From<usize> for Counter {
    fn from(value: usize) -> Self {
        Self(AtomicUsize::new(value))
    }
}

impl fmt::Debug for Counter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Counter").field(&self.get()).finish()
    }
}
