//! The sorts' unsafe code: merging sorted runs, to and fro between a slice and one buffer.
//!
//! - **M1** Each step moves all of its items from one side to the other, even if it panics. So each
//!   item always has one home, and ends in the slice.
//! - **M2** An item is compared only at its home, so what a comparison changes in it is kept. And
//!   an answer only picks between two moves that are both in bounds, so no order can do harm.

use std::cmp::Ordering;
use std::mem::{self, MaybeUninit};
use std::{ptr, slice};

use crate::join::join;

/// A merge shorter than this stays on one thread.
const SHORTEST_SPLIT: usize = 8192;

type Slots<'a, T> = &'a mut [MaybeUninit<T>];

/// Sorts `items`, whose chunks of `run` items are each sorted, keeping equal ones in their order.
pub(super) fn merge_runs<T: Send, F>(items: &mut [T], run: usize, compare: &F)
where
    F: Fn(&T, &T) -> Ordering + Sync,
{
    assert!(size_of::<T>() > 0, "a cursor counts items by their addresses");
    let mut buffer = Box::new_uninit_slice(items.len());
    // SAFETY: the layouts match, and the slice is full again when `gather` returns or unwinds (M1).
    let slots = unsafe { slice::from_raw_parts_mut(items.as_mut_ptr().cast(), items.len()) };
    // SAFETY: the slice is full.
    unsafe { gather(slots, &mut buffer, false, run, compare) };
}

/// Merges the runs in `home`. The items end in `buffer` if `to_buffer`, or else in `home` (M1).
///
/// # Safety
///
/// `home` is full, and `buffer` is as long.
unsafe fn gather<T: Send, F>(
    home: Slots<'_, T>,
    buffer: Slots<'_, T>,
    to_buffer: bool,
    run: usize,
    compare: &F,
) where
    F: Fn(&T, &T) -> Ordering + Sync,
{
    if home.len() <= run {
        if to_buffer {
            drop(Merge { left: home, right: &mut [], out: buffer });
        }
        return;
    }
    let middle = home.len().div_ceil(run) / 2 * run;
    let (from, out) = if to_buffer { (home, buffer) } else { (buffer, home) };
    let (left, right) = from.split_at_mut(middle);
    // `join` runs both halves whatever happens, so `left` and `right` are full when this is dropped.
    let merge = Merge { left, right, out };
    let half = |from: Slots<'_, T>, out: Slots<'_, T>| {
        let (home, buffer) = if to_buffer { (from, out) } else { (out, from) };
        // SAFETY: these are matching parts of `home` and `buffer`.
        unsafe { gather(home, buffer, !to_buffer, run, compare) }
    };
    let (out_left, out_right) = merge.out.split_at_mut(middle);
    join(|| half(merge.left, out_left), || half(merge.right, out_right));
    merge.in_parallel(compare);
}

/// Items on their way to `out`, which has exactly enough room. Both inputs are full whenever a
/// method is called. Dropping it moves the rest, `left` first (M1).
struct Merge<'a, T> {
    left: Slots<'a, T>,
    right: Slots<'a, T>,
    out: Slots<'a, T>,
}

impl<T> Drop for Merge<'_, T> {
    fn drop(&mut self) {
        let (first, second) = self.out.split_at_mut(self.left.len());
        for (from, to) in [(&*self.left, first), (&*self.right, second)] {
            // SAFETY: the lengths are equal, and borrows of which one is mutable cannot overlap.
            unsafe { ptr::copy_nonoverlapping(from.as_ptr(), to.as_mut_ptr(), to.len()) };
        }
    }
}

