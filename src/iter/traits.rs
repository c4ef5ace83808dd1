//! The public traits, under rayon's names and with its signatures.

use std::cmp::{self, Ordering};
use std::iter::Sum;

use super::adapters::{
    Cloned, Copied, Enumerate, Filter, FilterMap, FlatMapIter, Fold, Inspect, Map, MapInit, MaxLen,
    MinLen, Reproducible, Zip,
};
use super::ends::{self, Try};
use super::engine::drive::{Wanted, drive};
use super::engine::source::{Indexed, Source};

/// An iterator whose items may be worked on by many threads. See the [module](super) for a tour.
///
/// The trait is sealed. To give a type of your own a `par_iter`, implement
/// [`IntoParallelIterator`] for a reference to it, with one of this crate's iterators.
pub trait ParallelIterator: Sized + Send + Source<Out = <Self as ParallelIterator>::Item> {
    /// What the iterator yields.
    type Item: Send;

    /// Applies `map_op` to each item.
    fn map<F, R>(self, map_op: F) -> Map<Self, F>
    where
        F: Fn(Self::Item) -> R + Sync + Send,
        R: Send,
    {
        Map { base: self, op: map_op }
    }

    /// As [`map`](Self::map), with a value that each thread which takes part makes once, before
    /// its first item, and drops after its last. The value need not be `Send`.
    ///
    /// ```
    /// # use purloin::prelude::*;
    /// use std::fmt::Write;
    /// let digits = (0..1000).into_par_iter().map_init(String::new, |buffer, number| {
    ///     buffer.clear();
    ///     write!(buffer, "{number}").unwrap();
    ///     buffer.len()
    /// });
    /// assert_eq!(digits.sum::<usize>(), 2890);
    /// ```
    fn map_init<F, INIT, T, R>(self, init: INIT, map_op: F) -> MapInit<Self, INIT, F>
    where
        F: Fn(&mut T, Self::Item) -> R + Sync + Send,
        INIT: Fn() -> T + Sync + Send,
        R: Send,
    {
        MapInit { base: self, init, op: map_op }
    }

    /// Keeps the items for which `filter_op` returns true.
    fn filter<P>(self, filter_op: P) -> Filter<Self, P>
    where
        P: Fn(&Self::Item) -> bool + Sync + Send,
    {
        Filter { base: self, op: filter_op }
    }

    /// Applies `filter_op` to each item, and keeps what is in each `Some`.
    fn filter_map<P, R>(self, filter_op: P) -> FilterMap<Self, P>
    where
        P: Fn(Self::Item) -> Option<R> + Sync + Send,
        R: Send,
    {
        FilterMap { base: self, op: filter_op }
    }

    /// Replaces each item with those of an ordinary iterator, which one thread goes through.
    fn flat_map_iter<F, SI>(self, map_op: F) -> FlatMapIter<Self, F>
    where
        F: Fn(Self::Item) -> SI + Sync + Send,
        SI: IntoIterator<Item: Send>,
    {
        FlatMapIter { base: self, op: map_op }
    }

    /// Copies the values behind references.
    fn copied<'a, T>(self) -> Copied<Self>
    where
        T: 'a + Copy + Send,
        Self: ParallelIterator<Item = &'a T>,
    {
        Copied { base: self }
    }

    /// Clones the values behind references.
    fn cloned<'a, T>(self) -> Cloned<Self>
    where
        T: 'a + Clone + Send,
        Self: ParallelIterator<Item = &'a T>,
    {
        Cloned { base: self }
    }

    /// Shows each item to `inspect_op` as it passes.
    fn inspect<OP>(self, inspect_op: OP) -> Inspect<Self, OP>
    where
        OP: Fn(&Self::Item) + Sync + Send,
    {
        Inspect { base: self, op: inspect_op }
    }

