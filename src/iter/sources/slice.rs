//! Slices as sources, and the traits that give them their methods.

use std::cmp::Ordering;
use std::fmt;

use super::raw::Lent;
use crate::iter::engine::Claim;
use crate::iter::engine::shape::Shape;
use crate::iter::engine::source::{Indexed, Source};
use crate::iter::sort;

/// Parallel views of a slice.
pub trait ParallelSlice<T: Sync> {
    /// Returns the slice that the other methods work on.
    fn as_parallel_slice(&self) -> &[T];

    /// As [`slice::chunks`], in parallel. It panics if `chunk_size` is zero.
    #[track_caller]
    fn par_chunks(&self, chunk_size: usize) -> Chunks<'_, T> {
        assert!(chunk_size != 0, "chunk_size must not be zero");
        Chunks { slice: self.as_parallel_slice(), size: chunk_size }
    }

    /// As [`slice::windows`], in parallel. It panics if `window_size` is zero.
    #[track_caller]
    fn par_windows(&self, window_size: usize) -> Windows<'_, T> {
        assert!(window_size != 0, "window_size must not be zero");
        Windows { slice: self.as_parallel_slice(), size: window_size }
    }
}

impl<T: Sync> ParallelSlice<T> for [T] {
    fn as_parallel_slice(&self) -> &[T] {
        self
    }
}

/// Parallel views of a mutable slice, and sorts.
///
/// Each sort takes O(*n* log *n*) time at worst. If the comparison panics or is no total order, the
/// sort may panic, as std's may, and the slice then holds the same items in some order.
pub trait ParallelSliceMut<T: Send> {
    /// Returns the slice that the other methods work on.
    fn as_parallel_slice_mut(&mut self) -> &mut [T];

    /// As [`slice::chunks_mut`], in parallel. It panics if `chunk_size` is zero.
    #[track_caller]
    fn par_chunks_mut(&mut self, chunk_size: usize) -> ChunksMut<'_, T> {
        assert!(chunk_size != 0, "chunk_size must not be zero");
        ChunksMut { slice: Lent::new(self.as_parallel_slice_mut()), size: chunk_size }
    }

    /// Sorts, keeping equal items in their order. It needs room for one more copy of the slice.
    fn par_sort(&mut self)
    where
        T: Ord,
    {
        self.par_sort_by(T::cmp);
    }

    /// As [`par_sort`](Self::par_sort), in the order that `compare` gives.
    fn par_sort_by<F>(&mut self, compare: F)
    where
        F: Fn(&T, &T) -> Ordering + Sync,
    {
        sort::stable(self.as_parallel_slice_mut(), &compare);
    }

    /// As [`par_sort`](Self::par_sort), by a key that is computed at each comparison.
    ///
    /// ```
    /// # use purloin::prelude::*;
    /// let mut words = ["pear", "fig", "plum", "yam"];
    /// words.par_sort_by_key(|word| word.len());
    /// assert_eq!(words, ["fig", "yam", "pear", "plum"]);
    /// ```
    fn par_sort_by_key<K, F>(&mut self, f: F)
    where
        K: Ord,
        F: Fn(&T) -> K + Sync,
    {
        self.par_sort_by(|a, b| f(a).cmp(&f(b)));
    }

    /// Sorts in place, and may reorder equal items.
    fn par_sort_unstable(&mut self)
    where
        T: Ord,
    {
        self.par_sort_unstable_by(T::cmp);
    }

    /// As [`par_sort_unstable`](Self::par_sort_unstable), in the order that `compare` gives.
    fn par_sort_unstable_by<F>(&mut self, compare: F)
    where
        F: Fn(&T, &T) -> Ordering + Sync,
    {
        sort::unstable(self.as_parallel_slice_mut(), &compare);
    }

    /// As [`par_sort_unstable`](Self::par_sort_unstable), by a key computed at each comparison.
    fn par_sort_unstable_by_key<K, F>(&mut self, f: F)
    where
        K: Ord,
        F: Fn(&T) -> K + Sync,
    {
        self.par_sort_unstable_by(|a, b| f(a).cmp(&f(b)));
    }
}

impl<T: Send> ParallelSliceMut<T> for [T] {
    fn as_parallel_slice_mut(&mut self) -> &mut [T] {
        self
    }
}

/// Declares a source over a slice, given its length and the items of a claim.
macro_rules! view {
    (
        $(#[$doc:meta])*
        $name:ident<T: $bound:ident> { $($field:ident: $type:ty),* } yields $item:ty,
        |$this:ident, $claim:ident| $len:expr, $items:expr
    ) => {
        $(#[$doc])*
        #[must_use = "parallel iterators do nothing until they are consumed"]
        pub struct $name<'data, T> {
            $(pub(crate) $field: $type,)*
        }

        impl<'data, T: $bound> Source for $name<'data, T> {
            type Out = $item;
            type State = ();

            #[inline]
            fn shape(&self) -> Shape {
                let $this = self;
                Shape::exactly($len)
            }

            #[inline]
            fn items(&self, (): &mut (), $claim: Claim) -> impl Iterator<Item = $item> {
                let $this = self;
                $items
            }
        }

        impl<T: $bound> Indexed for $name<'_, T> {}

        impl<T> fmt::Debug for $name<'_, T> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_struct(stringify!($name)).finish_non_exhaustive()
            }
        }
    };
}

view! {
    /// A parallel iterator over references to the items of a slice.
    Iter<T: Sync> { slice: &'data [T] } yields &'data T,
    |this, claim| this.slice.len(), this.slice[claim.positions()].iter()
}

view! {
    /// A parallel iterator over mutable references to the items of a slice.
    IterMut<T: Send> { slice: Lent<'data, T> } yields &'data mut T,
    |this, claim| this.slice.len(), this.slice.part(claim).iter_mut()
}

view! {
    /// The result of [`ParallelSlice::par_chunks`].
    Chunks<T: Sync> { slice: &'data [T], size: usize } yields &'data [T],
    |this, claim| this.slice.len().div_ceil(this.size),
    this.slice[claim.in_chunks(this.size, this.slice.len()).positions()].chunks(this.size)
}

view! {
    /// The result of [`ParallelSliceMut::par_chunks_mut`].
    ChunksMut<T: Send> { slice: Lent<'data, T>, size: usize } yields &'data mut [T],
    |this, claim| this.slice.len().div_ceil(this.size),
    this.slice.part(claim.in_chunks(this.size, this.slice.len())).chunks_mut(this.size)
}

view! {
    /// The result of [`ParallelSlice::par_windows`].
    Windows<T: Sync> { slice: &'data [T], size: usize } yields &'data [T],
    |this, claim| this.slice.len().saturating_sub(this.size - 1),
    claim.positions().map(|start| &this.slice[start..][..this.size])
}

impl<T> Clone for Iter<'_, T> {
    fn clone(&self) -> Self {
        Self { ..*self }
    }
}

impl<T> Clone for Chunks<'_, T> {
    fn clone(&self) -> Self {
        Self { ..*self }
    }
}

impl<T> Clone for Windows<'_, T> {
    fn clone(&self) -> Self {
        Self { ..*self }
    }
}
