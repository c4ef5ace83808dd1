//! Ranges of integers and characters as sources.

use std::ops::{Range, RangeInclusive};

use crate::iter::convert::IntoParallelIterator;
use crate::iter::engine::{
    Claim, Feeder, Indexed, Items, Lane, LaneOf, Outlet, Shape, Source, by_position, fork,
};

/// One implementation serves all types, so that the type of a literal can be inferred later.
pub trait Integer: Copy + Ord + Send + Sync {
    /// A range of this type may have more items than a `usize` can count.
    const MAY_BE_LONG: bool;

    /// How far `self` is above `start`.
    fn above(self, start: Self) -> u128;
    /// The sum, which the caller knows to fit.
    fn plus(self, steps: u128) -> Self;
}

macro_rules! integers {
    ($($type:ty)*: $may_be_long:expr) => {$(
        impl Integer for $type {
            const MAY_BE_LONG: bool = $may_be_long && Self::BITS >= usize::BITS;

            #[inline]
            fn above(self, start: Self) -> u128 {
                self.abs_diff(start) as u128
            }

            #[inline]
            fn plus(self, steps: u128) -> Self {
                self.wrapping_add(steps as Self)
            }
        }
    )*};
}

integers!(u8 u16 u32 u64 u128 i8 i16 i32 i64 i128 isize: true);
integers!(usize: false);

/// The code points that are no characters.
const SURROGATES: Range<u32> = 0xD800..0xE000;
const GAP: u32 = SURROGATES.end - SURROGATES.start;

/// How many characters come before one.
#[inline]
fn rank(character: char) -> u32 {
    let code = u32::from(character);
    if code < SURROGATES.start { code } else { code - GAP }
}

impl Integer for char {
    const MAY_BE_LONG: bool = false;

    #[inline]
    fn above(self, start: Self) -> u128 {
        (rank(self) - rank(start)).into()
    }

    #[inline]
    fn plus(self, steps: u128) -> Self {
        let rank = rank(self) + steps as u32;
        let code = if rank < SURROGATES.start { rank } else { rank + GAP };
        Self::from_u32(code).expect("it lies between two characters")
    }
}

/// A parallel iterator over a range of integers or characters.
///
/// One of more than `usize::MAX` items has no indices, so the methods of
/// [`IndexedParallelIterator`](crate::iter::IndexedParallelIterator) panic, or make a loop that
/// does. For `0..=usize::MAX` itself, `into_par_iter` panics.
#[must_use = "parallel iterators do nothing until they are consumed"]
#[derive(Clone, Debug)]
pub struct RangeIter<T> {
    start: T,
    /// `None` if the range is empty.
    last: Option<T>,
}

impl<T: Integer> RangeIter<T> {
    #[inline]
    fn checked_len(&self) -> Option<usize> {
        let Some(last) = self.last else { return Some(0) };
        usize::try_from(last.above(self.start)).ok()?.checked_add(1)
    }

    /// Halves the range until the parts can be counted.
    fn in_countable_parts<S: Default, P: Send>(
        self,
        feed: Feeder<'_, Self, S, P>,
        outlet: &dyn Outlet<S, P>,
        lane: Lane<'_, S, P>,
    ) {
        let (None, Some(last)) = (self.checked_len(), self.last) else {
            return feed((self, false), lane);
        };
        let middle = self.start.plus(last.above(self.start) / 2);
        let halves = (Self { last: Some(middle), ..self }, Self { start: middle.plus(1), ..self });
        fork(halves, &|(half, _), lane| half.in_countable_parts(feed, outlet, lane), outlet, lane);
    }
}

impl<T: Integer> Source for RangeIter<T> {
    source!(T, |this| Shape::exactly(0).with_len(this.checked_len()), |sink, lane| {
        let feed = |(part, _): (Self, bool), lane: LaneOf<'_, K, T>| by_position(part, sink, lane);
        if T::MAY_BE_LONG && this.checked_len().is_none() {
            this.in_countable_parts(&feed, sink.outlet(), lane)
        } else {
            feed((this, false), lane)
        }
    });
}

impl<T: Integer> Indexed for RangeIter<T> {
    type State = ();

    #[inline]
    fn items(&self, (): &mut (), claim: Claim) -> impl Items<T> {
        let start = self.start;
        claim.positions().map(move |steps| start.plus(steps as u128))
    }
}

impl<T: Integer> IntoParallelIterator for Range<T> {
    type Iter = RangeIter<T>;
    type Item = T;

    #[inline]
    fn into_par_iter(self) -> RangeIter<T> {
        let Self { start, end } = self;
        RangeIter { start, last: (start < end).then(|| start.plus(end.above(start) - 1)) }
    }
}

impl<T: Integer> IntoParallelIterator for RangeInclusive<T> {
    type Iter = RangeIter<T>;
    type Item = T;

    #[inline]
    #[track_caller]
    fn into_par_iter(self) -> RangeIter<T> {
        let range =
            RangeIter { start: *self.start(), last: (!self.is_empty()).then(|| *self.end()) };
        let fits = T::MAY_BE_LONG || range.checked_len().is_some();
        assert!(fits, "a parallel range of usize has at most usize::MAX items");
        range
    }
}
