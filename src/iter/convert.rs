//! The traits that lead into and out of parallel iterators.

use std::ops::RangeBounds;

use super::traits::ParallelIterator;

/// Something that can be turned into a [`ParallelIterator`].
pub trait IntoParallelIterator {
    /// The iterator that it becomes.
    type Iter: ParallelIterator<Item = Self::Item>;
    /// What that yields.
    type Item: Send;

    /// Turns `self` into a parallel iterator.
    fn into_par_iter(self) -> Self::Iter;
}

impl<I: ParallelIterator> IntoParallelIterator for I {
    type Iter = I;
    type Item = I::Item;

    fn into_par_iter(self) -> I {
        self
    }
}

/// Gives `par_iter` to every type whose references are [`IntoParallelIterator`].
pub trait IntoParallelRefIterator<'data> {
    /// The iterator over the borrowed items.
    type Iter: ParallelIterator<Item = Self::Item>;
    /// What that yields, usually `&'data T`.
    type Item: Send + 'data;

    /// Iterates over `&self` in parallel.
    fn par_iter(&'data self) -> Self::Iter;
}

impl<'data, C: 'data + ?Sized> IntoParallelRefIterator<'data> for C
where
    &'data C: IntoParallelIterator,
{
    type Iter = <&'data C as IntoParallelIterator>::Iter;
    type Item = <&'data C as IntoParallelIterator>::Item;

    fn par_iter(&'data self) -> Self::Iter {
        self.into_par_iter()
    }
}

/// Gives `par_iter_mut` to every type whose mutable references are [`IntoParallelIterator`].
pub trait IntoParallelRefMutIterator<'data> {
    /// The iterator over the borrowed items.
    type Iter: ParallelIterator<Item = Self::Item>;
    /// What that yields, usually `&'data mut T`.
    type Item: Send + 'data;

    /// Iterates over `&mut self` in parallel.
    fn par_iter_mut(&'data mut self) -> Self::Iter;
}

impl<'data, C: 'data + ?Sized> IntoParallelRefMutIterator<'data> for C
where
    &'data mut C: IntoParallelIterator,
{
    type Iter = <&'data mut C as IntoParallelIterator>::Iter;
    type Item = <&'data mut C as IntoParallelIterator>::Item;

    fn par_iter_mut(&'data mut self) -> Self::Iter {
        self.into_par_iter()
    }
}

/// A collection that [`ParallelIterator::collect`] can build. To implement it, collect into a
/// `Vec`, or use `fold` and `reduce`.
pub trait FromParallelIterator<T: Send> {
    /// Builds the collection from the items of `par_iter`.
    fn from_par_iter<I>(par_iter: I) -> Self
    where
        I: IntoParallelIterator<Item = T>;
}

/// A collection that the items of a parallel iterator can be added to, as by [`Extend`].
pub trait ParallelExtend<T: Send> {
    /// Adds the items of `par_iter`, in order.
    fn par_extend<I>(&mut self, par_iter: I)
    where
        I: IntoParallelIterator<Item = T>;
}

/// A mutable reference to a collection whose items can all be moved out in parallel.
pub trait ParallelDrainFull {
    /// The iterator over the items.
    type Iter: ParallelIterator<Item = Self::Item>;
    /// What that yields.
    type Item: Send;

    /// Empties the collection, even if the iterator is not used. The capacity stays.
    fn par_drain(self) -> Self::Iter;
}

/// A mutable reference to a sequence from which a range can be moved out in parallel.
pub trait ParallelDrainRange<Idx = usize> {
    /// The iterator over the items.
    type Iter: ParallelIterator<Item = Self::Item>;
    /// What that yields.
    type Item: Send;

    /// Removes the range, even if the iterator is not used. The capacity stays. It panics if the
    /// range is out of bounds, or cuts a character in two.
    fn par_drain<R: RangeBounds<Idx>>(self, range: R) -> Self::Iter;
}
