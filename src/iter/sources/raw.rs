//! The sources' unsafe code: lending items to many threads. It rests on I1, in `engine/claim.rs`.

use std::marker::PhantomData;
use std::mem::{self, ManuallyDrop};
use std::ops::Range;
use std::sync::Mutex;
use std::{fmt, ptr, slice};

use crate::iter::engine::{Claim, Indexed, Items, Loan, Shape, Source, lock};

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
    pub(crate) fn address(&self, index: usize) -> *mut T {
        self.start.wrapping_add(index)
    }

    pub(crate) fn whole(&mut self) -> &mut [T] {
        Lent { ..*self }.into_whole()
    }

    /// Gives the slice back. That and `whole` are for one that no loop has made claims on.
    pub(crate) fn into_whole(self) -> &'data mut [T] {
        // SAFETY: these are the parts of the slice. A source that has had claims is only dropped.
        unsafe { slice::from_raw_parts_mut(self.start, self.len) }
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

/// Items that a vector has let go of, and that belong to claims.
struct Loose<T> {
    start: *mut T,
    len: usize,
}

impl<T> Loose<T> {
    #[inline]
    fn owned(this: &Option<Self>, claim: Claim) -> Owned<'_, T> {
        let (this, part) = (this.as_ref().expect("the loop has begun"), claim.positions());
        assert!(part.start <= part.end && part.end <= this.len);
        // SAFETY: these items were lent, so only their claim owns them (I1).
        let items =
            unsafe { slice::from_raw_parts_mut(this.start.add(part.start).cast(), part.len()) };
        Owned(items.iter_mut())
    }
}

/// A parallel iterator that owns its items: a vector's, an array's or another collection's.
#[must_use = "parallel iterators do nothing until they are consumed"]
pub struct IntoIter<T> {
    /// Its length is zero once a loop has begun.
    buffer: Vec<T>,
    len: usize,
    loose: Option<Loose<T>>,
    /// Held by `clone`, as the items need not be `Sync`.
    cloning: Mutex<()>,
}

// SAFETY: it is a `Vec<T>`, and a pointer into that.
unsafe impl<T: Send> Send for IntoIter<T> {}
// SAFETY: a shared reference reaches an item only with the one claim on it, or under `cloning`.
unsafe impl<T: Send> Sync for IntoIter<T> {}

impl<T> IntoIter<T> {
    #[inline]
    pub(crate) fn new(buffer: Vec<T>) -> Self {
        Self { len: buffer.len(), buffer, loose: None, cloning: Mutex::new(()) }
    }
}

impl<T: Send> Source for IntoIter<T> {
    source!(T, |this| Shape::exactly(this.len));

    fn ready_made(self) -> Result<Vec<T>, Self> {
        Ok(self.buffer)
    }
}

impl<T: Send> Indexed for IntoIter<T> {
    type State = ();

    #[inline]
    fn lend(&mut self, _: &Loan) {
        let len = self.buffer.len();
        // SAFETY: a length of zero is always valid. The claims own the items now.
        unsafe { self.buffer.set_len(0) };
        self.loose = Some(Loose { start: self.buffer.as_mut_ptr(), len });
    }

    #[inline]
    fn items(&self, (): &mut (), claim: Claim) -> impl Items<T> {
        Loose::owned(&self.loose, claim)
    }

    #[inline]
    fn discard(&self, claim: Claim) {
        drop(Loose::owned(&self.loose, claim));
    }
}

impl<T: Clone> Clone for IntoIter<T> {
    fn clone(&self) -> Self {
        let _alone = lock(&self.cloning);
        Self::new(self.buffer.clone())
    }
}

/// A parallel iterator that moves a range of items out of a vector. When it is dropped, used or
/// not, the range is gone and the vector keeps its capacity.
#[must_use = "parallel iterators do nothing until they are consumed"]
pub struct Drain<'data, T> {
    /// Once a loop has begun, it ends where the range starts.
    vec: &'data mut Vec<T>,
    range: Range<usize>,
    /// How many items follow the range.
    tail: usize,
    loose: Option<Loose<T>>,
}

// SAFETY: it is a `&mut Vec<T>`, and a pointer into that.
unsafe impl<T: Send> Send for Drain<'_, T> {}
// SAFETY: a shared reference reaches an item only with the one claim on it.
unsafe impl<T: Send> Sync for Drain<'_, T> {}

impl<'data, T> Drain<'data, T> {
    pub(crate) fn new(vec: &'data mut Vec<T>, range: Range<usize>) -> Self {
        assert!(range.start <= range.end && range.end <= vec.len());
        Self { tail: vec.len() - range.end, vec, range, loose: None }
    }
}

impl<T: Send> Source for Drain<'_, T> {
    source!(T, |this| Shape::exactly(this.range.len()));
}

impl<T: Send> Indexed for Drain<'_, T> {
    type State = ();

    fn lend(&mut self, _: &Loan) {
        // SAFETY: the vector gets shorter. The claims own the range now, and `drop` the tail.
        let start = unsafe {
            self.vec.set_len(self.range.start);
            self.vec.as_mut_ptr().add(self.range.start)
        };
        self.loose = Some(Loose { start, len: self.range.len() });
    }

    #[inline]
    fn items(&self, (): &mut (), claim: Claim) -> impl Items<T> {
        Loose::owned(&self.loose, claim)
    }

    #[inline]
    fn discard(&self, claim: Claim) {
        drop(Loose::owned(&self.loose, claim));
    }
}

impl<T> Drop for Drain<'_, T> {
    fn drop(&mut self) {
        let Some(Loose { start, len }) = self.loose else {
            return drop(self.vec.drain(self.range.clone()));
        };
        // SAFETY: claims borrow their source, so all have ended. The tail was in none of them.
        unsafe {
            start.copy_from(start.add(len), self.tail);
            self.vec.set_len(self.range.start + self.tail);
        }
    }
}

opaque_debug!([T] Drain<'_, T>);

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

impl<T> DoubleEndedIterator for Owned<'_, T> {
    #[inline]
    fn next_back(&mut self) -> Option<T> {
        // SAFETY: as in `next`.
        self.0.next_back().map(|slot| unsafe { ManuallyDrop::take(slot) })
    }
}

impl<T> ExactSizeIterator for Owned<'_, T> {}

impl<T> Drop for Owned<'_, T> {
    #[inline]
    fn drop(&mut self) {
        let rest = ptr::from_mut(mem::take(&mut self.0).into_slice()) as *mut [T];
        // SAFETY: these are owned and were not yielded, and `ManuallyDrop` is transparent.
        unsafe { rest.drop_in_place() }
    }
}
