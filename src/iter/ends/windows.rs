//! Mapping an ordinary iterator in parallel, a window at a time.

use std::iter::{Fuse, FusedIterator};
use std::{fmt, vec};

use crate::iter::indexed::IndexedParallelIterator;
use crate::iter::sources::raw::IntoIter;
use crate::iter::traits::ParallelIterator;
use crate::scheduler::unwind::{self, Payload};

/// The default window, for each thread of the pool.
const WINDOW_PER_THREAD: usize = 8;

/// Gives every [`Iterator`] a parallel `map`.
pub trait ParallelMapOrdered: Iterator + Sized {
    /// As [`Iterator::map`], but `f` runs on several items at once.
    ///
    /// When no result is ready, `next` reads a window of items, maps them as a parallel loop, and
    /// keeps the results. So the source may be endless, `f` may borrow, and neither the source nor
    /// the consumer leaves the calling thread. Nothing runs between calls of `next`: to stop, drop
    /// the iterator. The source must be able to fill a window before it has seen any of its results.
    ///
    /// ```
    /// use purloin::prelude::*;
    /// let squares: Vec<u64> = (0..).par_map_ordered(|n| n * n).take(4).collect();
    /// assert_eq!(squares, [0, 1, 4, 9]);
    /// ```
    ///
    /// # Panics
    ///
    /// A panic in `f` resumes from the call of `next` that would have returned that item's result.
    fn par_map_ordered<F, R>(self, f: F) -> MapOrdered<Self, F, R>
    where
        Self::Item: Send,
        F: Fn(Self::Item) -> R + Sync,
        R: Send,
    {
        MapOrdered { source: self.fuse(), op: f, window: None, ready: Vec::new().into_iter() }
    }
}

impl<I: Iterator> ParallelMapOrdered for I {}

/// The result of [`ParallelMapOrdered::par_map_ordered`].
#[must_use = "iterators do nothing until they are consumed"]
pub struct MapOrdered<I, F, R> {
    source: Fuse<I>,
    op: F,
    window: Option<usize>,
    ready: vec::IntoIter<Result<R, Payload>>,
}

impl<I, F, R> MapOrdered<I, F, R> {
    /// Sets how many items are read ahead. The default is eight for each thread of the pool. A
    /// window ends with its slowest item, so uneven items are better off with a large one.
    ///
    /// # Panics
    ///
    /// If `items` is zero.
    #[track_caller]
    pub fn with_window(self, items: usize) -> Self {
        assert!(items != 0, "the window must not be empty");
        Self { window: Some(items), ..self }
    }
}

impl<I, F, R> Iterator for MapOrdered<I, F, R>
where
    I: Iterator<Item: Send>,
    F: Fn(I::Item) -> R + Sync,
    R: Send,
{
    type Item = R;

    fn next(&mut self) -> Option<R> {
        if self.ready.len() == 0 {
            let default = || WINDOW_PER_THREAD * crate::current::current_num_threads();
            let items = self.source.by_ref().take(self.window.unwrap_or_else(default)).collect();
            let (items, op) = (IntoIter::new(items).with_max_len(1), &self.op);
            self.ready =
                items.map(|item| unwind::catch(|| op(item))).collect::<Vec<_>>().into_iter();
        }
        self.ready.next().map(unwind::resume)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let ((least, most), ready) = (self.source.size_hint(), self.ready.len());
        (least.saturating_add(ready), most.and_then(|most| most.checked_add(ready)))
    }
}

impl<I: Iterator, F, R> FusedIterator for MapOrdered<I, F, R> where Self: Iterator {}

impl<I: ExactSizeIterator, F, R> ExactSizeIterator for MapOrdered<I, F, R> where Self: Iterator {}

impl<I, F, R> fmt::Debug for MapOrdered<I, F, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MapOrdered").field("ready", &self.ready.len()).finish_non_exhaustive()
    }
}
