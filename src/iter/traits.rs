//! `ParallelIterator`, under rayon's names and with its signatures.

use std::cmp::{self, Ordering};
use std::collections::LinkedList;
use std::iter::{Product, Sum};
use std::marker::PhantomData;

use either::Either;

use super::adapters::{
    Chain, Cloned, Copied, Filter, FilterMap, FlatMap, FlatMapIter, Flatten, FlattenIter, Fold,
    FoldWith, Inspect, Intersperse, Map, MapInit, MapWith, MaxThreads, PanicFuse, Reproducible,
    SkipAny, SkipAnyWhile, TakeAny, TakeAnyWhile, TryFold, TryFoldWith, Update, WhileSome,
};
use super::convert::{FromParallelIterator, IntoParallelIterator, ParallelExtend};
use super::ends::{self, ANY, FIRST, ForEach, LAST};
use super::engine::{Source, drive};
use super::fallible::Try;
use super::locked::Locked;

/// An iterator whose items may be worked on by many threads. See the [module](super) for a tour.
///
/// The trait is sealed. For a type of your own, see [`Divisible`](super::Divisible).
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
        Copied { base: self, op: () }
    }

    /// Clones the values behind references.
    fn cloned<'a, T>(self) -> Cloned<Self>
    where
        T: 'a + Clone + Send,
        Self: ParallelIterator<Item = &'a T>,
    {
        Cloned { base: self, op: () }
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
    /// After [`with_max_len`](super::IndexedParallelIterator::with_max_len) none is longer than that.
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

    /// As [`map_init`](Self::map_init), where each thread's value is a clone of `init`.
    fn map_with<F, T, R>(self, init: T, map_op: F) -> MapWith<Self, T, F>
    where
        F: Fn(&mut T, Self::Item) -> R + Sync + Send,
        T: Send + Clone,
        R: Send,
    {
        MapWith { base: self, init: Locked::new(init), op: map_op }
    }

    /// Lets `update_op` change each item as it passes.
    fn update<F>(self, update_op: F) -> Update<Self, F>
    where
        F: Fn(&mut Self::Item) + Sync + Send,
    {
        Update { base: self, op: update_op }
    }

    /// Replaces each item with those of a parallel iterator. They are passed on as they are made, and
    /// threads that run out of outer items help with the inner ones.
    ///
    /// ```
    /// # use purloin::prelude::*;
    /// let pairs: Vec<_> = (1..4).into_par_iter().flat_map(|n| (0..n).into_par_iter().map(move |k| n * 10 + k)).collect();
    /// assert_eq!(pairs, [10, 20, 21, 30, 31, 32]);
    /// ```
    fn flat_map<F, PI>(self, map_op: F) -> FlatMap<Self, F>
    where
        F: Fn(Self::Item) -> PI + Sync + Send,
        PI: IntoParallelIterator,
    {
        FlatMap { base: self, op: map_op }
    }

    /// As [`flat_map`](Self::flat_map), where the items can be iterated over already.
    fn flatten(self) -> Flatten<Self>
    where
        Self::Item: IntoParallelIterator,
    {
        Flatten { base: self }
    }

    /// As [`flat_map_iter`](Self::flat_map_iter), where the items can be iterated over already.
    fn flatten_iter(self) -> FlattenIter<Self>
    where
        Self::Item: IntoIterator<Item: Send>,
    {
        FlattenIter { base: self, op: () }
    }

    /// Yields these items and then those of `chain`. The two may be worked on at once.
    fn chain<C>(self, chain: C) -> Chain<Self, C::Iter>
    where
        C: IntoParallelIterator<Item = Self::Item>,
    {
        Chain { base: self, other: chain.into_par_iter() }
    }

    /// Puts a clone of `element` between each two items. If their number is not known, they are all
    /// made and kept before any is passed on.
    fn intersperse(self, element: Self::Item) -> Intersperse<Self>
    where
        Self::Item: Clone,
    {
        Intersperse { base: self, separator: Locked::new(element) }
    }

    /// Yields what is in each `Some`, until any thread meets a `None`. Items from after that one may
    /// have been yielded, and items from before it may not.
    fn while_some<T>(self) -> WhileSome<Self>
    where
        Self: ParallelIterator<Item = Option<T>>,
        T: Send,
    {
        WhileSome { base: self }
    }

    /// Yields the `n` items that come soonest, in their order, and then stops the source.
    fn take_any(self, n: usize) -> TakeAny<Self> {
        TakeAny { base: self, count: n }
    }

    /// Drops the `n` items that come soonest, and yields the others in their order.
    fn skip_any(self, n: usize) -> SkipAny<Self> {
        SkipAny { base: self, count: n }
    }

    /// Yields items until `predicate` fails for one on any thread, and then stops the source.
    fn take_any_while<P>(self, predicate: P) -> TakeAnyWhile<Self, P>
    where
        P: Fn(&Self::Item) -> bool + Sync + Send,
    {
        TakeAnyWhile { base: self, op: predicate }
    }

    /// Drops items until `predicate` fails for one on any thread, and yields all from then on.
    fn skip_any_while<P>(self, predicate: P) -> SkipAnyWhile<Self, P>
    where
        P: Fn(&Self::Item) -> bool + Sync + Send,
    {
        SkipAnyWhile { base: self, op: predicate }
    }

    /// Changes nothing, since a panic stops every loop early. It is here for code written for rayon.
    fn panic_fuse(self) -> PanicFuse<Self> {
        PanicFuse { base: self }
    }

    /// As [`fold`](Self::fold), where each group starts from a clone of `init`.
    fn fold_with<F, T>(self, init: T, fold_op: F) -> FoldWith<Self, T, F>
    where
        F: Fn(T, Self::Item) -> T + Sync + Send,
        T: Send + Clone,
    {
        FoldWith { base: self, init: Locked::new(init), op: fold_op }
    }

    /// As [`fold`](Self::fold), where a failure ends its group, and some items after it are dropped. Follow
    /// it with [`try_reduce`](Self::try_reduce) to stop the whole loop.
    fn try_fold<T, R, ID, F>(self, identity: ID, fold_op: F) -> TryFold<Self, R, ID, F>
    where
        F: Fn(T, Self::Item) -> R + Sync + Send,
        ID: Fn() -> T + Sync + Send,
        R: Try<Output = T> + Send,
    {
        TryFold { base: self, identity, op: fold_op, yields: PhantomData }
    }

    /// As [`try_fold`](Self::try_fold), where each group starts from a clone of `init`.
    fn try_fold_with<F, T, R>(self, init: T, fold_op: F) -> TryFoldWith<Self, R, F>
    where
        F: Fn(T, Self::Item) -> R + Sync + Send,
        R: Try<Output = T> + Send,
        T: Clone + Send,
    {
        TryFoldWith { base: self, init: Locked::new(init), op: fold_op }
    }

    /// Lets at most `threads` threads run this loop's items at once, wherever in the chain it stands.
    /// Parallel calls inside the items are not limited. It panics if `threads` is zero.
    #[track_caller]
    fn with_max_threads(self, threads: usize) -> MaxThreads<Self> {
        assert!(threads != 0, "threads must not be zero");
        MaxThreads { base: self, threads }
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
        drive(self, &ForEach(op));
    }

    /// As [`for_each`](Self::for_each), with a value as in [`map_init`](Self::map_init).
    fn for_each_init<OP, INIT, T>(self, init: INIT, op: OP)
    where
        OP: Fn(&mut T, Self::Item) + Sync + Send,
        INIT: Fn() -> T + Sync + Send,
    {
        self.map_init(init, op).for_each(drop);
    }

    /// As [`for_each`](Self::for_each), with a value as in [`map_with`](Self::map_with).
    fn for_each_with<OP, T>(self, init: T, op: OP)
    where
        OP: Fn(&mut T, Self::Item) + Sync + Send,
        T: Send + Clone,
    {
        self.map_with(init, op).for_each(drop);
    }

    /// Calls `sink` with each item, in order and on the calling thread, while later ones are being made.
    ///
    /// For each thread, up to 32 slow items or 512 quick ones are in flight, whatever the length of the
    /// source. After [`par_bridge`](super::ParallelBridge::par_bridge) the order is that of the source, which
    /// may wait for the result of its last item. The inner items of a `flat_map` are made by one thread,
    /// which passes them on 128 at a time, and waits when it is a few hundred ahead. So an inner
    /// source must not wait for the result of its own last item.
    ///
    /// A caller that is a worker waits for results as in [`blocking`](crate::blocking), so a spare thread may
    /// run items in its stead. While the sink is behind, threads leave the loop, and each that comes
    /// back makes a new value for `map_init`.
    ///
    /// ```
    /// # use purloin::prelude::*;
    /// let mut text = String::new();
    /// "a b c".split(' ').par_bridge().map(str::to_uppercase).for_each_ordered(|it| text += &it);
    /// assert_eq!(text, "ABC");
    /// ```
    fn for_each_ordered(self, mut sink: impl FnMut(Self::Item)) {
        ends::stream(self, move |item| {
            sink(item);
            None::<()>
        });
    }

    /// As [`for_each_ordered`](Self::for_each_ordered), until `sink` fails as in
    /// [`try_for_each`](Self::try_for_each). That stops the source, and `sink` is dropped before the items
    /// in flight are waited for.
    fn try_for_each_ordered<R>(self, mut sink: impl FnMut(Self::Item) -> R) -> R
    where
        R: Try<Output = ()>,
    {
        ends::stream(self, move |item| sink(item).branch().err())
            .unwrap_or_else(|| R::from_output(()))
    }

    /// Calls `op`, which returns a `Result`, `Option` or `ControlFlow`, until it fails. Returns the
    /// first failure in order: every earlier item has been visited, and perhaps some later ones.
    fn try_for_each<OP, R>(self, op: OP) -> R
    where
        OP: Fn(Self::Item) -> R + Sync + Send,
        R: Try<Output = ()> + Send,
    {
        self.find_map_first(|item| op(item).branch().err()).unwrap_or_else(|| R::from_output(()))
    }

    /// As [`try_for_each`](Self::try_for_each), with a value as in [`map_with`](Self::map_with).
    fn try_for_each_with<OP, T, R>(self, init: T, op: OP) -> R
    where
        OP: Fn(&mut T, Self::Item) -> R + Sync + Send,
        T: Send + Clone,
        R: Try<Output = ()> + Send,
    {
        self.map_with(init, op).try_for_each(|result| result)
    }

    /// As [`try_for_each`](Self::try_for_each), with a value as in [`map_init`](Self::map_init).
    fn try_for_each_init<OP, INIT, T, R>(self, init: INIT, op: OP) -> R
    where
        OP: Fn(&mut T, Self::Item) -> R + Sync + Send,
        INIT: Fn() -> T + Sync + Send,
        R: Try<Output = ()> + Send,
    {
        self.map_init(init, op).try_for_each(|result| result)
    }

    /// Combines the items with `op`, which must be associative but need not commute. `identity()`
    /// may be put in anywhere, any number of times.
    fn reduce<OP, ID>(self, identity: ID, op: OP) -> Self::Item
    where
        OP: Fn(Self::Item, Self::Item) -> Self::Item + Sync + Send,
        ID: Fn() -> Self::Item + Sync + Send,
    {
        ends::reduce(self, identity, op)
    }

    /// As [`reduce`](Self::reduce), with no identity. Returns `None` if there are no items.
    fn reduce_with<OP>(self, op: OP) -> Option<Self::Item>
    where
        OP: Fn(Self::Item, Self::Item) -> Self::Item + Sync + Send,
    {
        ends::reduce_with(self, op)
    }

    /// Combines the values of equal keys with `op`, and returns one pair for each key, in no
    /// promised order.
    ///
    /// ```
    /// # use purloin::prelude::*;
    /// let text = "to be or not to be";
    /// let mut counts = text.par_split(' ').map(|word| (word, 1)).reduce_by_key(|a, b| a + b);
    /// counts.sort();
    /// assert_eq!(counts, [("be", 2), ("not", 1), ("or", 1), ("to", 2)]);
    /// ```
    ///
    /// A key's values are combined in the order of the input, so `op` must be associative but need
    /// not commute. Keys are hashed as in std's `HashMap`, so chosen keys cannot make this slow.
    fn reduce_by_key<K: std::hash::Hash + Eq + Send, V: Send>(
        self,
        op: impl Fn(V, V) -> V + Sync + Send,
    ) -> Vec<(K, V)>
    where
        Self: ParallelIterator<Item = (K, V)>,
    {
        ends::reduce_by_key(self, op)
    }

    /// As [`reduce`](Self::reduce), over what successful items hold. A failure, of an item or of `op`, stops
    /// the work beyond it, and the first in order is returned.
    fn try_reduce<T, OP, ID>(self, identity: ID, op: OP) -> Self::Item
    where
        OP: Fn(T, T) -> Self::Item + Sync + Send,
        ID: Fn() -> T + Sync + Send,
        Self::Item: Try<Output = T>,
    {
        ends::try_reduce(self, op).unwrap_or_else(|| Try::from_output(identity()))
    }

    /// As [`try_reduce`](Self::try_reduce), with no identity. Returns `None` if there are no items.
    fn try_reduce_with<T, OP>(self, op: OP) -> Option<Self::Item>
    where
        OP: Fn(T, T) -> Self::Item + Sync + Send,
        Self::Item: Try<Output = T>,
    {
        ends::try_reduce(self, op)
    }

    /// Returns the running totals, each of which includes its own item. `op` must be associative but need
    /// not commute, and is called about twice for each item. The grouping depends only on the length.
    ///
    /// ```
    /// # use purloin::prelude::*;
    /// assert_eq!((1..=4).into_par_iter().prefix_scan(|a, b| a + b), [1, 3, 6, 10]);
    /// ```
    fn prefix_scan(
        self,
        op: impl Fn(&Self::Item, &Self::Item) -> Self::Item + Sync + Send,
    ) -> Vec<Self::Item>
    where
        Self::Item: Clone,
    {
        ends::prefix_scan(self, op)
    }

    /// Multiplies the items together.
    fn product<P>(self) -> P
    where
        P: Send + Product<Self::Item> + Product<P>,
    {
        ends::product(self)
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
        ends::reduce_with(self, |a, b| cmp::min_by(a, b, &f))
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
        ends::reduce_with(self, |a, b| cmp::max_by(a, b, &f))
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
        self.find_map_any(|item| predicate(item).then_some(())).is_some()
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
        self.find_map_any(|item| Some(item).filter(&predicate))
    }

    /// Returns the first item for which `predicate` holds. It works from the front.
    fn find_first<P>(self, predicate: P) -> Option<Self::Item>
    where
        P: Fn(&Self::Item) -> bool + Sync + Send,
    {
        self.find_map_first(|item| Some(item).filter(&predicate))
    }

    /// Returns the last item for which `predicate` holds. It works from the back.
    fn find_last<P>(self, predicate: P) -> Option<Self::Item>
    where
        P: Fn(&Self::Item) -> bool + Sync + Send,
    {
        self.find_map_last(|item| Some(item).filter(&predicate))
    }

    /// As [`find_any`](Self::find_any), for a `Some` from `predicate`.
    fn find_map_any<P, R>(self, predicate: P) -> Option<R>
    where
        P: Fn(Self::Item) -> Option<R> + Sync + Send,
        R: Send,
    {
        ends::search::<ANY, _, _>(self, predicate)
    }

    /// As [`find_first`](Self::find_first), for a `Some` from `predicate`.
    fn find_map_first<P, R>(self, predicate: P) -> Option<R>
    where
        P: Fn(Self::Item) -> Option<R> + Sync + Send,
        R: Send,
    {
        ends::search::<FIRST, _, _>(self, predicate)
    }

    /// As [`find_last`](Self::find_last), for a `Some` from `predicate`.
    fn find_map_last<P, R>(self, predicate: P) -> Option<R>
    where
        P: Fn(Self::Item) -> Option<R> + Sync + Send,
        R: Send,
    {
        ends::search::<LAST, _, _>(self, predicate)
    }

    /// As [`find_any`](Self::find_any).
    #[doc(hidden)]
    #[deprecated(note = "say which match: `find_any`, `find_first` or `find_last`")]
    fn find<P>(self, predicate: P) -> Option<Self::Item>
    where
        P: Fn(&Self::Item) -> bool + Sync + Send,
    {
        self.find_any(predicate)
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

    /// Collects the two sides of pairs apart.
    fn unzip<A, B, FromA, FromB>(self) -> (FromA, FromB)
    where
        Self: ParallelIterator<Item = (A, B)>,
        FromA: Default + Send + ParallelExtend<A>,
        FromB: Default + Send + ParallelExtend<B>,
        A: Send,
        B: Send,
    {
        let mut both = Default::default();
        <(FromA, FromB)>::par_extend(&mut both, self);
        both
    }

    /// Collects the items for which `predicate` holds, and apart from them the others.
    fn partition<A, B, P>(self, predicate: P) -> (A, B)
    where
        A: Default + Send + ParallelExtend<Self::Item>,
        B: Default + Send + ParallelExtend<Self::Item>,
        P: Fn(&Self::Item) -> bool + Sync + Send,
    {
        self.partition_map(
            |item| if predicate(&item) { Either::Left(item) } else { Either::Right(item) },
        )
    }

    /// Collects each `Left` that `predicate` returns, and apart from them each `Right`.
    fn partition_map<A, B, P, L, R>(self, predicate: P) -> (A, B)
    where
        A: Default + Send + ParallelExtend<L>,
        B: Default + Send + ParallelExtend<R>,
        P: Fn(Self::Item) -> Either<L, R> + Sync + Send,
        L: Send,
        R: Send,
    {
        let mut both = Default::default();
        <(A, B)>::par_extend(&mut both, self.map(predicate));
        both
    }

    /// Collects the items in order into a few vectors, none empty, which saves joining them.
    fn collect_vec_list(self) -> LinkedList<Vec<Self::Item>> {
        let parts =
            if self.shape().is_exact { vec![ends::to_vec(self)] } else { ends::gather(self) };
        parts.into_iter().filter(|part| !part.is_empty()).collect()
    }
}

impl<S: Source> ParallelIterator for S {
    type Item = S::Out;
}
