//! Slices that are cut where their contents say. Each is halved at such a place, and std does the rest.

use std::convert::identity;

use super::raw::Lent;
use crate::iter::engine::{Shape, Source, in_halves};

/// A piece has a number of tests, one for each element or for each pair, of which only the first
/// `untried` may still find a cut. Returns a test that does, and how many are untried after it.
/// `untried` is lowered to those before it, so no test is made twice.
fn find_cut(untried: &mut usize, cuts: impl Fn(usize) -> bool) -> Option<(usize, usize)> {
    while *untried > 0 {
        let later = *untried / 2..*untried;
        *untried = later.start;
        if let Some(at) = later.clone().find(|&at| cuts(at)) {
            return Some((at, later.end - at - 1));
        }
    }
    None
}

/// Whether there is one more untried test.
#[inline]
fn is_untried(untried: &mut usize) -> bool {
    untried.checked_sub(1).map(|fewer| *untried = fewer).is_some()
}

/// Declares a source. A test looks at `$width` elements, and a cut leaves the first of those in the
/// left half if `$kept` is 1. `$items` goes through a piece with std.
macro_rules! pieces {
    (
        $name:ident $method:literal, T: $bound:ident, $field:ty => $piece:ty, $open:path, $split_at:ident,
        Fn($($argument:ty),*), $width:literal, $kept:literal,
        |$slice:ident, $test:ident, $at:ident, $untried:ident| $cuts:expr, $items:expr
    ) => {
        #[doc = concat!("The result of [`", $method, "`](crate::slice::", $method, ").")]
        #[must_use = "parallel iterators do nothing until they are consumed"]
        pub struct $name<'data, T, P> {
            pub(crate) slice: $field,
            pub(crate) test: P,
        }

        opaque_debug!([T, P] $name<'_, T, P>);

        impl<'data, T: $bound, P: Fn($($argument),*) -> bool + Send + Sync> Source for $name<'data, T, P> {
            source!($piece, |this| Shape::unknown(), |sink, lane| {
                let (whole, $test): ($piece, _) = ($open(this.slice), &this.test);
                let halve = |($slice, mut untried): ($piece, usize)| {
                    let Some((at, later)) = find_cut(&mut untried, |$at| $cuts) else {
                        return (($slice, untried), None);
                    };
                    let (left, right) = $slice.$split_at(at + 1);
                    ((left.$split_at(at + $kept).0, untried), Some((right, later)))
                };
                let items = |($slice, mut $untried): ($piece, usize)| $items;
                let len = whole.len();
                in_halves((whole, len.saturating_sub($width - 1)), Some(len), &halve, items, sink, lane)
            });
        }
    };
}

macro_rules! both_kinds {
    (
        $shared:ident $par:literal $std:ident, $exclusive:ident $par_mut:literal $std_mut:ident,
        Fn($($argument:ty),*), $width:literal, $kept:literal,
        |$slice:ident, $test:ident, $at:ident, $untried:ident| $cuts:expr, $guarded:expr
    ) => {
        pieces! {
            $shared $par, T: Sync, &'data [T] => &'data [T], identity, split_at, Fn($($argument),*), $width, $kept,
            |$slice, $test, $at, $untried| $cuts, $slice.$std($guarded)
        }
        pieces! {
            $exclusive $par_mut, T: Send, Lent<'data, T> => &'data mut [T], Lent::into_whole, split_at_mut,
            Fn($($argument),*), $width, $kept,
            |$slice, $test, $at, $untried| $cuts, $slice.$std_mut($guarded)
        }

        impl<T, P: Clone> Clone for $shared<'_, T, P> {
            fn clone(&self) -> Self {
                Self { slice: self.slice, test: self.test.clone() }
            }
        }
    };
}

both_kinds! {
    Split "ParallelSliceExt::par_split" split, SplitMut "ParallelSliceMut::par_split_mut" split_mut,
    Fn(&T), 1, 0,
    |slice, test, at, untried| test(&slice[at]), move |it| is_untried(&mut untried) && test(it)
}

both_kinds! {
    SplitInclusive "ParallelSliceExt::par_split_inclusive" split_inclusive,
    SplitInclusiveMut "ParallelSliceMut::par_split_inclusive_mut" split_inclusive_mut,
    Fn(&T), 1, 1,
    |slice, test, at, untried| test(&slice[at]), move |it| is_untried(&mut untried) && test(it)
}

both_kinds! {
    ChunkBy "ParallelSliceExt::par_chunk_by" chunk_by,
    ChunkByMut "ParallelSliceMut::par_chunk_by_mut" chunk_by_mut,
    Fn(&T, &T), 2, 1,
    |slice, test, at, untried| !test(&slice[at], &slice[at + 1]),
    move |a, b| !is_untried(&mut untried) || test(a, b)
}
