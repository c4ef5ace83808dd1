//! The known hangs, as they look in a snapshot, and their cures.

use super::name_of;
use crate::scheduler::snapshot::{PoolView, Seat, Snapshot, ThreadView};
use crate::scheduler::{Stacked, WaitKind, Waiting};

impl ThreadView {
    fn is_waiting(&self) -> bool {
        self.holder.is_some() && self.doing.wait.is_some()
    }

    /// Returns whether it is in the user's code, or on its way there.
    fn is_in_job(&self) -> bool {
        self.holder.is_some() && self.doing.wait.is_none()
    }

    fn is_running(&self) -> bool {
        self.is_in_job() && self.is_runnable == Some(true)
    }

    fn is_blocked(&self) -> bool {
        self.is_in_job() && !self.is_running()
    }
}

/// Each cause that the picture fits, the likeliest first.
pub(super) fn likely(snapshot: &Snapshot) -> Vec<String> {
    let threads = || snapshot.0.iter().flat_map(|pool| &pool.threads);
    if threads().any(ThreadView::is_running) {
        return in_each_pool(snapshot, |pool| Vec::from_iter(spinning(pool)));
    }
    let mut causes = Vec::from_iter(cycle_of_waits(snapshot));
    let is_blocked = threads().any(ThreadView::is_blocked);
    causes.extend(in_each_pool(snapshot, buried_lock));
    causes.extend(in_each_pool(snapshot, |pool| Vec::from_iter(held_up_broadcast(pool))));
    // Forks are queued in any parallel program that is stuck, so they say little.
    let has_clue = |pool: &PoolView| {
        pool.from_outside + pool.urgent > 0 || pool.threads.iter().any(|it| it.has_detached)
    };
    let locks_come_first = !snapshot.0.iter().any(has_clue);
    if is_blocked && locks_come_first {
        causes.push(OWN_CYCLE.into());
    }
    causes.extend(in_each_pool(snapshot, |pool| Vec::from_iter(no_free_worker(pool))));
    if is_blocked && !locks_come_first {
        causes.push(OWN_CYCLE.into());
    }
    if !is_blocked && threads().any(ThreadView::is_waiting) && causes.is_empty() {
        causes.push(only_waits(threads()));
    }
    causes
}

fn in_each_pool(snapshot: &Snapshot, causes: impl Fn(&PoolView) -> Vec<String>) -> Vec<String> {
    let mut all = Vec::new();
    for (position, pool) in snapshot.0.iter().enumerate() {
        let prefix = if snapshot.0.len() > 1 {
            format!("in pool {}, ", position + 1)
        } else {
            String::new()
        };
        all.extend(causes(pool).into_iter().map(|cause| format!("{prefix}{cause}")));
    }
    all
}

const OWN_CYCLE: &str = "the blocked threads may take locks in different orders, may want a lock that \
    another thread holds across the parallel call which they are part of, or may wait for something \
    outside the pool. A debugger's backtrace of each blocked thread shows what it waits for.";
const TASK_CYCLE: &str = "Tasks may have joined each other, or a job has joined a task that lies \
    beneath it on the same thread.";

/// Looks for threads whose awaited work is all on each other.
fn cycle_of_waits(snapshot: &Snapshot) -> Option<String> {
    let mut stuck = Vec::new();
    for (position, pool) in snapshot.0.iter().enumerate() {
        let waiters =
            pool.threads.iter().filter(|it| it.is_waiting() && !it.awaited_threads.is_empty());
        stuck.extend(waiters.map(|thread| (position, thread)));
    }
    let is_among = |stuck: &[(usize, &ThreadView)], pool, index| {
        stuck.iter().any(|it| Some(it.0) == pool && it.1.index == index)
    };
    while let Some(free) = stuck.iter().position(|(_, thread)| {
        !thread.awaited_threads.iter().all(|&index| is_among(&stuck, thread.awaited_pool, index))
    }) {
        stuck.remove(free);
    }
    let names = names(stuck.iter().map(|it| it.1))?;
    Some(format!(
        "the work that is awaited by {names} is under those same waits, so the waits form a cycle. {TASK_CYCLE}"
    ))
}

fn names<'a>(threads: impl Iterator<Item = &'a ThreadView>) -> Option<String> {
    let names = Vec::from_iter(threads.map(name_of));
    if names.is_empty() { None } else { Some(names.join(" and ")) }
}

fn has_jobs(pool: &PoolView) -> bool {
    pool.from_outside + pool.urgent > 0 || pool.threads.iter().any(|thread| thread.queued > 0)
}

