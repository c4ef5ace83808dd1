//! Jobs that nest deeper than any one stack could hold.

use purloin::{TaskError, ThreadPool};

use super::like_rayon::yield_in_each;
use crate::stage::*;
use crate::support::{message, panic_of, raise, scaled};

#[test]
fn a_hundred_thousand_items_of_a_loop_may_each_yield() {
    yield_in_each(for_each_item, scaled(100_000));
}

#[test]
fn a_hundred_thousand_scope_tasks_may_each_yield() {
    let in_a_scope: Call =
        |count, item| purloin::scope(|s| (0..count).for_each(|i| s.spawn(move |_| item(i))));
    yield_in_each(in_a_scope, scaled(100_000));
}

/// Makes `length` tasks that each join the one before and add one, after a task that runs `first`.
/// On a lone worker, `first` runs on top of them all.
fn chain(length: usize, first: fn() -> usize) -> usize {
    let mut last = purloin::task(first);
    for _ in 0..length {
        last = purloin::task(move || last.join().unwrap() + 1);
    }
    last.join().unwrap()
}

fn finish_a_long_chain(pool: &ThreadPool) {
    let length = scaled(100_000);
    assert_eq!(pool.install(|| chain(length, || 0)), length);
}

#[test]
fn a_long_chain_of_tasks_finishes_on_a_small_stack_from_a_spawn_handler() {
    with_thread_stacks(StackSource::Handler, 256 * KIB, finish_a_long_chain);
}

#[test]
fn a_long_chain_of_tasks_finishes_on_a_small_stack_from_rust_min_stack() {
    with_thread_stacks(StackSource::Variable, 256 * KIB, finish_a_long_chain);
}

/// Enough tasks to fill a thread's usual stack.
const LONG: usize = 10_000;

/// AddressSanitizer marks parts of each frame as out of bounds. If it does not know that the stack
/// was switched, it leaves the marks of unwound frames behind, and reports the next use of them.
#[test]
fn a_panic_may_be_caught_at_the_end_of_a_long_chain_of_tasks() {
    fn catch_panics() -> usize {
        let fail = || below(4 * FRAME, || raise("deep"));
        assert_eq!(panic_of(fail), "deep");
        match purloin::task(fail).join() {
            Err(TaskError::Panicked(payload)) => assert_eq!(message(&*payload), "deep"),
            other => panic!("the task gave {other:?}"),
        }
        let ones = std::hint::black_box([1u8; 8 * FRAME]);
        ones.iter().map(|&one| usize::from(one)).sum()
    }
    Cases::new().sizes(&[1]).both_rules().run(|_| {
        assert_eq!(on_a_worker(|| chain(LONG, catch_panics)), LONG + 8 * FRAME);
    });
}

#[cfg(target_os = "linux")]
mod native {
    use super::super::like_rayon::native_stacker::recurse_in;
    use super::*;
    use crate::stage::linux::page_faults;

    #[test]
    fn the_end_of_a_long_chain_of_tasks_may_recurse_under_stacker() {
        // The gap holds only a few stacks, so the chains end on an early one as well as a late one.
        recurse_in(|first| {
            let depths = [LONG / 20, LONG / 4, LONG].map(|length| chain(length, first) - length);
            depths.into_iter().min().unwrap()
        });
    }

    /// A join that maps a stack touches at least one new page.
    #[test]
    fn joining_tasks_in_a_hot_loop_maps_no_stacks_at_any_depth() {
        const JOINS: usize = 100;
        const STEP: usize = 2 * FRAME;

        /// Returns the page faults of a hot loop at each of `steps` depths, the deepest first.
        fn descend(steps: usize) -> Vec<usize> {
            let join = || assert_eq!(purloin::task(|| 42).join().unwrap(), 42);
            join();
            let before = page_faults();
            (0..JOINS).for_each(|_| join());
            let here = page_faults() - before;
            let mut faults = match steps {
                1 => Vec::new(),
                _ => purloin::task(move || below(STEP, || descend(steps - 1))).join().unwrap(),
            };
            faults.push(here);
            faults
        }
        Cases::new().sizes(&[1]).both_rules().run(|_| {
            // This goes past the end of the thread's own stack, where new ones must be reused.
            let faults = on_a_worker(|| descend(3 * MIB / STEP));
            for (step, faults) in faults.into_iter().rev().enumerate() {
                let depth = step * STEP / KIB;
                assert!(faults < JOINS / 2, "{JOINS} joins had {faults} faults, {depth} KiB down");
            }
        });
    }
}
