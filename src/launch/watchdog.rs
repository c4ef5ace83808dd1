//! `PURLOIN_WATCHDOG`: a thread that prints a dump when its pool has work and makes no progress.

use std::io::Write as _;
use std::time::Duration;

use super::threads;
use crate::report;
use crate::scheduler::Registry;
use crate::scheduler::snapshot::{Seat, Snapshot, ThreadView};
use crate::sync::clock::ThreadClock;
use crate::sync::{Arc, Parker, thread};

/// It looks this many times within the limit, but at intervals between the next two.
const LOOKS: u32 = 8;
const SHORTEST_PAUSE: Duration = Duration::from_millis(10);
const LONGEST_PAUSE: Duration = Duration::from_secs(1);
/// A thread computes if it uses more than one part in so many of the time. One that polls uses less.
const COMPUTING: u32 = 20;
const STACK: usize = 256 << 10;

pub(super) struct Watchdog {
    parker: Arc<Parker>,
    thread: thread::JoinHandle<()>,
}

impl Watchdog {
    /// The thread exits some time after the pool has ended. A pool that is refused one goes without.
    pub(super) fn start(pool: &Registry, limit: Duration) -> Option<Self> {
        let (pool, parker) = (pool.share(), Arc::<Parker>::default());
        let own = parker.clone();
        let main = move || watch(&pool, limit, &own);
        let thread = threads::spawn(Some("purloin-watchdog".into()), Some(STACK), main).ok()?;
        Some(Self { parker, thread })
    }

    /// The pool has ended. Returns the thread, which is about to exit.
    pub(super) fn stop(self) -> thread::JoinHandle<()> {
        self.parker.unpark();
        self.thread
    }
}

fn watch(pool: &Registry, limit: Duration, parker: &Parker) {
    let pause = (limit / LOOKS).clamp(SHORTEST_PAUSE, LONGEST_PAUSE);
    let (mut before, mut stuck_for, mut has_printed) = (None, Duration::ZERO, false);
    while !pool.has_ended() {
        if !parker.park_timeout(pause) {
            continue;
        }
        let snapshot = Snapshot::take(pool);
        let now = Progress::of(&snapshot);
        if now.as_ref().zip(before.as_ref()).is_some_and(|(now, then)| now.is_as(then, pause)) {
            stuck_for += pause;
        } else {
            (stuck_for, has_printed) = (Duration::ZERO, false);
        }
        if stuck_for >= limit && !has_printed {
            has_printed = true;
            let text = format!(
                "purloin: a pool has had unfinished work for {limit:?}, and none of its threads has \
                computed (PURLOIN_WATCHDOG)\n{}",
                report::describe(&snapshot)
            );
            _ = unlocked_stderr().write_all(text.as_bytes());
        }
        before = now;
    }
}

/// std's lock on standard error may be the very one that the pool hangs on.
#[cfg(any(unix, windows))]
fn unlocked_stderr() -> std::mem::ManuallyDrop<std::fs::File> {
    // SAFETY: std treats standard error as always open, and the file is never dropped to close it.
    std::mem::ManuallyDrop::new(unsafe {
        #[cfg(unix)]
        let file = std::os::fd::FromRawFd::from_raw_fd(libc::STDERR_FILENO);
        #[cfg(windows)]
        let file = std::os::windows::io::FromRawHandle::from_raw_handle(
            std::os::windows::io::AsRawHandle::as_raw_handle(&std::io::stderr()),
        );
        file
    })
}

#[cfg(not(any(unix, windows)))]
fn unlocked_stderr() -> std::io::Stderr {
    std::io::stderr()
}

/// How far a pool has got, with the pools that it waits for.
struct Progress {
    started: u64,
    /// The threads that are in the user's code: their processor time, and whether they are runnable.
    threads: Vec<(ThreadClock, Duration, bool)>,
}

impl Progress {
    /// Returns `None` if the pool has no unfinished work.
    fn of(snapshot: &Snapshot) -> Option<Self> {
        let pool = &snapshot.0[0];
        let has_work = |thread: &ThreadView| {
            let is_in_job = thread.seat != Seat::Adopted || thread.doing.stacked.is_some();
            thread.queued + thread.broadcasts > 0
                || thread.holder.is_some() && (is_in_job || thread.doing.wait.is_some())
        };
        if pool.from_outside + pool.urgent == 0 && !pool.threads.iter().any(has_work) {
            return None;
        }
        let all = snapshot.0.iter().flat_map(|pool| &pool.threads);
        let threads = all.filter(|thread| thread.doing.wait.is_none()).filter_map(|thread| {
            thread.holder.map(|clock| (clock, clock.used(), thread.is_runnable == Some(true)))
        });
        let started = snapshot.0.iter().map(|pool| pool.started).sum();
        Some(Self { started, threads: threads.collect() })
    }

    /// A thread that is runnable at both looks may only have been starved of a processor.
    fn is_as(&self, before: &Self, pause: Duration) -> bool {
        self.started == before.started
            && self.threads.len() == before.threads.len()
            && self.threads.iter().zip(&before.threads).all(|(now, then)| {
                now.0 == then.0
                    && now.1.saturating_sub(then.1) <= pause / COMPUTING
                    && !(now.2 && then.2)
            })
    }
}
