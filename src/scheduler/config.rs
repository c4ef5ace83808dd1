//! What a pool's scheduler is told when it is made.

use std::sync::Arc;
use std::time::Duration;

use super::job::unwind::{self, Payload};

/// What a worker may run while it waits for a join, a scope or another pool.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Waiting {
    /// Only work that the awaited thing needs, and broadcasts; while it waits for another pool, also
    /// calls from other pools. A lock can be held across a parallel call, stacks stay as deep as the
    /// program's own nesting, and no call returns late.
    #[default]
    Related,
    /// Any job, as in rayon. With callers that wait, a program behaves as it does there: a `join` or a
    /// scope runs the jobs that were spawned inside it, and no extra thread starts. A lock that is held
    /// across a parallel call may deadlock, unless that call is inside [`isolate`](crate::isolate).
    Any,
}

/// When a woken worker may be moved off its waker's processor.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Steer {
    Never,
    /// A seccomp filter may kill the process for it.
    UnlessFiltered,
    EvenIfFiltered,
}

pub(crate) type PanicHandler = Arc<dyn Fn(Payload) + Send + Sync>;
pub(crate) type IndexHandler = Arc<dyn Fn(usize) + Send + Sync>;

/// The user's callbacks.
#[derive(Clone, Default)]
pub(crate) struct Handlers {
    pub(crate) panic: Option<PanicHandler>,
    pub(crate) start: Option<IndexHandler>,
    pub(crate) exit: Option<IndexHandler>,
}

impl Drop for Handlers {
    fn drop(&mut self) {
        // The last thread to leave a pool drops these, and they may own anything.
        unwind::discard(self.panic.take());
        unwind::discard(self.start.take());
        unwind::discard(self.exit.take());
    }
}

#[derive(Clone)]
pub(crate) struct Config {
    pub(crate) threads: usize,
    /// The threads' names, if they have any.
    pub(crate) names: Vec<String>,
    /// How many processors the threads share.
    pub(crate) cpus: usize,
    pub(crate) waiting: Waiting,
    /// Whether a caller from outside works. `None` leaves it to the name that it called.
    pub(crate) caller_works: Option<bool>,
    /// How long an idle worker stays awake. `None` leaves it to each worker.
    pub(crate) spin: Option<Duration>,
    pub(crate) steer: Steer,
    /// Whether the pool's builder went by rayon's name.
    pub(crate) is_patched: bool,
    /// Whether place 0 belongs to the thread that built the pool.
    pub(crate) adopts_builder: bool,
    pub(crate) max_queued: Option<usize>,
    /// After how long without progress a dump is printed.
    pub(crate) watchdog: Option<Duration>,
    pub(crate) handlers: Handlers,
}
