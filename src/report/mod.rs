//! A snapshot of a pool, in plain words.

mod causes;

use std::fmt::{self, Write as _};

use crate::scheduler::snapshot::{PoolView, Seat, Snapshot, ThreadView};
use crate::scheduler::{Stacked, WaitKind, Waiting};

/// Says what each thread is doing and what is queued, and for a known hang, its cause and cure.
pub(crate) fn describe(snapshot: &Snapshot) -> String {
    let mut text = String::new();
    write_all(&mut text, snapshot).expect("writing to a string does not fail");
    text
}

fn write_all(text: &mut String, snapshot: &Snapshot) -> fmt::Result {
    for (position, pool) in snapshot.0.iter().enumerate() {
        let rule = match pool.waiting {
            Waiting::Related => "Waiting::Related (a waiting worker runs only what it waits for)",
            Waiting::Any => "Waiting::Any (a waiting worker runs any job, as in rayon)",
        };
        let title = if position == 0 { "purloin pool" } else { "pool" };
        writeln!(text, "{title} {}: {}, {rule}", position + 1, count(pool.size, "worker"))?;
        for thread in &pool.threads {
            writeln!(text, "  {}: {}", title_of(thread), activity(snapshot, position, thread))?;
        }
        writeln!(text, "  queued: {}", queued(pool))?;
    }
    for cause in causes::likely(snapshot) {
        writeln!(text, "If this is a hang: {cause}")?;
    }
    Ok(())
}

fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

fn name_of(thread: &ThreadView) -> String {
    match thread.seat {
        Seat::Regular | Seat::Adopted => format!("worker {}", thread.index),
        Seat::Spare => format!("spare {}", thread.index),
        Seat::Caller => format!("outside caller {}", thread.index),
    }
}

/// The name, with what a debugger calls the thread.
fn title_of(thread: &ThreadView) -> String {
    let mut notes = Vec::from_iter(thread.name.iter().map(|name| format!("{name:?}")));
    notes.extend(thread.holder.and_then(|it| it.system_id()).map(|id| format!("thread id {id}")));
    if thread.seat == Seat::Adopted {
        notes.push("the thread that built the pool".into());
    }
    if notes.is_empty() {
        name_of(thread)
    } else {
        format!("{} ({})", name_of(thread), notes.join(", "))
    }
}

fn activity(snapshot: &Snapshot, position: usize, thread: &ThreadView) -> String {
    if thread.holder.is_none() {
        return "idle".into();
    }
    let mut text = match (thread.doing.wait, thread.is_runnable) {
        (Some((kind, _)), _) => {
            format!("waiting for {}", awaited(snapshot, position, thread, kind))
        }
        (None, Some(true)) => "running".into(),
        (None, Some(false)) => "blocked in your code".into(),
        (None, None) => "running, or blocked in your code".into(),
    };
    if thread.doing.is_blocking && thread.doing.wait.is_none() {
        text += ", inside `blocking`";
    }
    text + match thread.doing.stacked {
        Some(Stacked::AnyRule) => ", in a job that it started during an unfinished parallel call",
        Some(Stacked::Yield) => ", in a job that it started in a yield",
        Some(Stacked::Broadcast) => ", in a broadcast that it started while it waited",
        Some(Stacked::Exception) => ", in an unrelated job that it started while it waited",
        None => "",
    }
}

fn awaited(snapshot: &Snapshot, position: usize, thread: &ThreadView, kind: WaitKind) -> String {
    let what = match kind {
        WaitKind::Join => "the other half of a join, or part of a loop",
        WaitKind::Scope => "the tasks of a scope, or a broadcast",
        WaitKind::Call => "a call into another pool",
        WaitKind::Task => "a task",
        WaitKind::Future => "a future that it has joined",
        WaitKind::BlockOn => "a future, in `block_on`",
        WaitKind::Stream => "the other threads of a stream",
    };
    let Some(pool) = thread.awaited_pool else { return what.into() };
    let of_pool = if pool == position { String::new() } else { format!(" of pool {}", pool + 1) };
    let runs_it = |it: &&ThreadView| thread.awaited_threads.contains(&it.index);
    let names = Vec::from_iter(snapshot.0[pool].threads.iter().filter(runs_it).map(name_of));
    if kind == WaitKind::Future {
        format!("{what} (a future{of_pool})")
    } else if names.is_empty() {
        format!("{what} (no thread{of_pool} is seen to be running that)")
    } else {
        format!("{what} (that work is on {}{of_pool})", names.join(" and "))
    }
}

fn queued(pool: &PoolView) -> String {
    let mut parts = Vec::new();
    if pool.urgent > 0 {
        parts.push(count(pool.urgent, "urgent job"));
    }
    if pool.from_outside > 0 {
        let jobs = count(pool.from_outside, "job");
        parts.push(format!("{jobs} from outside the pool (spawns, calls or woken futures)"));
    }
    for thread in &pool.threads {
        let kinds = match (thread.has_forks, thread.has_detached) {
            (true, true) => "spawned jobs, and halves of joins or scope tasks",
            (true, false) => "halves of joins, or scope tasks",
            (false, _) => "spawned",
        };
        if thread.queued > 0 {
            parts.push(format!("{} at {} ({kinds})", count(thread.queued, "job"), name_of(thread)));
        }
        if thread.broadcasts > 0 {
            parts.push(format!(
                "{} for {}",
                count(thread.broadcasts, "broadcast"),
                name_of(thread)
            ));
        }
    }
    if parts.is_empty() { "nothing".into() } else { parts.join("; ") }
}
