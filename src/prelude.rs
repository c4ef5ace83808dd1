//! The traits of the [parallel iterators](crate::iter) and sorts: `use purloin::prelude::*`.

pub use crate::iter::{
    FromParallelIterator, IndexedParallelIterator, IntoParallelIterator, IntoParallelRefIterator,
    IntoParallelRefMutIterator, ParallelBridge, ParallelDrainFull, ParallelDrainRange,
    ParallelExtend, ParallelIterator, ParallelMapOrdered,
};
pub use crate::slice::{ParallelSlice, ParallelSliceExt, ParallelSliceMut};
pub use crate::str::ParallelString;
