//! Parallel iterators over slices, and parallel sorts.

pub use crate::iter::sources::pieces::{
    ChunkBy, ChunkByMut, Split, SplitInclusive, SplitInclusiveMut, SplitMut,
};
pub use crate::iter::sources::slice::{ParallelSlice, ParallelSliceExt, ParallelSliceMut};
pub use crate::iter::sources::views::{
    ArrayWindows, Chunks, ChunksExact, ChunksExactMut, ChunksMut, Iter, IterMut, RChunks,
    RChunksExact, RChunksExactMut, RChunksMut, Windows,
};
