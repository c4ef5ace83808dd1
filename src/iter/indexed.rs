//! `IndexedParallelIterator`, under rayon's names and with its signatures.

use std::cmp::Ordering;

use super::adapters::{
    Chunks, Enumerate, ExponentialBlocks, FoldChunks, FoldChunksWith, Interleave,
    InterleaveShortest, MaxLen, MinLen, Positions, Rev, Skip, StepBy, Take, UniformBlocks, Zip,
    ZipEq,
};
use super::convert::IntoParallelIterator;
use super::ends;
use super::engine::Indexed;
use super::locked::Locked;
use super::traits::ParallelIterator;

/// A parallel iterator that knows its length, and each item's index. Adapters such as `filter`,
/// `flat_map` and `fold` lose that. The trait is sealed.
#[allow(clippy::len_without_is_empty, reason = "iterators have no `is_empty`")]
pub trait IndexedParallelIterator: ParallelIterator + Indexed {
    /// Returns the number of items.
    fn len(&self) -> usize {
        self.shape().exact_len()
    }

    /// Pairs each item with its index.
    fn enumerate(self) -> Enumerate<Self> {
        Enumerate { base: self }
    }

    /// Pairs each item with the one at the same index of `zip_op`, as far as the shorter goes.
    fn zip<Z>(self, zip_op: Z) -> Zip<Self, Z::Iter>
    where
        Z: IntoParallelIterator<Iter: IndexedParallelIterator>,
    {
        Zip { base: self, other: zip_op.into_par_iter() }
    }

    /// As [`zip`](Self::zip), but it panics if the lengths differ.
    #[track_caller]
    fn zip_eq<Z>(self, zip_op: Z) -> ZipEq<Self, Z::Iter>
    where
        Z: IntoParallelIterator<Iter: IndexedParallelIterator>,
    {
        let other = zip_op.into_par_iter();
        assert_eq!(self.len(), other.len(), "iterators must have the same length");
        ZipEq { base: self.zip(other) }
    }

    /// Takes items from `self` and `other` in turn, and then the rest of the longer.
    fn interleave<I>(self, other: I) -> Interleave<Self, I::Iter>
    where
        I: IntoParallelIterator<Item = Self::Item, Iter: IndexedParallelIterator>,
    {
        Interleave::new(self, other.into_par_iter())
    }

    /// As [`interleave`](Self::interleave), but it ends when the one whose turn it is has run out.
    fn interleave_shortest<I>(self, other: I) -> InterleaveShortest<Self, I::Iter>
    where
        I: IntoParallelIterator<Item = Self::Item, Iter: IndexedParallelIterator>,
    {
        InterleaveShortest::new(self, other.into_par_iter())
    }

    /// Yields vectors of `chunk_size` items, of which the last may be shorter. It panics if that is zero.
    #[track_caller]
    fn chunks(self, chunk_size: usize) -> Chunks<Self> {
        assert!(chunk_size != 0, "chunk_size must not be zero");
        Chunks { len: self.len(), base: self, size: chunk_size }
    }

    /// As [`chunks`](Self::chunks), but each chunk is folded from `identity()` and not kept.
    #[track_caller]
    fn fold_chunks<T, ID, F>(
        self,
        chunk_size: usize,
        identity: ID,
        fold_op: F,
    ) -> FoldChunks<Self, ID, F>
    where
        ID: Fn() -> T + Send + Sync,
        F: Fn(T, Self::Item) -> T + Send + Sync,
        T: Send,
    {
        assert!(chunk_size != 0, "chunk_size must not be zero");
        FoldChunks { len: self.len(), base: self, size: chunk_size, identity, op: fold_op }
    }

    /// As [`fold_chunks`](Self::fold_chunks), where each chunk starts from a clone of `init`.
    #[track_caller]
    fn fold_chunks_with<T, F>(
        self,
        chunk_size: usize,
        init: T,
        fold_op: F,
    ) -> FoldChunksWith<Self, T, F>
    where
        T: Send + Clone,
        F: Fn(T, Self::Item) -> T + Send + Sync,
    {
        assert!(chunk_size != 0, "chunk_size must not be zero");
        let init = Locked::new(init);
        FoldChunksWith { len: self.len(), base: self, size: chunk_size, init, op: fold_op }
    }

    /// Yields the items from last to first.
    fn rev(self) -> Rev<Self> {
        Rev { len: self.len(), base: self }
    }

    /// Leaves out the first `n` items. Closures earlier in the chain still see them, after the others.
    fn skip(self, n: usize) -> Skip<Self> {
        let len = self.len();
        Skip { base: self, len, skipped: n.min(len) }
    }

    /// Yields the first `n` items. Closures earlier in the chain do not see the others.
    fn take(self, n: usize) -> Take<Self> {
        Take::new(self, n)
    }

    /// Yields the first of each `step` items. Closures earlier in the chain do not see the others. It
    /// panics if `step` is zero.
    #[track_caller]
    fn step_by(self, step: usize) -> StepBy<Self> {
        assert!(step != 0, "step must not be zero");
        StepBy { len: self.len(), base: self, step }
    }

    /// Yields the index of each item for which `predicate` holds.
    fn positions<P>(self, predicate: P) -> Positions<Self, P>
    where
        P: Fn(Self::Item) -> bool + Sync + Send,
    {
        Positions { base: self, op: predicate }
    }

    /// As [`find_any`](ParallelIterator::find_any), but returns the index.
    fn position_any<P>(self, predicate: P) -> Option<usize>
    where
        P: Fn(Self::Item) -> bool + Sync + Send,
    {
        self.enumerate().find_map_any(|(index, item)| predicate(item).then_some(index))
    }