/// A worker that is idle would take any queued job.
fn has_stuck_jobs(pool: &PoolView) -> bool {
    has_jobs(pool) && pool.threads.iter().all(|thread| thread.holder.is_some())
}

/// Returns whether a worker waits, and leaves the queued jobs alone.
fn has_waiter(pool: &PoolView) -> bool {
    pool.threads.iter().any(|thread| thread.is_waiting() && thread.seat != Seat::Caller)
}

fn spinning(pool: &PoolView) -> Option<String> {
    if !(has_stuck_jobs(pool) && has_waiter(pool) && pool.waiting == Waiting::Related) {
        return None;
    }
    Some(
        "a running job may be spinning until a queued job has run. The waiting workers leave that job \
        alone, and no spare thread comes while a worker computes. Block instead of spinning, or use \
        `Waiting::Any`."
            .into(),
    )
}

fn buried_lock(pool: &PoolView) -> Vec<String> {
    let cures = [
        (
            Stacked::AnyRule,
            "If that job takes a lock which the thread holds across its parallel call, this is rayon's \
            deadlock. Wrap the call in `purloin::isolate`, or release the lock before it.",
        ),
        (
            Stacked::Yield,
            "It may want a lock that the thread holds. Do not hold one across a yield.",
        ),
        (
            Stacked::Broadcast,
            "It may want a lock that the thread holds. A broadcast must not take a lock that is held \
            across a parallel call.",
        ),
        (
            Stacked::Exception,
            "It may want a lock that the thread holds. A worker that waits for another pool runs calls \
            from other pools, and one whose pool can start no spare thread (as with a `spawn_handler`) \
            runs other jobs too. Release the lock before the call.",
        ),
    ];
    let cause = |(why, cure): (Stacked, &str)| {
        let is_buried = |it: &&ThreadView| it.is_blocked() && it.doing.stacked == Some(why);
        let names = names(pool.threads.iter().filter(is_buried))?;
        Some(format!("{names} started a job on top of unfinished work, and blocked in it. {cure}"))
    };
    cures.into_iter().filter_map(cause).collect()
}

fn held_up_broadcast(pool: &PoolView) -> Option<String> {
    let with_broadcasts = || pool.threads.iter().filter(|it| it.broadcasts > 0);
    if let Some(names) = names(with_broadcasts().filter(|it| it.is_blocked())) {
        return Some(format!(
            "a broadcast needs every worker, and cannot start on {names}. The blocked code must not \
            wait for the broadcast."
        ));
    }
    let names = names(with_broadcasts().filter(|it| it.doing.stacked == Some(Stacked::Broadcast)))?;
    Some(format!(
        "{names} is inside 32 broadcasts, and starts no more that nobody waits for. Use `broadcast` in \
        place of `spawn_broadcast`, or `Waiting::Any`."
    ))
}

fn no_free_worker(pool: &PoolView) -> Option<String> {
    // A spare would have come for a worker that only waits.
    let needs_help = pool.threads.iter().any(ThreadView::is_blocked) || !pool.can_start_spare;
    if !has_stuck_jobs(pool) || !needs_help {
        return None;
    }
    let mut text = String::from("jobs are queued and no worker is free. ");
    text += if pool.can_start_spare {
        "If the blocked code waits for one of them, wrap that wait in `purloin::blocking`, which starts \
        a spare thread."
    } else {
        "The pool can start no spare thread: it has a `spawn_handler`, or 512 spares already, or the \
        system refused one. If the program waits for a queued job, the pool needs more threads."
    };
    if has_waiter(pool) {
        text += " Under `Waiting::Any` (PURLOIN_WAITING=any) a waiting worker would run them.";
    }
    if pool.from_outside > 0 {
        text += " If the workers want a lock that a thread outside the pool holds while it waits for \
            its call, release the lock before the call, or let that caller work: see `caller_works`.";
    }
    Some(text)
}

/// Every busy thread waits, and none is in the user's code.
fn only_waits<'a>(mut threads: impl Iterator<Item = &'a ThreadView>) -> String {
    let awaits_future =
        |it: &ThreadView| matches!(it.doing.wait, Some((WaitKind::Future | WaitKind::BlockOn, _)));
    if threads.any(awaits_future) {
        "a future is never woken, or what would wake it is queued and has no thread. One that uses \
        tokio needs that runtime to be running. To wait for many at once, await them in \
        `spawn_future`, which holds no thread."
            .into()
    } else {
        format!("every busy thread waits for another, so the waits form a cycle. {TASK_CYCLE}")
    }
}
