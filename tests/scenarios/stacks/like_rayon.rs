//! Programs that have enough stack on rayon.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::mpsc;

use crate::names::api::{self, ThreadPool};
use crate::stage::*;

/// Runs `count` items that each yield, on one worker.
pub fn yield_in_each(call: Call, count: usize) {
    Cases::new().sizes(&[1]).both_rules().run(move |_| {
        let finished = on_a_worker(move || {
            let finished = AtomicUsize::new(0);
            call(count, &|_| {
                api::yield_now();
                finished.fetch_add(1, SeqCst);
            });
            finished.into_inner()
        });
        assert_eq!(finished, count);
    });
}

#[test]
fn a_thousand_items_of_a_loop_may_each_yield() {
    yield_in_each(for_each_item, 1000);
}

/// Runs `last` on top of `jobs` jobs, which each use 64 KiB and yield to the next.
fn nest_by_yielding(jobs: usize, last: fn() -> usize) -> usize {
    if jobs == 0 {
        return last();
    }
    below(64 * KIB, || {
        let (sender, receiver) = mpsc::channel();
        api::spawn(move || sender.send(nest_by_yielding(jobs - 1, last)).unwrap());
        assert_eq!(api::yield_now(), Some(api::Yield::Executed));
        receiver.try_recv().expect("the yield ran the job")
    })
}

fn use_much_stack_in_a_nested_job(pool: &ThreadPool) {
    assert_eq!(pool.install(|| nest_by_yielding(8, || below(32 * MIB, || 42))), 42);
}

#[test]
fn a_nested_job_has_the_large_stack_that_a_spawn_handler_gave_its_thread() {
    with_thread_stacks(StackSource::Handler, 256 * MIB, use_much_stack_in_a_nested_job);
}

#[test]
fn a_nested_job_has_the_large_stack_that_rust_min_stack_gave_its_thread() {
    with_thread_stacks(StackSource::Variable, 256 * MIB, use_much_stack_in_a_nested_job);
}

/// stacker takes the room that is left to be the distance to the end of the thread's own stack. On
/// another stack at a higher address, it would see plenty of room and never grow.
#[cfg(target_os = "linux")]
pub mod native_stacker {
    use super::*;

    const FRAMES: usize = 32 * MIB / FRAME;

    fn recurse(frames: usize) -> usize {
        if frames == 0 {
            return 0;
        }
        stacker::maybe_grow(8 * FRAME, MIB, || in_frame(|| 1 + recurse(frames - 1)))
    }

    /// Has `nest` run a deep recursion, in a pool with a gap in the addresses above its stack.
    pub fn recurse_in(nest: fn(fn() -> usize) -> usize) {
        Cases::new().sizes(&[1]).both_rules().run(move |workers| {
            let allocate = |bytes| std::hint::black_box(Vec::<u8>::with_capacity(bytes));
            let buffer = allocate(40 * MIB);
            // Linux fills the highest gap first. These plug the gaps above the buffer, so that the
            // worker's stack comes below it.
            let _plugs = Vec::from_iter((0..256).map(|_| allocate(MIB)));
            let pool = Threads::Plain.pool(workers);
            drop(buffer);
            assert_eq!(pool.install(|| nest(|| recurse(FRAMES))), FRAMES);
        });
    }

    #[test]
    fn a_nested_job_may_recurse_under_stacker() {
        recurse_in(|last| nest_by_yielding(8, last));
    }
}
