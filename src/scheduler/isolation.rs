//! `isolate`: one part of a program whose waits follow `Waiting::Related` in any pool.
//!
//! On a worker it is a mark in the lineage, which all that the part waits for inherits. A thread
//! without a place has no lineage, so it keeps a flag, and its calls put the mark on their records.

use std::cell::Cell;

use super::job::unwind;
use super::lineage::{Awaiting, TaskMark};
use super::worker::Worker;
use crate::sync::per_thread;

per_thread! {
    static IS_ISOLATED: Cell<bool> = Cell::new(false);
}

/// Returns whether the calling thread, which has no place, is inside `isolate`.
#[inline]
pub(super) fn of_thread() -> bool {
    IS_ISOLATED.try_with(Cell::get).unwrap_or(false)
}

/// Isolates a task that the running code makes or joins, if that code is isolated.
#[inline]
pub(crate) fn pass_to(task: &TaskMark) {
    // SAFETY: the context is live.
    if Worker::current().map_or_else(of_thread, |it| unsafe { it.context().is_isolated() }) {
        task.isolate();
    }
}

pub(crate) fn isolate<R>(code: impl FnOnce() -> R) -> R {
    let (mut code, mut result) = (Some(code), None);
    run_isolated(&mut || result = code.take().map(unwind::catch));
    unwind::resume(result.expect("the code has run"))
}

/// `code` does not unwind.
pub(super) fn run_isolated(code: &mut dyn FnMut()) {
    let Some(worker) = Worker::current() else {
        let before = IS_ISOLATED.try_with(|flag| flag.replace(true));
        code();
        _ = IS_ISOLATED.try_with(|flag| flag.set(before.unwrap_or(false)));
        return;
    };
    let record = worker.record(worker.context(), Awaiting::NOBODY);
    record.isolate();
    worker.in_context(record.lineage(), code);
    worker.retire(record);
}
