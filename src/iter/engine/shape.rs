//! How long a loop is, and how it may be cut.

use std::ops::Range;

/// The longest block. Taking a block costs under 1% of even the cheapest one this long.
const LONGEST_BLOCK: usize = 4096;
/// A block is at most a worker's part of the loop over this, so that few slow items fit in one.
const BLOCKS_PER_WORKER: usize = 64;
/// A short loop may still have blocks this long, provided that it makes `FEWEST_BLOCKS` of them.
const SHORT_BLOCK: usize = 8;
const FEWEST_BLOCKS: usize = 16;
/// The most groups in a reproducible loop. Changing it changes users' results.
const REPRODUCIBLE_GROUPS: usize = 512;

/// What the engine needs to know about a parallel iterator.
#[derive(Clone, Copy)]
pub struct Shape {
    /// The number of positions.
    pub(crate) len: usize,
    /// Each position yields exactly one item.
    pub(crate) is_exact: bool,
    /// Items are held back until an empty claim says that the run has ended.
    pub(crate) holds_back: bool,
    pub(crate) is_reproducible: bool,
    pub(crate) min_len: usize,
    pub(crate) max_len: usize,
}

impl Shape {
    #[inline]
    pub(crate) fn exactly(len: usize) -> Self {
        Self {
            len,
            is_exact: true,
            holds_back: false,
            is_reproducible: false,
            min_len: 1,
            max_len: LONGEST_BLOCK,
        }
    }

    #[inline]
    pub(crate) fn inexact(self) -> Self {
        Self { is_exact: false, ..self }
    }

    /// The shape of two exact iterators in step.
    #[inline]
    pub(crate) fn beside(self, other: Self) -> Self {
        Self {
            len: self.len.min(other.len),
            is_reproducible: self.is_reproducible || other.is_reproducible,
            min_len: self.min_len.max(other.min_len),
            max_len: self.max_len.min(other.max_len),
            ..self
        }
    }
}

/// A loop's positions as *units*, which are never split between threads, and can be counted in 32
/// bits. There is at least one, and the last takes the remainder.
pub(crate) struct Grid {
    pub(crate) shape: Shape,
    pub(crate) units: u32,
    /// Positions in a unit.
    grain: usize,
    /// The most units to take at once.
    pub(crate) longest_stride: u32,
}

impl Grid {
    #[inline]
    pub(crate) fn new(shape: Shape, workers: usize) -> Self {
        let len = shape.len;
        let most_units = if shape.is_reproducible { REPRODUCIBLE_GROUPS } else { 1 << 31 };
        let grain = shape.min_len.max(len.div_ceil(most_units));
        let block = (len / (BLOCKS_PER_WORKER * workers))
            .max(SHORT_BLOCK.min(len / FEWEST_BLOCKS))
            .min(shape.max_len);
        let stride = if shape.is_reproducible { 1 } else { block / grain };
        let (units, longest_stride) = ((len / grain).max(1) as u32, stride.max(1) as u32);
        Self { shape, units, grain, longest_stride }
    }

    #[inline]
    pub(crate) fn positions(&self, units: Range<u32>) -> Range<usize> {
        let start_of =
            |unit| if unit == self.units { self.shape.len } else { unit as usize * self.grain };
        start_of(units.start)..start_of(units.end)
    }
}
