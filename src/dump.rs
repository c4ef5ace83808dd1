//! A word on a hang.

use std::fmt;

use crate::launch::global;
use crate::report;
use crate::scheduler::snapshot::Snapshot;
use crate::scheduler::{Registry, Worker};

/// Describes the current pool, or else the global one: what each thread is doing, and what is queued.
///
/// Where the picture fits a known hang, the text names its cause and its cure. Any thread may call this
/// at any time. It waits for no worker, and does not start the global pool.
///
/// ```
/// purloin::join(|| (), || ());
/// let text = purloin::dump().to_string();
/// assert!(text.contains("worker 0"));
/// ```
///
/// The threads are not stopped, so a dump of a busy pool mixes different moments. To get one from a
/// program without changing it, set `PURLOIN_WATCHDOG` to a number of seconds.
pub fn dump() -> Dump {
    Dump::of(Worker::current().map(Worker::registry).or_else(global::started))
}

/// The result of [`dump`], to be printed. The text is for people, and may change in any release.
#[derive(Clone)]
pub struct Dump(String);

impl Dump {
    pub(crate) fn of(registry: Option<&Registry>) -> Self {
        match registry {
            Some(registry) => Self(report::describe(&Snapshot::take(registry))),
            None => Self("purloin: the pool has not started in this process\n".into()),
        }
    }
}

impl fmt::Display for Dump {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl fmt::Debug for Dump {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
