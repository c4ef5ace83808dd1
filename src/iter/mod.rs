//! Parallel iterators, under rayon's names. [`purloin::prelude`](crate::prelude) has the traits.
//!
//! ```
//! use purloin::prelude::*;
//!
//! let mut squares: Vec<u64> = (0..1000).into_par_iter().map(|n| n * n).collect();
//! squares.par_iter_mut().for_each(|square| *square += 1);
//! assert_eq!(squares.par_iter().filter(|&square| square % 2 == 0).count(), 500);
//! ```
//!
//! A loop starts on the calling thread at once, and is split only when another worker comes for a
//! part of it. So short loops are cheap, uneven ones stay balanced, and neither needs tuning.
//! Results are those of the serial loop, order and ties included.
//!
//! If a closure panics, the loop stops early, every item is dropped once, and the panic resumes.

// Each file imports only those listed before it: `shape` and `share`; `engine`, which deals out
// positions; `source` and `drive`, which turn them into items and results; `raw`, `adapters` and
// `ends`; `traits`; `merge` and `sort`; and the rest. Only `raw` and `merge` have unsafe code.
mod adapters;
mod collect;
mod collections;
mod drive;
mod ends;
mod engine;
mod merge;
mod ordered;
mod range;
mod raw;
mod shape;
mod share;
pub(crate) mod slice;
mod sort;
mod source;
mod traits;

pub use adapters::{
    Cloned, Copied, Enumerate, Filter, FilterMap, FlatMapIter, Fold, Inspect, Map, MapInit, MaxLen,
    MinLen, Reproducible, Zip,
};
pub use ordered::{MapOrdered, ParallelMapOrdered};
pub use range::RangeIter;
pub use raw::IntoIter;
pub use traits::{
    FromParallelIterator, IndexedParallelIterator, IntoParallelIterator, IntoParallelRefIterator,
    IntoParallelRefMutIterator, ParallelIterator,
};
