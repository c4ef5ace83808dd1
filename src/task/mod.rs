//! Jobs with results: closures and futures that can be joined, awaited and cancelled.

mod block_on;
mod closure;
mod error;
mod future;
mod handle;
mod outcome;
mod repoll;
#[cfg(purloin_loom)]
mod wake_order;

pub use block_on::{block_on, blocking};
pub use closure::{task, task_urgent, try_task};
pub(crate) use closure::{task_in, try_task_in};
pub use error::TaskError;
pub use future::spawn_future;
pub(crate) use future::spawn_future_in;
pub use handle::{Task, is_cancelled};