impl<T: Send> Merge<'_, T> {
    fn in_parallel(mut self, compare: &(impl Fn(&T, &T) -> Ordering + Sync)) {
        let is_long = self.out.len() >= SHORTEST_SPLIT;
        let mut front = self.take_front_half(compare);
        if is_long {
            join(|| front.in_parallel(compare), || self.in_parallel(compare));
        } else {
            front.advance_beside(&mut self, compare);
            front.advance(compare);
            self.advance(compare);
        }
    }

    /// Splits off the merge that fills the first half of `out`.
    fn take_front_half(&mut self, compare: &impl Fn(&T, &T) -> Ordering) -> Self {
        let half = self.out.len() / 2;
        // Bisects on how many of that half come from the left.
        let (mut low, mut high) =
            (half.saturating_sub(self.right.len()), half.min(self.left.len()));
        while low < high {
            let middle = low + (high - low) / 2;
            let (left, right) = (&self.left[middle], &self.right[half - middle - 1]);
            // SAFETY: both inputs are full.
            if unsafe { compare(right.assume_init_ref(), left.assume_init_ref()) }.is_lt() {
                high = middle;
            } else {
                low = middle + 1;
            }
        }
        Self {
            left: take_front(&mut self.left, low),
            right: take_front(&mut self.right, half - low),
            out: take_front(&mut self.out, half),
        }
    }

    /// How many items can be moved before an input might run out.
    fn safe_steps(&self) -> usize {
        self.left.len().min(self.right.len())
    }

    /// Merges until an input runs out.
    fn advance(&mut self, compare: &impl Fn(&T, &T) -> Ordering) {
        let (left, right) = (self.left.as_ptr_range().end, self.right.as_ptr_range().end);
        let mut cursor = Cursor::new(self);
        while cursor.left != left.cast() && cursor.right != right.cast() {
            // SAFETY: neither input has run out.
            unsafe { cursor.step(compare) };
        }
    }

    /// Does two merges at once, as each step of one must wait for the comparison before it.
    fn advance_beside(&mut self, other: &mut Self, compare: &impl Fn(&T, &T) -> Ordering) {
        while let steps @ 1.. = self.safe_steps().min(other.safe_steps()) {
            let (mut one, mut two) = (Cursor::new(self), Cursor::new(other));
            for _ in 0..steps {
                // SAFETY: a step takes one item, and each input had at least `steps`.
                unsafe {
                    one.step(compare);
                    two.step(compare);
                }
            }
        }
    }
}

fn take_front<'a, T>(slots: &mut Slots<'a, T>, count: usize) -> Slots<'a, T> {
    let (front, back) = mem::take(slots).split_at_mut(count);
    *slots = back;
    front
}

/// The progress of a merge, in a form that stays in registers. Dropping it tells the merge.
struct Cursor<'m, 'a, T> {
    left: *const T,
    right: *const T,
    out: *mut T,
    merge: &'m mut Merge<'a, T>,
}

impl<'m, 'a, T> Cursor<'m, 'a, T> {
    fn new(merge: &'m mut Merge<'a, T>) -> Self {
        let (left, right) = (merge.left.as_mut_ptr().cast(), merge.right.as_mut_ptr().cast());
        Self { left, right, out: merge.out.as_mut_ptr().cast(), merge }
    }

    /// Moves the lesser head, without a branch.
    ///
    /// # Safety
    ///
    /// Neither input has run out.
    #[inline(always)]
    unsafe fn step(&mut self, compare: &impl Fn(&T, &T) -> Ordering) {
        // SAFETY: both heads are items (M2), and `out` has a slot for each item that is left.
        unsafe {
            let from_right = compare(&*self.right, &*self.left).is_lt();
            self.out.copy_from_nonoverlapping(if from_right { self.right } else { self.left }, 1);
            self.out = self.out.add(1);
            self.right = self.right.add(from_right.into());
            self.left = self.left.add((!from_right).into());
        }
    }
}

impl<T> Drop for Cursor<'_, '_, T> {
    #[inline]
    fn drop(&mut self) {
        let skip_to = |slots: &mut Slots<'_, T>, head: *const T| {
            take_front(slots, (head.addr() - slots.as_ptr().addr()) / size_of::<T>());
        };
        skip_to(&mut self.merge.left, self.left);
        skip_to(&mut self.merge.right, self.right);
        skip_to(&mut self.merge.out, self.out);
    }
}
