//! Pools that the user builds.

mod builder;
mod handle;

pub use builder::{CustomSpawn, DefaultSpawn, ThreadPoolBuilder, ThreadSpawn};
pub use handle::ThreadPool;
