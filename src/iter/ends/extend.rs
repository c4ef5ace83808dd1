//! What `par_extend` can add to.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap, HashMap, HashSet, LinkedList, VecDeque};
use std::ffi::{OsStr, OsString};
use std::hash::{BuildHasher, Hash};

use either::{Either, for_both};

use super::gather::{extend_vec, gather, sort_out, to_vec, unzip_into};
use crate::iter::convert::{IntoParallelIterator, ParallelExtend};
use crate::iter::traits::ParallelIterator;

macro_rules! extend {
    ($([$($generics:tt)*] $item:ty => $collection:ty: $add:expr;)*) => {$(
        impl<$($generics)*> ParallelExtend<$item> for $collection {
            fn par_extend<I: IntoParallelIterator<Item = $item>>(&mut self, par_iter: I) {
                $add(self, par_iter.into_par_iter());
            }
        }
    )*};
}

extend! {
    [T: Send] T => Vec<T>: extend_vec;
    ['a, T: 'a + Copy + Send + Sync] &'a T => Vec<T>: copies;
    [T: Send] T => VecDeque<T>: deque;
    ['a, T: 'a + Copy + Send + Sync] &'a T => VecDeque<T>: copies;
    [T: Send] T => LinkedList<T>: list;
    ['a, T: 'a + Copy + Send + Sync] &'a T => LinkedList<T>: copies;
    [T: Ord + Send] T => BinaryHeap<T>: in_order;
    ['a, T: 'a + Copy + Ord + Send + Sync] &'a T => BinaryHeap<T>: in_order;
    [T: Ord + Send] T => BTreeSet<T>: in_order;
    ['a, T: 'a + Copy + Ord + Send + Sync] &'a T => BTreeSet<T>: in_order;
    [K: Ord + Send, V: Send] (K, V) => BTreeMap<K, V>: in_order;
    ['a, K: 'a + Copy + Ord + Send + Sync, V: 'a + Copy + Send + Sync]
        (&'a K, &'a V) => BTreeMap<K, V>: in_order;
    [T: Eq + Hash + Send, S: BuildHasher] T => HashSet<T, S>: in_order;
    ['a, T: 'a + Copy + Eq + Hash + Send + Sync, S: BuildHasher] &'a T => HashSet<T, S>: in_order;
    [K: Eq + Hash + Send, V: Send, S: BuildHasher] (K, V) => HashMap<K, V, S>: in_order;
    ['a, K: 'a + Copy + Eq + Hash + Send + Sync, V: 'a + Copy + Send + Sync, S: BuildHasher]
        (&'a K, &'a V) => HashMap<K, V, S>: in_order;
    [] char => String: text;
    ['a] &'a char => String: text;
    ['a] &'a str => String: text;
    [] String => String: text;
    [] Box<str> => String: text;
    ['a] Cow<'a, str> => String: text;
    ['a] &'a OsStr => OsString: os_text;
    [] OsString => OsString: os_text;
    ['a] Cow<'a, OsStr> => OsString: os_text;
    [] () => (): run;
    [L: Send, R: Send, A: ParallelExtend<L>, B: ParallelExtend<R>] (L, R) => (A, B): pairs;
    [L: Send, R: Send, A: ParallelExtend<L>, B: ParallelExtend<R>] Either<L, R> => (A, B): sides;
    [T: Send, L: ParallelExtend<T>, R: ParallelExtend<T>] T => Either<L, R>: one_of;
}

fn copies<'a, T: 'a + Copy + Send + Sync>(
    all: &mut impl ParallelExtend<T>,
    items: impl ParallelIterator<Item = &'a T>,
) {
    all.par_extend(items.copied());
}

/// Makes the items in parallel and inserts them serially, so that of equal keys the same one wins.
fn in_order<I: ParallelIterator>(all: &mut impl Extend<I::Item>, items: I) {
    all.extend(to_vec(items));
}

fn deque<I: ParallelIterator>(all: &mut VecDeque<I::Item>, items: I) {
    match all.capacity() {
        0 => *all = to_vec(items).into(),
        _ => in_order(all, items),
    }
}

fn list<I: ParallelIterator>(all: &mut LinkedList<I::Item>, items: I) {
    gather(items).iter_mut().for_each(|part| all.append(part));
}

fn text<I: ParallelIterator>(all: &mut String, pieces: I)
where
    String: Extend<I::Item>,
{
    append_text(all, gather(pieces));
}

fn append_text(all: &mut String, parts: Vec<String>) {
    let mut parts = parts.into_iter();
    if all.capacity() == 0 {
        *all = parts.next().unwrap_or_default();
    }
    all.reserve(parts.as_slice().iter().map(String::len).sum());
    all.extend(parts);
}

fn os_text<I: ParallelIterator>(all: &mut OsString, pieces: I)
where
    OsString: Extend<I::Item>,
{
    gather::<OsString, I>(pieces).into_iter().for_each(|part| all.push(part));
}

fn run((): &mut (), units: impl ParallelIterator<Item = ()>) {
    units.for_each(drop);
}

fn pairs<L: Send, R: Send>(
    all: &mut (impl ParallelExtend<L>, impl ParallelExtend<R>),
    items: impl ParallelIterator<Item = (L, R)>,
) {
    let (mut left, mut right) = (Vec::new(), Vec::new());
    unzip_into(items, &mut left, &mut right);
    all.0.par_extend(left);
    all.1.par_extend(right);
}

fn sides<L: Send, R: Send>(
    all: &mut (impl ParallelExtend<L>, impl ParallelExtend<R>),
    items: impl ParallelIterator<Item = Either<L, R>>,
) {
    let (left, right) = sort_out(items);
    all.0.par_extend(left);
    all.1.par_extend(right);
}

fn one_of<I: ParallelIterator>(
    all: &mut Either<impl ParallelExtend<I::Item>, impl ParallelExtend<I::Item>>,
    items: I,
) {
    for_both!(all, side => side.par_extend(items));
}
