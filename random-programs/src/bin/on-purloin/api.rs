//! purloin's names, and what the machine may expect of them.

use std::sync::atomic::Ordering::SeqCst;

use purloin::prelude::*;
pub use purloin::*;
use random_programs::{Node, Op, Pool, Program};

use crate::machine::{Frame, fault};
pub use crate::tasks::{State, step};

pub const RUNS_RELATED_WORK: bool = true;
/// Under shuttle a structure keeps its garbage until it is dropped.
pub const KEEPS_MEMORY_FLAT: bool = cfg!(not(purloin_shuttle));
/// Jobs may nest as far as the stack lets them. Beyond that the process dies, which is a fault.
pub const MOST_DEPTH: usize = usize::MAX;
pub const DEEPEST_POLL: usize = 24;

pub fn configure(builder: ThreadPoolBuilder, pool: Pool) -> ThreadPoolBuilder {
    let builder = if pool.bounded { builder.max_queued(2) } else { builder };
    #[cfg(not(feature = "first-release"))]
    let builder = builder.caller_works(pool.works);
    // There, callers work unless the threads are special.
    #[cfg(feature = "first-release")]
    let builder = if pool.works { builder } else { builder.stack_size(2 << 20) };
    builder.waiting(if pool.any { Waiting::Any } else { Waiting::Related })
}

pub fn may_need_spares(_: &Program) -> bool {
    true
}

pub fn check_cancellation(frame: &Frame) {
    let stage = || frame.task.cancel.as_ref().map_or(0, |stage| stage.load(SeqCst));
    let (before, answer, after) = (stage(), is_cancelled(), stage());
    if answer && after == 0 || !answer && before == 2 {
        fault(
            "cancel",
            format_args!("`is_cancelled` is {answer} in a job of `{}`", frame.op.name()),
        );
    }
}

pub fn stream(node: &Node, item: &(dyn Fn(usize) -> u64 + Sync)) -> Vec<u64> {
    match node.op {
        #[cfg(not(feature = "first-release"))]
        Op::Narrow => (0..node.n).into_par_iter().map(item).with_max_threads(2).collect(),
        #[cfg(not(feature = "first-release"))]
        Op::Ordered => {
            let mut values = Vec::new();
            let sink = |value| values.push(value);
            match node.n % 2 {
                0 => (0..node.n).into_par_iter().map(item).for_each_ordered(sink),
                _ => (0..node.n).par_bridge().map(item).for_each_ordered(sink),
            }
            values
        }
        #[cfg(not(feature = "first-release"))]
        Op::Bridge => {
            let mut values: Vec<_> = (0..node.n).par_bridge().map(|at| (at, item(at))).collect();
            values.sort();
            values.into_iter().map(|(_, value)| value).collect()
        }
        #[cfg(not(feature = "first-release"))]
        Op::Flat => {
            let triple = |first: usize| 3 * first..node.n.min(3 * first + 3);
            (0..node.n.div_ceil(3)).into_par_iter().flat_map(triple).map(item).collect()
        }
        #[cfg(not(feature = "first-release"))]
        Op::Fed => crate::services::fed(node.n, item),
        #[cfg(not(feature = "first-release"))]
        Op::ByKey => crate::services::by_key(node.n, item),
        Op::Stream => (0..node.n).par_map_ordered(item).with_window(3).collect(),
        _ => (0..node.n).into_par_iter().map(item).collect(),
    }
}

pub fn run(pool: &ThreadPool, body: impl FnOnce() -> u64 + Send) -> u64 {
    pool.run(body)
}

pub fn isolate_in(pool: &ThreadPool, body: impl FnOnce() -> u64 + Send) -> u64 {
    #[cfg(not(feature = "first-release"))]
    return pool.isolate(body);
    #[cfg(feature = "first-release")]
    pool.install(body)
}

/// That release cannot isolate anything, so the steps inside are left out.
#[cfg(feature = "first-release")]
pub fn isolate(_: impl FnOnce() -> crate::machine::Outcome) -> crate::machine::Outcome {
    Ok(())
}

pub fn shutdown(pool: ThreadPool) {
    pool.shutdown();
}
