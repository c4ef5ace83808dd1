//! Who owns the items of a source while a loop runs.
//!
//! - **I1** Once a source is lent, each of its positions is in exactly one [`Claim`], which is
//!   either run or discarded, even after a panic. `sources/raw.rs` relies on this to lend items out.

use std::ops::Range;

/// The sole right to the items at some positions (I1).
pub struct Claim(pub(super) Range<usize>);

impl Claim {
    #[inline]
    pub(crate) fn positions(&self) -> Range<usize> {
        self.0.clone()
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.0.end - self.0.start
    }

    /// One claim for each of two different sources.
    #[inline]
    pub(crate) fn for_both(self) -> (Self, Self) {
        (Self(self.positions()), self)
    }

    /// The claim on an adapter's base. `boundary` says how many of the base's items come before a
    /// position. It must never fall, so that claims stay apart.
    #[inline]
    pub(crate) fn through(self, boundary: impl Fn(usize) -> usize) -> Self {
        Self(boundary(self.0.start)..boundary(self.0.end))
    }

    /// The claim on the elements of these chunks, where `len` elements are cut into chunks of `size`.
    #[inline]
    pub(crate) fn in_chunks(self, size: usize, len: usize) -> Self {
        self.through(|chunk| chunk.saturating_mul(size).min(len))
    }

    /// The same positions, counted from the other end of `len`.
    #[inline]
    pub(crate) fn mirrored(self, len: usize) -> Self {
        Self(len - self.0.end..len - self.0.start)
    }

    /// Splits off up to `count` positions.
    #[inline]
    pub(crate) fn take_front(&mut self, count: usize) -> Self {
        let start = self.0.start;
        self.0.start += count.min(self.len());
        Self(start..self.0.start)
    }

    #[inline]
    pub(crate) fn take_back(&mut self, count: usize) -> Self {
        let end = self.0.end;
        self.0.end -= count.min(self.len());
        Self(self.0.end..end)
    }
}

/// Says that a loop has begun, and will make claims.
pub struct Loan {
    pub(super) max_threads: usize,
}

impl Loan {
    /// The claim on positions of its base to which an adapter never maps any of its own.
    #[inline]
    pub(crate) fn leftover(&self, positions: Range<usize>) -> Claim {
        Claim(positions)
    }

    /// The most threads that the loop may use.
    pub(crate) fn max_threads(&self) -> usize {
        self.max_threads
    }
}