    /// Folds groups of neighbouring items, each from `identity()`, and yields the results in order.
    /// A group is as much as one thread does without a gap, so there are few, and at least one.
    ///
    /// ```
    /// # use purloin::prelude::*;
    /// let words = ["a", "b", "c"].par_iter().fold(String::new, |text, word| text + word);
    /// assert_eq!(words.reduce(String::new, |left, right| left + &right), "abc");
    /// ```
    fn fold<T, ID, F>(self, identity: ID, fold_op: F) -> Fold<Self, ID, F>
    where
        F: Fn(T, Self::Item) -> T + Sync + Send,
        ID: Fn() -> T + Sync + Send,
        T: Send,
    {
        Fold { base: self, identity, op: fold_op }
    }

    /// Makes the whole loop group its items by its length alone. A floating-point `sum`, `reduce`
    /// or `fold` then gives the same bits every time, on any pool, though not the serial loop's.
    ///
    /// ```
    /// # use purloin::prelude::*;
    /// let sum = || (1..100_000).into_par_iter().map(|n| 1.0 / n as f64).reproducible().sum::<f64>();
    /// assert_eq!(sum().to_bits(), sum().to_bits());
    /// ```
    fn reproducible(self) -> Reproducible<Self> {
        Reproducible { base: self }
    }

    /// Calls `op` on each item.
    fn for_each<OP>(self, op: OP)
    where
        OP: Fn(Self::Item) + Sync + Send,
    {
        drive(self, |_, block| block.items().for_each(&op));
    }

    /// As [`for_each`](Self::for_each), with a value as in [`map_init`](Self::map_init).
    fn for_each_init<OP, INIT, T>(self, init: INIT, op: OP)
    where
        OP: Fn(&mut T, Self::Item) + Sync + Send,
        INIT: Fn() -> T + Sync + Send,
    {
        self.map_init(init, op).for_each(drop);
    }

    /// Calls `op`, which returns a `Result`, `Option` or `ControlFlow`, until it fails. Returns the
    /// first failure in order: every earlier item has been visited, and perhaps some later ones.
    fn try_for_each<OP, R>(self, op: OP) -> R
    where
        OP: Fn(Self::Item) -> R + Sync + Send,
        R: Try<Output = ()> + Send,
    {
        ends::search(self, Wanted::First, |item| Some(op(item)).filter(R::is_failure))
            .unwrap_or_else(|| R::from_output(()))
    }

    /// Combines the items with `op`, which must be associative but need not commute. `identity()`
    /// may be put in anywhere, any number of times.
    fn reduce<OP, ID>(self, identity: ID, op: OP) -> Self::Item
    where
        OP: Fn(Self::Item, Self::Item) -> Self::Item + Sync + Send,
        ID: Fn() -> Self::Item + Sync + Send,
    {
        let runs = drive(self, |result, block| {
            let items = block.items();
            items.fold(result.unwrap_or_else(&identity), &op)
        });
        runs.reduce(&op).unwrap_or_else(identity)
    }

    /// Adds the items up. For floating point, see [`reproducible`](Self::reproducible).
    fn sum<S>(self) -> S
    where
        S: Send + Sum<Self::Item> + Sum<S>,
    {
        ends::sum(self)
    }

    /// Counts the items.
    fn count(self) -> usize {
        self.map(|_| 1usize).sum()
    }

    /// Returns the least item, and of equal ones the first.
    fn min(self) -> Option<Self::Item>
    where
        Self::Item: Ord,
    {
        self.min_by(Ord::cmp)
    }

    /// As [`min`](Self::min), in the order that `f` gives.
    fn min_by<F>(self, f: F) -> Option<Self::Item>
    where
        F: Sync + Send + Fn(&Self::Item, &Self::Item) -> Ordering,
    {
        ends::reduce(self, |a, b| cmp::min_by(a, b, &f))
    }

