//! What `collect` can build.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap, HashMap, HashSet, VecDeque};
use std::hash::{BuildHasher, Hash};
use std::rc::Rc;
use std::sync::Arc;

use super::{gather, to_vec, try_to_vec};
use crate::iter::sources::raw::IntoIter;
use crate::iter::traits::{FromParallelIterator, IntoParallelIterator, ParallelIterator};

macro_rules! collect {
    ($([$($generics:tt)*] $item:ty => $collection:ty: $build:expr;)*) => {$(
        impl<$($generics)*> FromParallelIterator<$item> for $collection {
            fn from_par_iter<I: IntoParallelIterator<Item = $item>>(par_iter: I) -> Self {
                $build(par_iter.into_par_iter())
            }
        }
    )*};
}

collect! {
    [T: Send] T => Vec<T>: to_vec;
    [T: Send] T => VecDeque<T>: through_vec;
    [T: Send] T => Box<[T]>: through_vec;
    [T: Send] T => Rc<[T]>: through_vec;
    [T: Send] T => Arc<[T]>: through_vec;
    [T: Send + Ord] T => BinaryHeap<T>: through_vec;
    [T: Send + Ord] T => BTreeSet<T>: in_order;
    [K: Send + Ord, V: Send] (K, V) => BTreeMap<K, V>: in_order;
    [T: Send + Eq + Hash, S: BuildHasher + Default] T => HashSet<T, S>: in_order;
    [K: Send + Eq + Hash, V: Send, S: BuildHasher + Default] (K, V) => HashMap<K, V, S>: in_order;
    [] char => String: text;
    ['a] &'a char => String: text;
    ['a] &'a str => String: text;
    [] String => String: text;
    [] Box<str> => String: text;
    ['a] Cow<'a, str> => String: text;
    [] () => (): run;
}

fn through_vec<I: ParallelIterator, C: From<Vec<I::Item>>>(items: I) -> C {
    to_vec(items).into()
}

/// Makes the items in parallel and inserts them serially, so that of equal keys the same one wins.
fn in_order<I: ParallelIterator, C: FromIterator<I::Item>>(items: I) -> C {
    to_vec(items).into_iter().collect()
}

fn text<I: ParallelIterator>(pieces: I) -> String
where
    String: Extend<I::Item>,
{
    let parts = pieces.fold(String::new, |mut text, piece| {
        text.extend([piece]);
        text
    });
    gather(parts).into_iter().flatten().collect()
}

fn run(units: impl ParallelIterator<Item = ()>) {
    units.for_each(drop);
}

/// Returns the first error in order, which stops the work beyond it.
impl<C: FromParallelIterator<T>, T: Send, E: Send> FromParallelIterator<Result<T, E>>
    for Result<C, E>
{
    fn from_par_iter<I: IntoParallelIterator<Item = Result<T, E>>>(par_iter: I) -> Self {
        try_to_vec(par_iter.into_par_iter()).map(|values| IntoIter::new(values).collect())
    }
}

/// Returns `None` if any item is `None`, which stops the work beyond it.
impl<C: FromParallelIterator<T>, T: Send> FromParallelIterator<Option<T>> for Option<C> {
    fn from_par_iter<I: IntoParallelIterator<Item = Option<T>>>(par_iter: I) -> Self {
        par_iter.into_par_iter().map(|item| item.ok_or(())).collect::<Result<C, ()>>().ok()
    }
}
