//! A system that has no more threads to give.

use std::error::Error;
use std::sync::Arc;

use purloin::Counter;

use super::linux::{status, thread_count, thread_id};
use crate::allocator::live_bytes;
use crate::support::*;

const STACK: u64 = 256 << 20;

/// Runs `body` in a process whose address space has room for only `threads` more stacks. Unlike a
/// limit on the number of processes, this binds root too.
fn with_room_for(threads: usize, body: impl FnOnce() + Send + 'static) {
    with_room_in(Child::new(format!("room for {threads}")), threads, body);
}

fn with_room_in(child: Child, threads: usize, body: impl FnOnce() + Send + 'static) {
    let child = child.env("MALLOC_ARENA_MAX", "1");
    // With no room, the thread that would ready the barrier is refused too.
    let child = if threads == 0 { child.cold() } else { child };
    let child = child.env("RUST_MIN_STACK", STACK.to_string()).env("PURLOIN_NUM_THREADS", "4");
    child.run(move || {
        let used = status(thread_id(), "VmSize").parse::<u64>().unwrap() << 10;
        let bytes = used + threads as u64 * STACK + STACK / 2;
        let limit = libc::rlimit { rlim_cur: bytes, rlim_max: bytes };
        // SAFETY: the pointer is to a valid limit.
        assert_eq!(unsafe { libc::setrlimit(libc::RLIMIT_AS, &limit) }, 0);
        body();
    });
}

#[test]
fn the_global_pool_carries_on_with_the_threads_that_it_got() {
    for threads in [0, 2] {
        with_room_for(threads, move || {
            let (log, size) = (Log::new(), threads.max(1));
            assert_eq!((fib(15), purloin::current_num_threads()), (610, size));
            assert!(purloin::broadcast(|context| context.index()).into_iter().eq(0..size));
            purloin::scope(|s| s.spawn(|_| log.push(1)));
            purloin::in_place_scope_fifo(|s| s.spawn_fifo(|_| log.push(2)));
            purloin::spawn(log.pusher(3));
            purloin::join(|| purloin::spawn_fifo(log.pusher(4)), || ());
            assert_eq!(log.sorted(4), [1, 2, 3, 4]);
        });
    }
}

#[test]
fn with_no_threads_jobs_that_spawn_jobs_use_no_stack() {
    fn relay(left: Arc<Counter>, frames: Log<usize>) {
        frames.push((&raw const left).addr());
        if left.decrement().is_some() {
            purloin::spawn(|| relay(left, frames));
        }
    }
    with_room_for(0, || {
        let frames = Log::new();
        let log = frames.clone();
        purloin::spawn(|| relay(Arc::new(Counter::from(20_000)), log));
        let frames = frames.sorted(20_001);
        assert!(frames[20_000] - frames[0] < 16 << 10);
    });
}

#[test]
fn with_no_threads_several_callers_share_the_one_place() {
    let child = Child::new("callers").env("PURLOIN_NUM_THREADS", "4");
    child.run(|| {
        let (ledger, started) = (Ledger::new(4 * 200), Gate::new());
        on_threads(4, |me| {
            if me == 0 {
                [libc::SYS_clone, libc::SYS_clone3].into_iter().for_each(super::linux::deny);
                started.open();
            }
            started.wait();
            for value in (me * 200..(me + 1) * 200).map(|id| ledger.track(id)) {
                assert_eq!((fib(6), purloin::broadcast(|_| ()).len()), (8, 1));
                purloin::spawn(|| drop(value));
            }
        });
        ledger.assert_each_dropped_once();
    });
}

#[test]
fn an_explicit_build_returns_an_error_and_leaks_nothing() {
    for threads in [0, 2] {
        with_room_for(threads, move || {
            let (threads_before, bytes_before) = (thread_count(), live_bytes());
            for _ in 0..200 {
                let error = builder(4).build().unwrap_err();
                assert!(error.to_string().contains(&format!("thread {threads}")), "{error}");
                assert!(error.source().unwrap().is::<std::io::Error>());
            }
            wait_until(|| thread_count() == threads_before);
            let kept = live_bytes().saturating_sub(bytes_before);
            assert!(kept < 64 << 10, "{kept} bytes were kept");
        });
    }
}

#[test]
fn a_stack_that_the_system_cannot_map_is_an_error_that_names_its_size() {
    watched(|| {
        let error = builder(2).stack_size(1 << 60).build().unwrap_err();
        assert!(error.to_string().contains(&(1u64 << 60).to_string()), "{error}");
    });
}

#[test]
fn with_no_threads_a_stream_runs_on_a_caller_that_would_wait() {
    use purloin::prelude::*;

    with_room_in(Child::new("waits").env("PURLOIN_CALLER", "waits"), 0, || {
        let mut seen = Vec::new();
        (0..3).into_par_iter().for_each_ordered(|n| seen.push(n));
        (3..6).par_bridge().for_each_ordered(|n| seen.push(n));
        assert_eq!(seen, [0, 1, 2, 3, 4, 5]);
    });
}