    /// As [`min`](Self::min), by a key that is computed once for each item.
    fn min_by_key<K, F>(self, f: F) -> Option<Self::Item>
    where
        K: Ord + Send,
        F: Sync + Send + Fn(&Self::Item) -> K,
    {
        self.map(|item| (f(&item), item)).min_by(|a, b| a.0.cmp(&b.0)).map(|(_, item)| item)
    }

    /// Returns the greatest item, and of equal ones the last.
    fn max(self) -> Option<Self::Item>
    where
        Self::Item: Ord,
    {
        self.max_by(Ord::cmp)
    }

    /// As [`max`](Self::max), in the order that `f` gives.
    fn max_by<F>(self, f: F) -> Option<Self::Item>
    where
        F: Sync + Send + Fn(&Self::Item, &Self::Item) -> Ordering,
    {
        ends::reduce(self, |a, b| cmp::max_by(a, b, &f))
    }

    /// As [`max`](Self::max), by a key that is computed once for each item.
    fn max_by_key<K, F>(self, f: F) -> Option<Self::Item>
    where
        K: Ord + Send,
        F: Sync + Send + Fn(&Self::Item) -> K,
    {
        self.map(|item| (f(&item), item)).max_by(|a, b| a.0.cmp(&b.0)).map(|(_, item)| item)
    }

    /// Returns whether `predicate` holds for some item, and stops when it finds one.
    fn any<P>(self, predicate: P) -> bool
    where
        P: Fn(Self::Item) -> bool + Sync + Send,
    {
        ends::search(self, Wanted::Any, |item| predicate(item).then_some(())).is_some()
    }

    /// Returns whether `predicate` holds for every item, and stops when it does not.
    fn all<P>(self, predicate: P) -> bool
    where
        P: Fn(Self::Item) -> bool + Sync + Send,
    {
        !self.any(move |item| !predicate(item))
    }

    /// Returns some item for which `predicate` holds, and stops as soon as any thread has one.
    fn find_any<P>(self, predicate: P) -> Option<Self::Item>
    where
        P: Fn(&Self::Item) -> bool + Sync + Send,
    {
        ends::search(self, Wanted::Any, |item| Some(item).filter(&predicate))
    }

    /// Returns the first item for which `predicate` holds. A match stops the work beyond it.
    fn find_first<P>(self, predicate: P) -> Option<Self::Item>
    where
        P: Fn(&Self::Item) -> bool + Sync + Send,
    {
        ends::search(self, Wanted::First, |item| Some(item).filter(&predicate))
    }

    /// Builds the same collection as [`Iterator::collect`] would.
    ///
    /// ```
    /// # use purloin::prelude::*;
    /// let numbers: Result<Vec<u8>, _> = ["1", "2", "3"].par_iter().map(|it| it.parse()).collect();
    /// assert_eq!(numbers, Ok(vec![1, 2, 3]));
    /// ```
    fn collect<C>(self) -> C
    where
        C: FromParallelIterator<Self::Item>,
    {
        C::from_par_iter(self)
    }
}

impl<S: Source> ParallelIterator for S {
    type Item = S::Out;
}

/// A parallel iterator that knows its length, and each item's index. `filter`, `filter_map`,
/// `flat_map_iter` and `fold` lose that; all else keeps it. The trait is sealed.
#[allow(clippy::len_without_is_empty, reason = "iterators have no `is_empty`")]
pub trait IndexedParallelIterator: ParallelIterator + Indexed {
    /// Returns the number of items.
    fn len(&self) -> usize {
        self.shape().len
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

    /// Gives each thread at least `min` neighbouring items at a time. It is seldom needed.
    fn with_min_len(self, min: usize) -> MinLen<Self> {
        MinLen { base: self, len: min }
    }

    /// Lets a thread reserve at most `max` items at a time, unless
    /// [`with_min_len`](Self::with_min_len) asks for more. With 1, no item waits behind a slow one.
    fn with_max_len(self, max: usize) -> MaxLen<Self> {
        MaxLen { base: self, len: max }
    }
}

impl<S: Indexed> IndexedParallelIterator for S {}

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
