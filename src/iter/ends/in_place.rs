//! Writing each item straight to its place in a vector. This rests on what `Lane` says of a loop
//! whose shape is exact: its blocks do not overlap.

use std::mem::{self, MaybeUninit};
use std::ptr;

use crate::iter::engine::{Claim, Lane, Parts, Sink, Source, drive};
use crate::iter::sources::raw::Lent;

/// The room after a vector's items.
struct Room<'a, T>(Lent<'a, MaybeUninit<T>>);

impl<'a, T> Room<'a, T> {
    fn new(vec: &'a mut Vec<T>, len: usize) -> Self {
        if vec.capacity() == 0 {
            vec.reserve_exact(len)
        } else {
            vec.reserve(len)
        }
        Self(Lent::new(&mut vec.spare_capacity_mut()[..len]))
    }

    /// The slots of a block, and the run that will own them once they are filled.
    #[inline]
    fn open(
        &self,
        run: Option<Written<T>>,
        claim: Claim,
    ) -> (&'a mut [MaybeUninit<T>], Written<T>) {
        let first = claim.positions().start;
        let run =
            run.unwrap_or_else(|| Written { start: self.0.address(first).cast(), first, len: 0 });
        assert!(run.first + run.len == first, "a run has no gaps");
        (self.0.part(claim), run)
    }
}

/// Owns the items that one run has written.
struct Written<T> {
    start: *mut T,
    first: usize,
    len: usize,
}

// SAFETY: it owns the items.
unsafe impl<T: Send> Send for Written<T> {}

impl<T> Drop for Written<T> {
    fn drop(&mut self) {
        // SAFETY: `len` counts the slots from `start` that were filled, which nothing else owns.
        unsafe { ptr::slice_from_raw_parts_mut(self.start, self.len).drop_in_place() }
    }
}

/// Checks that the runs fill the first `len` slots, and makes them give up their items.
fn release<P>(runs: Parts<P>, len: usize, extent: impl Fn(&P) -> (usize, usize)) {
    let follow = |end, (first, len)| (end == first).then_some(end + len);
    assert!(runs.iter().map(extent).try_fold(0, follow) == Some(len), "each position has an item");
    runs.in_order().for_each(mem::forget);
}

impl<T: Send> Sink<T> for Room<'_, T> {
    type State = ();
    type Part = Written<T>;

    #[inline]
    fn feed(&self, items: impl Iterator<Item = T>, lane: Lane<'_, (), Written<T>>) {
        let (slots, mut run) = self.open(lane.parts.open.take(), lane.output());
        slots.iter_mut().zip(items).for_each(|(slot, item)| {
            slot.write(item);
            run.len += 1;
        });
        lane.parts.open = Some(run);
    }
}

pub(super) fn extend_in_place<I: Source>(vec: &mut Vec<I::Out>, source: I) {
    let len = source.shape().exact_len();
    release(drive(source, &Room::new(vec, len)), len, |run| (run.first, run.len));
    // SAFETY: the next `len` slots were filled, and their runs have given them up.
    unsafe { vec.set_len(vec.len() + len) };
}

impl<L: Send, R: Send> Sink<(L, R)> for (Room<'_, L>, Room<'_, R>) {
    type State = ();
    type Part = (Written<L>, Written<R>);

    #[inline]
    fn feed(&self, items: impl Iterator<Item = (L, R)>, lane: Lane<'_, (), Self::Part>) {
        let (runs, claims) = (lane.parts.open.take().unzip(), lane.output().for_both());
        let (lefts, mut left) = self.0.open(runs.0, claims.0);
        let (rights, mut right) = self.1.open(runs.1, claims.1);
        lefts.iter_mut().zip(rights).zip(items).for_each(|(slots, item)| {
            slots.0.write(item.0);
            slots.1.write(item.1);
            left.len += 1;
            right.len += 1;
        });
        lane.parts.open = Some((left, right));
    }
}

pub(super) fn unzip_in_place<L: Send, R: Send>(
    left: &mut Vec<L>,
    right: &mut Vec<R>,
    source: impl Source<Out = (L, R)>,
) {
    let len = source.shape().exact_len();
    let runs = drive(source, &(Room::new(left, len), Room::new(right, len)));
    release(runs, len, |(run, _)| (run.first, run.len));
    // SAFETY: as in `extend_in_place`. The two sides of a run are always equally long.
    unsafe {
        left.set_len(left.len() + len);
        right.set_len(right.len() + len);
    }
}
