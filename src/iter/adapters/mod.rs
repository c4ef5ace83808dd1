//! The adapters.

mod any;
mod chain;
mod flat;
mod fold;
mod init;
mod pace;
mod plain;
mod select;
mod weave;
mod zip;

pub use any::{SkipAny, SkipAnyWhile, TakeAny, TakeAnyWhile, WhileSome};
pub use chain::Chain;
pub use flat::{FlatMap, Flatten};
pub use fold::{Fold, FoldWith, TryFold, TryFoldWith};
pub use init::{MapInit, MapWith};
pub use pace::{
    ExponentialBlocks, MaxLen, MaxThreads, MinLen, PanicFuse, Reproducible, UniformBlocks,
};
pub use plain::{
    Cloned, Copied, Filter, FilterMap, FlatMapIter, FlattenIter, Inspect, Map, Update,
};
pub use select::{Chunks, FoldChunks, FoldChunksWith, Rev, Skip, StepBy, Take};
pub use weave::{Interleave, InterleaveShortest, Intersperse};
pub use zip::{Enumerate, MultiZip, Positions, Zip, ZipEq};
