//! `fork()`, after which the child has a pool's memory but none of its threads.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use purloin::deque::{Owner, Steal};

use crate::support::*;

/// Runs `body` in a forked child, which must not panic or hang.
#[track_caller]
pub fn in_forked_child(body: impl FnOnce()) {
    let mut status = 0;
    // SAFETY: the child runs only `body`, which takes no lock that another thread may have held
    // but the allocator's, and libc resets those. It leaves without running the parent's destructors.
    unsafe {
        let child = libc::fork();
        if child == 0 {
            libc::alarm(time_limit().as_secs() as u32 / 2);
            libc::_exit(catch_unwind(AssertUnwindSafe(body)).is_err().into());
        }
        assert!(child > 0 && libc::waitpid(child, &mut status, 0) == child);
    }
    assert_eq!(status, 0, "the child's wait status");
}

/// Makes each kind of call in the current pool, which needs at least two live workers for it.
pub fn use_the_pool() {
    let (log, threads) = (Log::new(), purloin::current_num_threads());
    assert_eq!((fib(15), join_stolen(|| 1, || 2)), (610, (1, 2)));
    assert!(purloin::broadcast(|context| context.index()).into_iter().eq(0..threads));
    purloin::scope(|s| s.spawn(|_| log.push(1)));
    purloin::spawn(log.pusher(2));
    assert_eq!(log.wait_for(2), [1, 2]);
}

fn with_global_pool(body: fn()) {
    Child::new("parent").env("PURLOIN_NUM_THREADS", "3").run(body);
}

#[test]
fn the_global_pool_works_in_a_child_in_a_grandchild_and_still_in_the_parent() {
    with_global_pool(|| {
        use_the_pool();
        in_forked_child(|| {
            use_the_pool();
            in_forked_child(use_the_pool);
        });
        in_forked_child(|| in_forked_child(use_the_pool));
        use_the_pool();
    });
}

#[test]
fn a_child_may_use_stop_or_drop_a_built_pool() {
    isolated(|| {
        let mut pool = Some(builder(2).thread_name(|_| "named".into()).build().unwrap());
        pool.as_ref().unwrap().install(use_the_pool);
        in_forked_child(|| {
            let pool = pool.take().unwrap();
            pool.install(use_the_pool);
            pool.run(|| assert_eq!(std::thread::current().name(), Some("named")));
            pool.shutdown();
        });
        in_forked_child(|| pool.take().unwrap().shutdown());
        in_forked_child(|| drop(pool.take()));
        pool.unwrap().shutdown();
    });
}

#[test]
fn a_child_does_not_run_the_parents_queued_jobs() {
    isolated(|| {
        let (pool, ledger) = (pool(2), Ledger::new(10));
        let busy = occupy(&pool, 2);
        ledger.values().for_each(|value| pool.spawn(|| drop(value)));
        in_forked_child(|| {
            pool.install(use_the_pool);
            assert_eq!(ledger.dropped(), 0);
        });
        drop(busy);
        pool.shutdown();
        ledger.assert_each_dropped_once();
    });
}

#[test]
fn a_child_of_a_busy_process_gets_a_working_pool() {
    with_global_pool(|| {
        let (started, stop) = (Gate::new(), Arc::new(purloin::Counter::new()));
        purloin::broadcast(|_| ());
        std::thread::scope(|threads| {
            threads.spawn(|| {
                while stop.get() == 0 {
                    use_the_pool();
                    started.open();
                }
            });
            started.wait();
            (0..scaled(30)).for_each(|_| in_forked_child(use_the_pool));
            stop.increment();
        });
    });
}

#[test]
fn a_child_forked_inside_a_job_may_make_parallel_calls() {
    with_global_pool(|| {
        purloin::broadcast(|_| ());
        join_stolen(|| in_forked_child(use_the_pool), || ());
        join_stolen(|| (), || in_forked_child(use_the_pool));
    });
}

#[test]
fn a_child_can_steal_from_a_deque_that_was_biased_in_the_parent() {
    isolated(|| {
        let owner = Owner::new();
        owner.push(7u8);
        in_forked_child(|| assert_eq!(owner.thief().steal(), Steal::Success(7)));
    });
}
