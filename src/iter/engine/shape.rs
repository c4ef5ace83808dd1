//! How long a loop is, and how it may be cut.

use std::ops::Range;

/// The longest block. Taking a block costs under 1% of even the cheapest one this long.
pub(super) const LONGEST_BLOCK: usize = 4096;
/// A block is at most a worker's part of the loop over this, so that few slow items fit in one.
const BLOCKS_PER_WORKER: usize = 64;
/// A short loop may still have blocks this long, provided that it makes `FEWEST_BLOCKS` of them.
const SHORT_BLOCK: usize = 8;
const FEWEST_BLOCKS: usize = 16;
/// The fewest blocks for each worker, where items have been cheap.
const CHEAP_BLOCKS_PER_WORKER: usize = 2;
/// The fewest batches for each worker, where `with_max_len` allows longer ones.
const BATCHES_PER_WORKER: usize = 4;
/// The most groups in a reproducible loop. Changing it changes users' results.
const REPRODUCIBLE_GROUPS: usize = 512;

/// What the engine needs to know about a parallel iterator.
#[derive(Clone, Copy)]
pub struct Shape {
    /// The number of items, if the shape is exact.
    pub(crate) len: usize,
    /// Each block knows the indices of its items.
    pub(crate) is_exact: bool,
    /// Making an item may run the user's code.
    pub(crate) has_effects: bool,
    /// Each block is a group of a fold, as long as `max_len` allows.
    pub(crate) is_batched: bool,
    pub(crate) is_reproducible: bool,
    /// So many items have lately been cheap enough for one block.
    pub(crate) cheap_len: u32,
    pub(crate) min_len: usize,
    pub(crate) max_len: usize,
    pub(crate) max_threads: usize,
}

impl Shape {
    #[inline]
    pub(crate) fn exactly(len: usize) -> Self {
        Self {
            len,
            is_exact: true,
            has_effects: false,
            is_batched: false,
            is_reproducible: false,
            cheap_len: 0,
            min_len: 1,
            max_len: usize::MAX,
            max_threads: usize::MAX,
        }
    }

    #[inline]
    pub(crate) fn inexact(self) -> Self {
        Self { is_exact: false, ..self }
    }

    #[inline]
    pub(crate) fn unknown() -> Self {
        Self::exactly(0).inexact()
    }

    #[inline]
    pub(crate) fn with_effects(self) -> Self {
        Self { has_effects: true, ..self }
    }

    /// Only a length that does not fit makes an indexed iterator inexact.
    #[inline]
    #[track_caller]
    pub(crate) fn exact_len(&self) -> usize {
        assert!(self.is_exact, "an indexed parallel iterator has at most usize::MAX items");
        self.len
    }

    /// The shape with another length, where `None` is one that does not fit.
    #[inline]
    pub(crate) fn with_len(self, len: Option<usize>) -> Self {
        Self { len: len.unwrap_or(0), is_exact: self.is_exact && len.is_some(), ..self }
    }

    /// The shape of two iterators in step.
    #[inline]
    pub(crate) fn beside(self, other: Self) -> Self {
        Self {
            len: self.len.min(other.len),
            is_exact: self.is_exact && other.is_exact,
            has_effects: self.has_effects || other.has_effects,
            is_batched: false,
            is_reproducible: self.is_reproducible || other.is_reproducible,
            cheap_len: 0,
            min_len: self.min_len.max(other.min_len),
            max_len: self.max_len.min(other.max_len),
            max_threads: self.max_threads.min(other.max_threads),
        }
    }

    /// The shape of all the items of two iterators.
    #[inline]
    pub(crate) fn plus(self, other: Self) -> Self {
        self.beside(other).with_len(self.len.checked_add(other.len))
    }

    /// The shape with one item for each `size`.
    #[inline]
    pub(crate) fn in_chunks(self, size: usize) -> Self {
        let max_len =
            if self.max_len == usize::MAX { usize::MAX } else { (self.max_len / size).max(1) };
        Self { len: self.len.div_ceil(size), min_len: self.min_len.div_ceil(size), max_len, ..self }
    }

    #[inline]
    pub(super) fn longest_block(&self, workers: usize) -> usize {
        (self.len / (BLOCKS_PER_WORKER * workers))
            .max(SHORT_BLOCK.min(self.len / FEWEST_BLOCKS))
            .max((self.cheap_len as usize).min(self.len / (CHEAP_BLOCKS_PER_WORKER * workers)))
            .min(self.max_len.min(LONGEST_BLOCK))
    }
}

/// A loop's positions as *units*, which are never split between threads, and can be counted in 32
/// bits. There is at least one, and the last takes the remainder, except that batches are even.
pub(crate) struct Grid {
    pub(crate) shape: Shape,
    pub(crate) units: u32,
    /// Positions in a unit.
    grain: usize,
    /// The most units to take at once.
    pub(crate) longest_stride: u32,
    /// How many are likely to be cheap.
    pub(crate) cheap_stride: u32,
}

impl Grid {
    #[inline]
    pub(crate) fn new(mut shape: Shape, workers: usize) -> Self {
        let len = shape.len;
        let most_units = if shape.is_reproducible { REPRODUCIBLE_GROUPS } else { 1 << 31 };
        if shape.is_batched {
            let batches = len.div_ceil(shape.max_len).max(BATCHES_PER_WORKER * workers);
            let units = batches.min(len / shape.min_len).clamp(1, most_units) as u32;
            shape.max_len = shape.max_len.max(shape.min_len.saturating_mul(2) - 1);
            return Self { shape, units, grain: 0, longest_stride: 1, cheap_stride: 0 };
        }
        shape.max_len = shape.max_len.min(LONGEST_BLOCK);
        let grain = shape.min_len.max(if len <= most_units { 1 } else { len.div_ceil(most_units) });
        // Division is slow, and nearly every grain is one.
        let in_units = |len: usize| (if grain <= 1 { len } else { len / grain }) as u32;
        let block = shape.longest_block(workers);
        let stride = if shape.is_reproducible { 1 } else { in_units(block) };
        let (units, cheap_stride) = (in_units(len).max(1), in_units(shape.cheap_len as usize));
        Self { shape, units, grain, longest_stride: stride.max(1), cheap_stride }
    }

    #[inline]
    pub(crate) fn positions(&self, units: Range<u32>) -> Range<usize> {
        if self.shape.is_batched {
            let len = self.shape.len as u128;
            let start_of = |unit| (len * u128::from(unit) / u128::from(self.units)) as usize;
            return start_of(units.start)..start_of(units.end);
        }
        let start_of =
            |unit| if unit == self.units { self.shape.len } else { unit as usize * self.grain };
        start_of(units.start)..start_of(units.end)
    }
}
