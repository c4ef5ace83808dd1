//! purloin under rayon-core's name.
//!
//! Only rayon-core's names are here, so that a glob import cannot clash with a program's own. A
//! thread outside the pool waits for a call that it makes through them, as it does in rayon.

mod builder;

pub use builder::ThreadPoolBuilder;
pub use purloin::patch::{
    broadcast, current_num_threads, in_place_scope, in_place_scope_fifo, join, join_context, scope,
    scope_fifo, spawn, spawn_broadcast, spawn_fifo,
};
pub use purloin::{
    BroadcastContext, FnContext, Scope, ScopeFifo, ThreadBuilder, ThreadPool, ThreadPoolBuildError,
    Yield, current_thread_has_pending_tasks, current_thread_index, max_num_threads, yield_local,
    yield_now,
};
