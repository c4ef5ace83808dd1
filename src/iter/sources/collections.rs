//! std's collections as sources.

use std::collections::{BTreeMap, BTreeSet, BinaryHeap, HashMap, HashSet, LinkedList, VecDeque};
use std::ops::{Bound, Range, RangeBounds};

use super::raw::{Drain, IntoIter, Lent};
use super::views::{Iter, IterMut};
use super::{single, text};
use crate::iter::convert::{IntoParallelIterator, ParallelDrainFull, ParallelDrainRange};

macro_rules! sources {
    ($([$($generics:tt)*] $collection:ty => $iter:ty, $item:ty: $make:expr;)*) => {$(
        impl<$($generics)*> IntoParallelIterator for $collection {
            type Iter = $iter;
            type Item = $item;

            #[inline]
            fn into_par_iter(self) -> $iter {
                $make(self)
            }
        }
    )*};
}

sources! {
    ['a, T: Sync] &'a [T] => Iter<'a, T>, &'a T: shared;
    ['a, T: Sync] &'a Vec<T> => Iter<'a, T>, &'a T: shared;
    ['a, T: Sync, const N: usize] &'a [T; N] => Iter<'a, T>, &'a T: shared;
    ['a, T: Send] &'a mut [T] => IterMut<'a, T>, &'a mut T: exclusive;
    ['a, T: Send] &'a mut Vec<T> => IterMut<'a, T>, &'a mut T: exclusive;
    ['a, T: Send, const N: usize] &'a mut [T; N] => IterMut<'a, T>, &'a mut T: exclusive;
    ['a, T: Sync] &'a Box<[T]> => Iter<'a, T>, &'a T: shared;
    ['a, T: Send] &'a mut Box<[T]> => IterMut<'a, T>, &'a mut T: exclusive;
    [T: Send] Vec<T> => IntoIter<T>, T: IntoIter::new;
    [T: Send] VecDeque<T> => IntoIter<T>, T: through_vec;
    [T: Send] BinaryHeap<T> => IntoIter<T>, T: through_vec;
    [T: Send] Option<T> => single::IntoIter<T>, T: at_most_one;
    ['a, T: Sync] &'a Option<T> => single::IntoIter<&'a T>, &'a T: at_most_one;
    ['a, T: Send] &'a mut Option<T> => single::IntoIter<&'a mut T>, &'a mut T: at_most_one;
    [T: Send, E] Result<T, E> => single::IntoIter<T>, T: at_most_one;
    ['a, T: Sync, E] &'a Result<T, E> => single::IntoIter<&'a T>, &'a T: at_most_one;
    ['a, T: Send, E] &'a mut Result<T, E> => single::IntoIter<&'a mut T>, &'a mut T: at_most_one;
}

#[inline]
fn shared<T>(slice: &[T]) -> Iter<'_, T> {
    Iter { slice }
}

#[inline]
fn exclusive<T>(slice: &mut [T]) -> IterMut<'_, T> {
    IterMut { slice: Lent::new(slice) }
}

fn through_vec<T>(collection: impl Into<Vec<T>>) -> IntoIter<T> {
    IntoIter::new(collection.into())
}

#[inline]
fn at_most_one<C: IntoIterator>(collection: C) -> single::IntoIter<C::Item> {
    single::IntoIter::new(collection.into_iter().next())
}

/// For collections that cannot be cut up: one serial pass lists their items.
macro_rules! listed {
    ($([$($generics:tt)*] $collection:ty => $item:ty;)*) => {
        sources! { $([$($generics)*] $collection => IntoIter<$item>, $item: list;)* }
    };
}

listed! {
    [T: Send, const N: usize] [T; N] => T;
    [T: Send] LinkedList<T> => T;
    ['a, T: Sync] &'a LinkedList<T> => &'a T;
    ['a, T: Send] &'a mut LinkedList<T> => &'a mut T;
    ['a, T: Sync] &'a VecDeque<T> => &'a T;
    ['a, T: Send] &'a mut VecDeque<T> => &'a mut T;
    ['a, T: Sync] &'a BinaryHeap<T> => &'a T;
    [T: Send] BTreeSet<T> => T;
    ['a, T: Sync] &'a BTreeSet<T> => &'a T;
    [T: Send, S] HashSet<T, S> => T;
    ['a, T: Sync, S] &'a HashSet<T, S> => &'a T;
    [K: Send, V: Send] BTreeMap<K, V> => (K, V);
    ['a, K: Sync, V: Sync] &'a BTreeMap<K, V> => (&'a K, &'a V);
    ['a, K: Sync, V: Send] &'a mut BTreeMap<K, V> => (&'a K, &'a mut V);
    [K: Send, V: Send, S] HashMap<K, V, S> => (K, V);
    ['a, K: Sync, V: Sync, S] &'a HashMap<K, V, S> => (&'a K, &'a V);
    ['a, K: Sync, V: Send, S] &'a mut HashMap<K, V, S> => (&'a K, &'a mut V);
}

fn list<C: IntoIterator>(collection: C) -> IntoIter<C::Item> {
    IntoIter::new(collection.into_iter().collect())
}

macro_rules! drained {
    ($([$($generics:tt)*] $collection:ty => $item:ty;)*) => {$(
        impl<$($generics)*> ParallelDrainFull for &mut $collection {
            type Iter = IntoIter<$item>;
            type Item = $item;

            fn par_drain(self) -> Self::Iter {
                list(self.drain())
            }
        }
    )*};
}

drained! {
    [T: Send] BinaryHeap<T> => T;
    [T: Send, S] HashSet<T, S> => T;
    [K: Send, V: Send, S] HashMap<K, V, S> => (K, V);
}

impl<T: Send> ParallelDrainRange for &mut VecDeque<T> {
    type Iter = IntoIter<T>;
    type Item = T;

    fn par_drain<R: RangeBounds<usize>>(self, range: R) -> IntoIter<T> {
        list(self.drain(range))
    }
}

impl<'a, T: Send> ParallelDrainRange for &'a mut Vec<T> {
    type Iter = Drain<'a, T>;
    type Item = T;

    #[track_caller]
    fn par_drain<R: RangeBounds<usize>>(self, range: R) -> Drain<'a, T> {
        let range = within(range, self.len());
        Drain::new(self, range)
    }
}

impl<'a> ParallelDrainRange for &'a mut String {
    type Iter = text::Drain<'a>;
    type Item = char;

    #[track_caller]
    fn par_drain<R: RangeBounds<usize>>(self, range: R) -> text::Drain<'a> {
        let range = within(range, self.len());
        assert!(self.get(range.clone()).is_some(), "the range {range:?} cuts a character in two");
        text::Drain { string: self, range }
    }
}

#[track_caller]
fn within(range: impl RangeBounds<usize>, len: usize) -> Range<usize> {
    let start = match range.start_bound() {
        Bound::Included(&start) => Some(start),
        Bound::Excluded(&start) => start.checked_add(1),
        Bound::Unbounded => Some(0),
    };
    let end = match range.end_bound() {
        Bound::Included(&end) => end.checked_add(1),
        Bound::Excluded(&end) => Some(end),
        Bound::Unbounded => Some(len),
    };
    match start.zip(end) {
        Some((start, end)) if start <= end && end <= len => start..end,
        _ => panic!("the range to drain is not within a length of {len}"),
    }
}
