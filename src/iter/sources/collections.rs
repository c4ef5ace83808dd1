//! std's collections as sources.

use std::collections::{BTreeMap, BTreeSet, BinaryHeap, HashMap, HashSet, VecDeque};

use super::raw::{IntoIter, Lent};
use super::slice::{Iter, IterMut};
use crate::iter::traits::IntoParallelIterator;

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
    [T: Send] Vec<T> => IntoIter<T>, T: IntoIter::new;
}

#[inline]
fn shared<T>(slice: &[T]) -> Iter<'_, T> {
    Iter { slice }
}

#[inline]
fn exclusive<T>(slice: &mut [T]) -> IterMut<'_, T> {
    IterMut { slice: Lent::new(slice) }
}

/// For collections that cannot be cut up: one serial pass lists their items.
macro_rules! listed {
    ($([$($generics:tt)*] $collection:ty => $item:ty;)*) => {
        sources! { $([$($generics)*] $collection => IntoIter<$item>, $item: list;)* }
    };
}

listed! {
    [T: Send, const N: usize] [T; N] => T;
    [T: Send] VecDeque<T> => T;
    ['a, T: Sync] &'a VecDeque<T> => &'a T;
    ['a, T: Send] &'a mut VecDeque<T> => &'a mut T;
    [T: Send] BinaryHeap<T> => T;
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
