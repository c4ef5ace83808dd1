//! The traits that give slices their parallel methods.

use std::cmp::Ordering;

use super::pieces::{ChunkBy, ChunkByMut, Split, SplitInclusive, SplitInclusiveMut, SplitMut};
use super::raw::Lent;
use super::views::{
    ArrayWindows, Chunks, ChunksExact, ChunksExactMut, ChunksMut, RChunks, RChunksExact,
    RChunksExactMut, RChunksMut, Windows,
};
use crate::iter::sort::{self, by_less};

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

    /// As [`slice::chunks_exact`], in parallel. It panics if `chunk_size` is zero.
    #[track_caller]
    fn par_chunks_exact(&self, chunk_size: usize) -> ChunksExact<'_, T> {
        assert!(chunk_size != 0, "chunk_size must not be zero");
        let slice = self.as_parallel_slice();
        let (slice, remainder) = slice.split_at(slice.len() - slice.len() % chunk_size);
        ChunksExact { slice, size: chunk_size, remainder }
    }

    /// As [`slice::rchunks`], in parallel. It panics if `chunk_size` is zero.
    #[track_caller]
    fn par_rchunks(&self, chunk_size: usize) -> RChunks<'_, T> {
        assert!(chunk_size != 0, "chunk_size must not be zero");
        RChunks { slice: self.as_parallel_slice(), size: chunk_size }
    }

    /// As [`slice::rchunks_exact`], in parallel. It panics if `chunk_size` is zero.
    #[track_caller]
    fn par_rchunks_exact(&self, chunk_size: usize) -> RChunksExact<'_, T> {
        assert!(chunk_size != 0, "chunk_size must not be zero");
        let slice = self.as_parallel_slice();
        let (remainder, slice) = slice.split_at(slice.len() % chunk_size);
        RChunksExact { slice, size: chunk_size, remainder }
    }
}

impl<T: Sync> ParallelSlice<T> for [T] {
    fn as_parallel_slice(&self) -> &[T] {
        self
    }
}

/// The generic methods of every [`ParallelSlice`], kept apart so that it can be a trait object.
pub trait ParallelSliceExt<T: Sync>: ParallelSlice<T> {
    /// As [`par_windows`](ParallelSlice::par_windows), with each window an array. It panics if `N` is zero.
    #[track_caller]
    fn par_array_windows<const N: usize>(&self) -> ArrayWindows<'_, T, N> {
        ArrayWindows { base: self.par_windows(N) }
    }

    /// As [`slice::split`], in parallel.
    fn par_split<P>(&self, separator: P) -> Split<'_, T, P>
    where
        P: Fn(&T) -> bool + Sync + Send,
    {
        Split { slice: self.as_parallel_slice(), test: separator }
    }

    /// As [`slice::split_inclusive`], in parallel.
    fn par_split_inclusive<P>(&self, separator: P) -> SplitInclusive<'_, T, P>
    where
        P: Fn(&T) -> bool + Sync + Send,
    {
        SplitInclusive { slice: self.as_parallel_slice(), test: separator }
    }

    /// As [`slice::chunk_by`], in parallel.
    fn par_chunk_by<F>(&self, pred: F) -> ChunkBy<'_, T, F>
    where
        F: Fn(&T, &T) -> bool + Sync + Send,
    {
        ChunkBy { slice: self.as_parallel_slice(), test: pred }
    }
}

impl<T: Sync, S: ParallelSlice<T> + ?Sized> ParallelSliceExt<T> for S {}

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

    /// As [`slice::chunks_exact_mut`], in parallel. It panics if `chunk_size` is zero.
    #[track_caller]
    fn par_chunks_exact_mut(&mut self, chunk_size: usize) -> ChunksExactMut<'_, T> {
        assert!(chunk_size != 0, "chunk_size must not be zero");
        let slice = self.as_parallel_slice_mut();
        let (slice, remainder) = slice.split_at_mut(slice.len() - slice.len() % chunk_size);
        ChunksExactMut {
            slice: Lent::new(slice),
            size: chunk_size,
            remainder: Lent::new(remainder),
        }
    }

    /// As [`slice::rchunks_mut`], in parallel. It panics if `chunk_size` is zero.
    #[track_caller]
    fn par_rchunks_mut(&mut self, chunk_size: usize) -> RChunksMut<'_, T> {
        assert!(chunk_size != 0, "chunk_size must not be zero");
        RChunksMut { slice: Lent::new(self.as_parallel_slice_mut()), size: chunk_size }
    }

    /// As [`slice::rchunks_exact_mut`], in parallel. It panics if `chunk_size` is zero.
    #[track_caller]
    fn par_rchunks_exact_mut(&mut self, chunk_size: usize) -> RChunksExactMut<'_, T> {
        assert!(chunk_size != 0, "chunk_size must not be zero");
        let slice = self.as_parallel_slice_mut();
        let (remainder, slice) = slice.split_at_mut(slice.len() % chunk_size);
        RChunksExactMut {
            slice: Lent::new(slice),
            size: chunk_size,
            remainder: Lent::new(remainder),
        }
    }

    /// As [`slice::split_mut`], in parallel.
    fn par_split_mut<P>(&mut self, separator: P) -> SplitMut<'_, T, P>
    where
        P: Fn(&T) -> bool + Sync + Send,
    {
        SplitMut { slice: Lent::new(self.as_parallel_slice_mut()), test: separator }
    }

    /// As [`slice::split_inclusive_mut`], in parallel.
    fn par_split_inclusive_mut<P>(&mut self, separator: P) -> SplitInclusiveMut<'_, T, P>
    where
        P: Fn(&T) -> bool + Sync + Send,
    {
        SplitInclusiveMut { slice: Lent::new(self.as_parallel_slice_mut()), test: separator }
    }

    /// As [`slice::chunk_by_mut`], in parallel.
    fn par_chunk_by_mut<F>(&mut self, pred: F) -> ChunkByMut<'_, T, F>
    where
        F: Fn(&T, &T) -> bool + Sync + Send,
    {
        ChunkByMut { slice: Lent::new(self.as_parallel_slice_mut()), test: pred }
    }

    /// Sorts, keeping equal items in their order. It needs room for one more copy of the slice.
    fn par_sort(&mut self)
    where
        T: Ord,
    {
        self.par_sort_by(|a, b| by_less(a.lt(b)));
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
        self.par_sort_by(|a, b| by_less(f(a).lt(&f(b))));
    }

    /// As [`par_sort`](Self::par_sort), by a key that is computed once for each item. It needs room
    /// for the keys and their indices.
    fn par_sort_by_cached_key<K, F>(&mut self, f: F)
    where
        F: Fn(&T) -> K + Sync,
        K: Ord + Send,
    {
        sort::by_cached_key(self.as_parallel_slice_mut(), f);
    }

    /// Sorts in place, and may reorder equal items.
    fn par_sort_unstable(&mut self)
    where
        T: Ord,
    {
        self.par_sort_unstable_by(|a, b| by_less(a.lt(b)));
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
        self.par_sort_unstable_by(|a, b| by_less(f(a).lt(&f(b))));
    }
}

impl<T: Send> ParallelSliceMut<T> for [T] {
    fn as_parallel_slice_mut(&mut self) -> &mut [T] {
        self
    }
}
