//! Starting and stopping pools: everything between a builder's settings and a running scheduler.

mod cpus;
mod env;
mod error;
mod extra;
pub(crate) mod global;
mod instance;
mod plan;
mod process;
mod roll;
mod threads;
mod watchdog;

pub use error::ThreadPoolBuildError;
pub(crate) use instance::Pool;
pub(crate) use plan::{MAX_THREADS, Plan};
pub(crate) use threads::Spawner;
pub use threads::ThreadBuilder;
