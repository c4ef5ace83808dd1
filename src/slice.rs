//! Parallel iterators over slices, and parallel sorts.

pub use crate::iter::sources::slice::{
    Chunks, ChunksMut, Iter, IterMut, ParallelSlice, ParallelSliceMut, Windows,
};
