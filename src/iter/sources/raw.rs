//! The loops' unsafe code: lending items to many threads, and collecting in place. It rests on I1.

use std::marker::PhantomData;
use std::mem::{self, ManuallyDrop, MaybeUninit};
use std::{fmt, ptr, slice};

use crate::iter::engine::drive::drive;
use crate::iter::engine::shape::Shape;
use crate::iter::engine::source::{Indexed, Source};
use crate::iter::engine::{Claim, Loan};

/// A mutable slice that one loop takes apart.
pub(crate) struct Lent<'data, T> {
    start: *mut T,
    len: usize,
    borrows: PhantomData<&'data mut [T]>,
}

// SAFETY: it is a `&mut [T]`.
unsafe impl<T: Send> Send for Lent<'_, T> {}
// SAFETY: no element can be reached from two threads, as that would take two claims on it.
unsafe impl<T: Send> Sync for Lent<'_, T> {}

impl<'data, T> Lent<'data, T> {
    #[inline]
    pub(crate) fn new(slice: &'data mut [T]) -> Self {
        Self { start: slice.as_mut_ptr(), len: slice.len(), borrows: PhantomData }
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub(crate) fn part(&self, claim: Claim) -> &'data mut [T] {
        let part = claim.positions();
        assert!(part.start <= part.end && part.end <= self.len);
        // SAFETY: the part is in bounds. A loop consumes its source, so no other makes claims on
        // this slice, and no two of its claims overlap (I1).
        unsafe { slice::from_raw_parts_mut(self.start.add(part.start), part.len()) }
    }
}

/// A parallel iterator that owns its items: a vector's, an array's or another collection's.
#[must_use = "parallel iterators do nothing until they are consumed"]
pub struct IntoIter<T> {
    /// Its length is zero once a loop has begun.
    buffer: Vec<T>,
    len: usize,
    /// Where the items start, and how many of them belong to claims.
    loan: Option<(*mut T, usize)>,
}

// SAFETY: it is a `Vec<T>`, and a pointer into that.
unsafe impl<T: Send> Send for IntoIter<T> {}
// SAFETY: a shared reference reaches an item only with the one claim on it.
unsafe impl<T: Send> Sync for IntoIter<T> {}

impl<T> IntoIter<T> {
    #[inline]
    pub(crate) fn new(buffer: Vec<T>) -> Self {
        Self { len: buffer.len(), buffer, loan: None }
    }

    #[inline]
    fn owned(&self, claim: Claim) -> Owned<'_, T> {
        let ((start, lent), part) = (self.loan.expect("the loop has begun"), claim.positions());
        assert!(part.start <= part.end && part.end <= lent);
        // SAFETY: these items were lent, so only their claim owns them (I1).
        let items = unsafe { slice::from_raw_parts_mut(start.add(part.start).cast(), part.len()) };
        Owned(items.iter_mut())
    }
}

impl<T: Send> Source for IntoIter<T> {
    type Out = T;
    type State = ();

    #[inline]
    fn shape(&self) -> Shape {
        Shape::exactly(self.len)
    }

    #[inline]
    fn lend(&mut self, loan: &Loan) {
        assert!(self.loan.is_none() && loan.len() <= self.len);
        // SAFETY: a length of zero is always valid. The claims and `drop` own the items now.
        unsafe { self.buffer.set_len(0) };
        self.loan = Some((self.buffer.as_mut_ptr(), loan.len()));
    }

    #[inline]
    fn items(&self, (): &mut (), claim: Claim) -> impl Iterator<Item = T> {
        self.owned(claim)
    }

    fn discard(&self, claim: Claim) {
        drop(self.owned(claim));
    }

    fn ready_made(mut self) -> Result<Vec<T>, Self> {
        Ok(mem::take(&mut self.buffer))
    }
}

impl<T: Send> Indexed for IntoIter<T> {}

impl<T> Drop for IntoIter<T> {
    fn drop(&mut self) {
        if let Some((start, lent)) = self.loan {
            // SAFETY: the items beyond the loan were in no claim, and the buffer has let them go.
            unsafe {
                ptr::slice_from_raw_parts_mut(start.add(lent), self.len - lent).drop_in_place()
            }
        }
    }
}

impl<T> fmt::Debug for IntoIter<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("IntoIter").field("len", &self.len).finish_non_exhaustive()
    }
}

/// Owns the items that it has not yielded.
struct Owned<'a, T>(slice::IterMut<'a, ManuallyDrop<T>>);

impl<T> Iterator for Owned<'_, T> {
    type Item = T;

    #[inline]
    fn next(&mut self) -> Option<T> {
        // SAFETY: the slot is owned, and is never visited again.
        self.0.next().map(|slot| unsafe { ManuallyDrop::take(slot) })
    }

    #[inline]
    fn size_hint(&self) -> (usize, Option<usize>) {
        self.0.size_hint()
    }
}

impl<T> Drop for Owned<'_, T> {
    #[inline]
    fn drop(&mut self) {
        let rest = ptr::from_mut(mem::take(&mut self.0).into_slice()) as *mut [T];
        // SAFETY: these are owned and were not yielded, and `ManuallyDrop` is transparent.
        unsafe { rest.drop_in_place() }
    }
}

/// Owns the items that one run has written.
struct Written<T> {
    start: *mut T,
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

/// Writes the item at each position straight to its place in a new vector.
pub(crate) fn collect_in_place<S: Source>(source: S) -> Vec<S::Out> {
    let len = source.shape().len;
    let mut vec = Vec::with_capacity(len);
    let slots: Lent<'_, MaybeUninit<S::Out>> = Lent::new(&mut vec.spare_capacity_mut()[..len]);
    let runs = drive(source, |written: Option<(usize, Written<S::Out>)>, block| {
        let (slots, start) = (&slots, block.positions().start);
        let (first, mut written) = written.unwrap_or_else(|| {
            (start, Written { start: slots.start.wrapping_add(start).cast(), len: 0 })
        });
        assert!(first + written.len == start, "a run has no gaps");
        let (claim, items) = block.claim_and_items();
        slots.part(claim).iter_mut().zip(items).for_each(|(slot, item)| {
            slot.write(item);
            written.len += 1;
        });
        (first, written)
    });
    let filled: usize = runs.in_any_order().map(|run| ManuallyDrop::new(run).1.len).sum();
    assert!(filled == len, "each position has an item");
    // SAFETY: `len` different slots were filled, and their runs have given them up.
    unsafe { vec.set_len(len) };
    vec
}
