//! Using up stack, and choosing how much of it threads have.

use std::hint::black_box;
use std::mem::MaybeUninit;
use std::thread;

use super::cases::Cases;
use super::threads::settle;
use crate::names::api::{ThreadBuilder, ThreadPool, ThreadPoolBuilder};

pub const KIB: usize = 1 << 10;
pub const MIB: usize = 1 << 20;
/// How much stack `in_frame` uses.
pub const FRAME: usize = 16 * KIB;

#[inline(never)]
pub fn in_frame<R>(body: impl FnOnce() -> R) -> R {
    let mut padding = MaybeUninit::<[u8; FRAME]>::uninit();
    black_box(&mut padding);
    let result = body();
    black_box(&mut padding);
    result
}

/// Runs `body` at least `bytes` further down the stack.
pub fn below<R>(bytes: usize, body: impl FnOnce() -> R) -> R {
    if bytes == 0 {
        return body();
    }
    in_frame(|| below(bytes.saturating_sub(FRAME), body))
}

/// Gives `scenario` pools of one worker, whose stack's size the builder was not told: it comes from
/// a spawn handler, or from `RUST_MIN_STACK`.
#[track_caller]
pub fn with_thread_stacks(source: StackSource, bytes: usize, scenario: fn(&ThreadPool)) {
    let cases = Cases::new().sizes(&[1]).both_rules();
    let builder = ThreadPoolBuilder::new;
    match source {
        StackSource::Handler => cases.run(move |_| {
            let start = |worker: ThreadBuilder| {
                thread::Builder::new().stack_size(bytes).spawn(|| worker.run()).map(drop)
            };
            let pool = builder().spawn_handler(start).build().unwrap();
            settle();
            scenario(&pool);
        }),
        StackSource::Variable => cases.env("RUST_MIN_STACK", bytes).run(move |_| {
            let pool = builder().build().unwrap();
            settle();
            scenario(&pool);
        }),
    }
}

#[derive(Clone, Copy)]
pub enum StackSource {
    Handler,
    Variable,
}