    /// As [`find_first`](ParallelIterator::find_first), but returns the index.
    fn position_first<P>(self, predicate: P) -> Option<usize>
    where
        P: Fn(Self::Item) -> bool + Sync + Send,
    {
        self.enumerate().find_map_first(|(index, item)| predicate(item).then_some(index))
    }

    /// As [`find_last`](ParallelIterator::find_last), but returns the index.
    fn position_last<P>(self, predicate: P) -> Option<usize>
    where
        P: Fn(Self::Item) -> bool + Sync + Send,
    {
        self.enumerate().find_map_last(|(index, item)| predicate(item).then_some(index))
    }

    /// As [`position_any`](Self::position_any).
    #[doc(hidden)]
    #[deprecated(note = "say which match: `position_any`, `position_first` or `position_last`")]
    fn position<P>(self, predicate: P) -> Option<usize>
    where
        P: Fn(Self::Item) -> bool + Sync + Send,
    {
        self.position_any(predicate)
    }

    /// As [`Iterator::cmp`]: the first pair that differs decides, or else the lengths do.
    fn cmp<I>(self, other: I) -> Ordering
    where
        I: IntoParallelIterator<Item = Self::Item, Iter: IndexedParallelIterator>,
        Self::Item: Ord,
    {
        let other = other.into_par_iter();
        let by_length = self.len().cmp(&other.len());
        self.zip(other)
            .map(|(a, b)| Ord::cmp(&a, &b))
            .find_first(|it| it.is_ne())
            .unwrap_or(by_length)
    }

    /// As [`Iterator::partial_cmp`].
    fn partial_cmp<I>(self, other: I) -> Option<Ordering>
    where
        I: IntoParallelIterator<Iter: IndexedParallelIterator>,
        Self::Item: PartialOrd<I::Item>,
    {
        let other = other.into_par_iter();
        let by_length = Some(self.len().cmp(&other.len()));
        let orders = self.zip(other).map(|(a, b)| PartialOrd::partial_cmp(&a, &b));
        orders.find_first(|&it| it != Some(Ordering::Equal)).unwrap_or(by_length)
    }

    /// As [`Iterator::eq`]. If the lengths differ, no item is looked at.
    fn eq<I>(self, other: I) -> bool
    where
        I: IntoParallelIterator<Iter: IndexedParallelIterator>,
        Self::Item: PartialEq<I::Item>,
    {
        let other = other.into_par_iter();
        self.len() == other.len() && self.zip(other).all(|(a, b)| a == b)
    }

    /// As [`Iterator::ne`].
    fn ne<I>(self, other: I) -> bool
    where
        I: IntoParallelIterator<Iter: IndexedParallelIterator>,
        Self::Item: PartialEq<I::Item>,
    {
        !self.eq(other)
    }

    /// As [`Iterator::lt`].
    fn lt<I>(self, other: I) -> bool
    where
        I: IntoParallelIterator<Iter: IndexedParallelIterator>,
        Self::Item: PartialOrd<I::Item>,
    {
        self.partial_cmp(other).is_some_and(Ordering::is_lt)
    }

    /// As [`Iterator::le`].
    fn le<I>(self, other: I) -> bool
    where
        I: IntoParallelIterator<Iter: IndexedParallelIterator>,
        Self::Item: PartialOrd<I::Item>,
    {
        self.partial_cmp(other).is_some_and(Ordering::is_le)
    }

    /// As [`Iterator::gt`].
    fn gt<I>(self, other: I) -> bool
    where
        I: IntoParallelIterator<Iter: IndexedParallelIterator>,
        Self::Item: PartialOrd<I::Item>,
    {
        self.partial_cmp(other).is_some_and(Ordering::is_gt)
    }

    /// As [`Iterator::ge`].
    fn ge<I>(self, other: I) -> bool
    where
        I: IntoParallelIterator<Iter: IndexedParallelIterator>,
        Self::Item: PartialOrd<I::Item>,
    {
        self.partial_cmp(other).is_some_and(Ordering::is_ge)
    }

    /// Replaces the contents of `target` with the items, using its buffer again.
    fn collect_into_vec(self, target: &mut Vec<Self::Item>) {
        target.clear();
        ends::extend_vec(target, self);
    }

    /// As [`collect_into_vec`](Self::collect_into_vec), for the two sides of pairs.
    fn unzip_into_vecs<A, B>(self, left: &mut Vec<A>, right: &mut Vec<B>)
    where
        Self: IndexedParallelIterator<Item = (A, B)>,
        A: Send,
        B: Send,
    {
        left.clear();
        right.clear();
        ends::unzip_into(self, left, right);
    }

    /// Does `block_size` items in parallel, and only then the next so many. It panics if that is zero.
    #[track_caller]
    fn by_uniform_blocks(self, block_size: usize) -> UniformBlocks<Self> {
        assert!(block_size != 0, "block_size must not be zero");
        UniformBlocks { base: self, size: block_size }
    }

    /// As [`by_uniform_blocks`](Self::by_uniform_blocks), with blocks that double. It makes `any` and
    /// `find_any` work from the front, as `find_first` does by itself.
    fn by_exponential_blocks(self) -> ExponentialBlocks<Self> {
        ExponentialBlocks { base: self }
    }

    /// Gives each thread at least `min` neighbouring items at a time. It is seldom needed.
    fn with_min_len(self, min: usize) -> MinLen<Self> {
        MinLen { base: self, len: min }
    }

    /// Lets a thread reserve at most `max` items at a time, unless
    /// [`with_min_len`](Self::with_min_len) asks for more. With 1, no item waits behind a slow one.
    /// It also bounds the groups of a `fold`, unless the loop is `reproducible`.
    fn with_max_len(self, max: usize) -> MaxLen<Self> {
        MaxLen { base: self, len: max }
    }
}

impl<S: Indexed> IndexedParallelIterator for S {}
