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

#[macro_use]
mod macros;

mod adapters;
mod convert;
mod ends;
mod engine;
mod fallible;
mod indexed;
mod locked;
mod sort;
pub(crate) mod sources;
mod traits;

pub use adapters::*;
pub use convert::{
    FromParallelIterator, IntoParallelIterator, IntoParallelRefIterator,
    IntoParallelRefMutIterator, ParallelDrainFull, ParallelDrainRange, ParallelExtend,
};
pub use either::Either;
pub use ends::windows::{MapOrdered, ParallelMapOrdered};
pub use indexed::IndexedParallelIterator;
pub use sources::bridge::{IterBridge, ParallelBridge};
pub use sources::divisible::{Divide, Divisible, divide};
pub use sources::range::RangeIter;
pub use sources::raw::IntoIter;
#[allow(deprecated, reason = "this is where users get it")]
pub use sources::repeat::repeatn;
pub use sources::repeat::{Repeat, RepeatN, repeat, repeat_n};
pub use sources::single::{Empty, Once, empty, once};
pub use sources::tree::{
    Split, WalkTree, WalkTreePostfix, WalkTreePrefix, split, walk_tree, walk_tree_postfix,
    walk_tree_prefix,
};
pub use traits::ParallelIterator;
