//! Any program ends, with the serial result, and runs every job once.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;

use proptest::prelude::*;
use purloin::{ThreadPool, Waiting};

use crate::parallel::{Machine, catch};
use crate::program::{Node, POOLS, any_tree};
use crate::serial::Serial;
use crate::support::*;

fn compare(tree: &Node, has_locks: bool, rule: Waiting, threads: [usize; POOLS], callers: usize) {
    let (program, nodes) = tree.made_legal(has_locks, threads.into_iter().max().unwrap());
    let mut serial = Serial::new(nodes, threads);
    let expected = Vec::from_iter((0..callers).map(|_| serial.run(&program, 0)));

    // A waiter that runs any job piles up frames without a bound. A stack size rules out guests.
    let roomy = |it: purloin::ThreadPoolBuilder| {
        if rule == Waiting::Any { it.stack_size(64 << 20) } else { it }
    };
    let pools = threads.map(|threads| roomy(builder(threads)).waiting(rule).build().unwrap());
    let machine = Machine::new(nodes, pools);
    let call = |_| catch(|| machine.pools[0].run(|| machine.run(&program, None)));
    assert_eq!(on_threads(callers, call), expected);

    // Each detached job holds the machine.
    wait_until(|| Arc::strong_count(&machine) == 1);
    let machine = Arc::into_inner(machine).unwrap();
    machine.pools.into_iter().for_each(ThreadPool::shutdown);
    assert_eq!(Vec::from_iter(machine.runs.into_iter().map(AtomicUsize::into_inner)), serial.runs);
}

fn check_programs(has_locks: bool, rule: Waiting) {
    let threads = || prop_oneof![2 => 1..=4usize, 1 => 5..=16usize];
    check(200, (any_tree(), [threads(), threads()], 1..=3usize), |(tree, threads, callers)| {
        watched(move || compare(&tree, has_locks, rule, threads, callers));
    });
}

#[test]
fn programs_that_hold_locks_across_parallel_calls_match_their_serial_runs() {
    check_programs(true, Waiting::Related);
}

#[test]
fn programs_that_nest_freely_match_their_serial_runs() {
    check_programs(false, Waiting::Related);
}

#[test]
fn programs_that_nest_freely_match_their_serial_runs_when_waiters_run_anything() {
    check_programs(false, Waiting::Any);
}
