//! Ranges of integers as sources.

use std::ops::{Range, RangeInclusive};

use crate::iter::engine::Claim;
use crate::iter::engine::shape::Shape;
use crate::iter::engine::source::{Indexed, Source};
use crate::iter::traits::IntoParallelIterator;

/// One implementation serves all integer types, so that the type of a literal can be inferred later.
pub trait Integer: Copy + Ord + Send + Sync {
    /// How far `self` is above `start`, if that fits.
    fn above(self, start: Self) -> Option<usize>;
    /// The sum, which the caller knows to fit.
    fn plus(self, steps: usize) -> Self;
}

macro_rules! integers {
    ($($type:ty)*) => {$(
        impl Integer for $type {
            #[inline]
            fn above(self, start: Self) -> Option<usize> {
                usize::try_from(self.abs_diff(start)).ok()
            }

            #[inline]
            fn plus(self, steps: usize) -> Self {
                self.wrapping_add(steps as Self)
            }
        }
    )*};
}

integers!(u8 u16 u32 u64 u128 usize i8 i16 i32 i64 i128 isize);

/// A parallel iterator over a range of integers. Making one of more than `usize::MAX` items panics.
#[must_use = "parallel iterators do nothing until they are consumed"]
#[derive(Clone, Debug)]
pub struct RangeIter<T> {
    start: T,
    len: usize,
}

impl<T> RangeIter<T> {
    #[inline]
    #[track_caller]
    fn new(start: T, len: Option<usize>) -> Self {
        Self { start, len: len.expect("a parallel range has at most usize::MAX items") }
    }
}

impl<T: Integer> Source for RangeIter<T> {
    type Out = T;
    type State = ();

    #[inline]
    fn shape(&self) -> Shape {
        Shape::exactly(self.len)
    }

    #[inline]
    fn items(&self, (): &mut (), claim: Claim) -> impl Iterator<Item = T> {
        let start = self.start;
        claim.positions().map(move |steps| start.plus(steps))
    }
}

impl<T: Integer> Indexed for RangeIter<T> {}

impl<T: Integer> IntoParallelIterator for Range<T> {
    type Iter = RangeIter<T>;
    type Item = T;

    #[track_caller]
    fn into_par_iter(self) -> RangeIter<T> {
        RangeIter::new(self.start, self.end.max(self.start).above(self.start))
    }
}

impl<T: Integer> IntoParallelIterator for RangeInclusive<T> {
    type Iter = RangeIter<T>;
    type Item = T;

    #[track_caller]
    fn into_par_iter(self) -> RangeIter<T> {
        let last = self.end().above(*self.start());
        let len = if self.is_empty() { Some(0) } else { last.and_then(|last| last.checked_add(1)) };
        RangeIter::new(*self.start(), len)
    }
}
