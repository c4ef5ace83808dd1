//! What `collect` can build.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap, HashMap, HashSet, LinkedList, VecDeque};
use std::ffi::{OsStr, OsString};
use std::hash::{BuildHasher, Hash};
use std::rc::Rc;
use std::sync::Arc;

use either::Either;

use super::gather::{append, sort_out, to_vec, unzip_into};
use super::search::try_gather;
use crate::iter::convert::{FromParallelIterator, IntoParallelIterator, ParallelExtend};
use crate::iter::traits::ParallelIterator;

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
    [T: Send] T => LinkedList<T>: by_extending;
    [] char => String: by_extending;
    ['a] &'a char => String: by_extending;
    ['a] &'a str => String: by_extending;
    [] String => String: by_extending;
    [] Box<str> => String: by_extending;
    ['a] Cow<'a, str> => String: by_extending;
    [] char => Box<str>: boxed_text;
    ['a] &'a char => Box<str>: boxed_text;
    ['a] &'a str => Box<str>: boxed_text;
    [] String => Box<str>: boxed_text;
    [] Box<str> => Box<str>: boxed_text;
    ['a] Cow<'a, str> => Box<str>: boxed_text;
    ['a] &'a OsStr => OsString: by_extending;
    [] OsString => OsString: by_extending;
    ['a] Cow<'a, OsStr> => OsString: by_extending;
    [] () => (): by_extending;
    ['a, T: Send, C: ToOwned<Owned: FromParallelIterator<T>> + ?Sized] T => Cow<'a, C>:
        |items| Cow::Owned(ParallelIterator::collect(items));
    [L: Send, R: Send, A: FromParallelIterator<L>, B: FromParallelIterator<R>] (L, R) => (A, B):
        |items| {
            let (mut left, mut right) = (Vec::new(), Vec::new());
            unzip_into(items, &mut left, &mut right);
            (A::from_par_iter(left), B::from_par_iter(right))
        };
    [L: Send, R: Send, A: FromParallelIterator<L>, B: FromParallelIterator<R>] Either<L, R> => (A, B):
        |items| {
            let (left, right) = sort_out(items);
            (A::from_par_iter(left), B::from_par_iter(right))
        };
}

fn through_vec<I: ParallelIterator, C: From<Vec<I::Item>>>(items: I) -> C {
    to_vec(items).into()
}

/// Makes the items in parallel and inserts them serially, so that of equal keys the same one wins.
fn in_order<I: ParallelIterator, C: FromIterator<I::Item>>(items: I) -> C {
    to_vec(items).into_iter().collect()
}

fn by_extending<I: ParallelIterator, C: Default + ParallelExtend<I::Item>>(items: I) -> C {
    let mut all = C::default();
    all.par_extend(items);
    all
}

fn boxed_text<I: ParallelIterator>(pieces: I) -> Box<str>
where
    String: ParallelExtend<I::Item>,
{
    by_extending::<I, String>(pieces).into()
}

/// Returns the first error in order, which stops the work beyond it.
impl<C: FromParallelIterator<T>, T: Send, E: Send> FromParallelIterator<Result<T, E>>
    for Result<C, E>
{
    fn from_par_iter<I: IntoParallelIterator<Item = Result<T, E>>>(par_iter: I) -> Self {
        let mut values = Vec::new();
        append(&mut values, try_gather(par_iter.into_par_iter())?);
        Ok(C::from_par_iter(values))
    }
}

/// Returns `None` if any item is `None`, which stops the work beyond it.
impl<C: FromParallelIterator<T>, T: Send> FromParallelIterator<Option<T>> for Option<C> {
    fn from_par_iter<I: IntoParallelIterator<Item = Option<T>>>(par_iter: I) -> Self {
        par_iter.into_par_iter().map(|item| item.ok_or(())).collect::<Result<C, ()>>().ok()
    }
}
