//! A lock-free work-stealing runtime.
//!
//! ```
//! use purloin::prelude::*;
//!
//! let squares = || (1..=100u64).into_par_iter().map(|n| n * n).sum::<u64>();
//! let answer = || 6 * 7;
//! assert_eq!(purloin::join(squares, answer), (338_350, 42));
//! ```
//!
//! | to | use |
//! |---|---|
//! | do two things at once | [`join`], [`join_lazy`] |
//! | loop or sort in parallel | [`prelude`] |
//! | run many tasks that borrow | [`scope`], [`try_scope`] |
//! | work through a list that grows | [`for_each_fed`] |
//! | start work and go on | [`spawn`], [`task`], [`spawn_future`] |
//! | hold a lock across a parallel call, under rayon's rule | [`isolate`] |
//! | block inside a job | [`blocking`], [`block_on`] |
//! | choose the threads | [`ThreadPoolBuilder`] |
//! | find out why a program hangs | [`dump`] |
//! | look inside | [`stats`], and `write_trace` with the `trace` feature; spans, with the `tracing` feature |
//! | build a scheduler of your own | [`deque`], [`Stack`], [`Counter`] |
//!
//! What rayon-core has is here under the same names. Unlike there, a worker that waits runs only
//! [related work](Waiting), and a caller from outside [works](ThreadPoolBuilder::caller_works) instead of sleeping.

mod broadcast;
#[cfg(doctest)]
mod compile_fail;
mod context;
mod counter;
mod current;
pub mod deque;
mod dump;
mod isolate;
pub mod iter;
mod join;
mod launch;
mod modules;
#[doc(hidden)]
pub mod patch;
mod pool;
pub mod prelude;
mod report;
mod scheduler;
mod scope;
pub mod slice;
mod spans;
mod spawn;
mod stack;
mod stats;
mod sync;
mod task;
#[cfg(feature = "trace")]
mod trace;
mod try_scope;
mod worklist;

pub use broadcast::{broadcast, spawn_broadcast};
pub use context::{BroadcastContext, FnContext};
pub use counter::Counter;
pub use current::{
    Yield, current_num_threads, current_thread_has_pending_tasks, current_thread_index,
    max_num_threads, yield_local, yield_now, yield_urgent,
};
pub use dump::{Dump, dump};
pub use isolate::isolate;
pub use join::{join, join_context, join_lazy};
pub use launch::{ThreadBuilder, ThreadPoolBuildError};
pub use modules::{array, collections, option, range, range_inclusive, result, str, string, vec};
pub use pool::{ThreadPool, ThreadPoolBuilder};
#[cfg(purloin_loom)]
#[doc(hidden)]
pub use scheduler::BitSet;
pub use scheduler::Waiting;
pub use scope::{Scope, ScopeFifo, in_place_scope, in_place_scope_fifo, scope, scope_fifo};
pub use spawn::{spawn, spawn_fifo, spawn_urgent, try_spawn};
pub use stack::Stack;
pub use stats::{Stats, WorkerStats, stats};
#[cfg(purloin_loom)]
pub use sync::model;
pub use task::{
    Task, TaskError, block_on, blocking, is_cancelled, spawn_future, task, task_urgent, try_task,
};
#[cfg(feature = "trace")]
pub use trace::write_trace;
pub use try_scope::{TryScope, try_scope};
pub use worklist::{Feed, for_each_fed};

/// Runs the manual's code as tests.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
#[doc = include_str!("../docs/guide.md")]
#[doc = include_str!("../docs/hangs.md")]
#[doc = include_str!("../docs/iterators.md")]
#[doc = include_str!("../docs/rayon.md")]
#[doc = include_str!("../docs/tasks.md")]
mod manual {}
