//! Pools that the user builds.

mod builder;
mod handle;

pub use builder::ThreadPoolBuilder;
pub use handle::ThreadPool;
