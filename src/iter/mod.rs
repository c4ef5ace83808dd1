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

mod adapters;
mod ends;
mod engine;
mod sort;
pub(crate) mod sources;
mod traits;

pub use adapters::{
    Cloned, Copied, Enumerate, Filter, FilterMap, FlatMapIter, Fold, Inspect, Map, MapInit, MaxLen,
    MinLen, Reproducible, Zip,
};
pub use ends::ordered::{MapOrdered, ParallelMapOrdered};
pub use sources::range::RangeIter;
pub use sources::raw::IntoIter;
pub use traits::{
    FromParallelIterator, IndexedParallelIterator, IntoParallelIterator, IntoParallelRefIterator,
    IntoParallelRefMutIterator, ParallelIterator,
};
