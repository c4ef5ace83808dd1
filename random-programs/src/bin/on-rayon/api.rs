//! rayon's names, and what the machine may expect of them.

use std::pin::pin;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use random_programs::{Node, Op, Pool, Program};
use rayon::prelude::*;
pub use rayon::*;

use crate::machine::{Frame, Outcome, Scopes};

pub const RUNS_RELATED_WORK: bool = false;
pub const KEEPS_MEMORY_FLAT: bool = false;
/// The patch may nest deeper than rayon by chance, but not by this much.
pub const MOST_DEPTH: usize = if cfg!(feature = "rayon") { 40 } else { 200 };
pub const DEEPEST_POLL: usize = usize::MAX;

pub type State = ();

pub fn configure(builder: ThreadPoolBuilder, _: Pool) -> ThreadPoolBuilder {
    builder
}

/// The patch relieves a stall with a thread whose index is past the others.
pub fn may_need_spares(program: &Program) -> bool {
    program.has(Op::ASKING) || program.has(&[Op::Sleep])
}

pub fn check_cancellation(_: &Frame) {}

pub fn stream(node: &Node, item: &(dyn Fn(usize) -> u64 + Sync)) -> Vec<u64> {
    let mut values: Vec<_> = (0..node.n).par_bridge().map(|index| (index, item(index))).collect();
    values.sort();
    values.into_iter().map(|(_, value)| value).collect()
}

/// Keeps an adopted thread at work.
pub fn block_on(future: impl Future<Output = ()>) {
    let mut future = pin!(future);
    while future.as_mut().poll(&mut Context::from_waker(Waker::noop())) == Poll::Pending {
        if yield_now() != Some(Yield::Executed) {
            std::thread::sleep(Duration::from_micros(50));
        }
    }
}

// No legal program for rayon reaches the rest.

pub fn step(_: &Arc<Frame>, node: &Arc<Node>, _: Scopes<'_>) -> Outcome {
    unreachable!("rayon has no `{}`", node.op.name())
}

pub fn join_lazy(_: impl FnOnce() -> u64, _: impl FnOnce() -> u64) -> (u64, u64) {
    unreachable!("rayon has no `join_lazy`")
}

pub fn run(_: &ThreadPool, _: impl FnOnce() -> u64) -> u64 {
    unreachable!("rayon has no `run`")
}

pub fn isolate(_: impl FnOnce() -> Outcome) -> Outcome {
    unreachable!("rayon has no `isolate`")
}

pub fn isolate_in(_: &ThreadPool, _: impl FnOnce() -> u64) -> u64 {
    unreachable!("rayon has no `isolate`")
}

pub fn blocking(_: impl FnOnce()) {
    unreachable!("rayon has no `blocking`")
}

pub fn shutdown(_: ThreadPool) {
    unreachable!("rayon has no `shutdown`")
}
