//! What a dump says of each known hang, and when the watchdog prints one.
//!
//! Each test leaves its threads hanging, in a process of its own.

use std::sync::{Arc, Mutex, mpsc};
use std::thread;
use std::time::Duration;

use purloin::{ThreadPool, ThreadPoolBuilder, Waiting, join, spawn};

use crate::support::*;

fn for_ever() {
    Gate::new().wait();
}

/// Runs `program` in a job, and returns when the pool's dump has all of these words.
fn assert_dump_says(
    builder: ThreadPoolBuilder,
    program: fn(&'static ThreadPool),
    words: &'static [&str],
) {
    let pool = &*Box::leak(Box::new(builder.build().unwrap()));
    pool.spawn(move || program(pool));
    let mut last = String::new();
    wait_until(|| {
        dawdle();
        let text = pool.dump().to_string();
        if text != last {
            println!("{text}");
        }
        last = text;
        words.iter().all(|word| last.contains(word))
    });
}

fn hang(threads: usize, program: fn(&'static ThreadPool), words: &'static [&str]) {
    isolated(move || assert_dump_says(builder(threads), program, words));
}

#[test]
fn a_pool_at_rest_is_idle_and_no_hang() {
    isolated(|| {
        assert!(purloin::dump().to_string().contains("has not started"));
        let pool = pool(2);
        wait_until(|| pool.dump().to_string().matches("idle").count() == 2);
        let text = pool.dump().to_string();
        assert!(text.contains("queued: nothing") && !text.contains("hang"), "{text}");
        assert!(pool.install(|| purloin::dump().to_string()).contains(": running"));
    });
}

#[test]
fn rayons_deadlock_over_a_lock_names_isolate() {
    fn program(_: &ThreadPool) {
        static LOCK: Mutex<()> = Mutex::new(());
        let _held = LOCK.lock();
        join(|| spawn(|| drop(LOCK.lock())), || ());
    }
    let words = &["during an unfinished parallel call", "rayon's deadlock", "purloin::isolate"];
    isolated(|| assert_dump_says(builder(1).waiting(Waiting::Any), program, words));
}

#[test]
fn a_half_that_blocks_on_a_job_from_outside_names_blocking_and_the_other_rule() {
    fn program(pool: &'static ThreadPool) {
        join_stolen(|| (), || thread::spawn(|| pool.install(|| ())).join().unwrap());
    }
    let words = &[
        "other half of a join",
        "that work is on worker",
        "blocked in your code",
        "1 job from outside",
        "purloin::blocking",
        "Waiting::Any",
    ];
    hang(2, program, words);
}

#[test]
fn a_half_that_spins_on_a_detached_job_is_told_to_block() {
    fn program(_: &ThreadPool) {
        let ran = Gate::new();
        join_stolen(|| (), || (spawn(ran.opener()), wait_until(|| ran.is_open())));
    }
    hang(2, program, &["(spawned)", "Block instead of spinning"]);
}

#[test]
fn an_outside_thread_that_holds_the_workers_lock_is_named() {
    fn program(pool: &'static ThreadPool) {
        static LOCK: Mutex<()> = Mutex::new(());
        let (tell, is_held) = mpsc::channel();
        thread::spawn(move || drop((LOCK.lock(), tell.send(()), pool.install(|| ()))));
        is_held.recv().unwrap();
        drop(LOCK.lock());
    }
    hang(1, program, &["a thread outside the pool holds", "caller_works"]);
}

#[test]
fn a_lock_cycle_is_left_to_the_programs_own_code() {
    fn program(_: &ThreadPool) {
        let (locks, both) = ([Mutex::new(()), Mutex::new(())], Gate::after(2));
        let take = |at: usize| drop((locks[at].lock(), both.meet(), locks[1 - at].lock()));
        join(|| take(0), || take(1));
    }
    hang(2, program, &["thread id", "queued: nothing", "locks in different orders"]);
}

#[test]
fn a_lock_that_is_held_across_the_loop_that_takes_it_is_named_though_forks_are_queued() {
    fn program(_: &ThreadPool) {
        let lock = Mutex::new(());
        let _held = lock.lock();
        for_each(0..100, &|_| drop(lock.lock()));
    }
    hang(
        2,
        program,
        &["(halves of joins, or scope tasks)\nIf this is a hang: the blocked threads"],
    );
}

#[test]
fn a_broadcast_that_a_blocked_worker_holds_up_is_named() {
    fn program(pool: &'static ThreadPool) {
        thread::spawn(|| pool.broadcast(|_| ())).join().unwrap();
    }
    hang(2, program, &["1 broadcast for worker", "a broadcast needs every worker"]);
}

#[test]
fn a_lock_that_is_held_across_a_yield_or_a_broadcast_is_named() {
    static LOCK: Mutex<()> = Mutex::new(());
    Child::new("yield").run(|| {
        let program = |_| drop((LOCK.lock(), spawn(|| drop(LOCK.lock())), purloin::yield_now()));
        assert_dump_says(builder(1), program, &["Do not hold one across a yield"]);
    });
    Child::new("broadcast").run(|| {
        let program = |_| drop((LOCK.lock(), purloin::broadcast(|_| drop(LOCK.lock()))));
        assert_dump_says(builder(1), program, &["A broadcast must not take a lock"]);
    });
}

#[test]
fn a_call_into_another_pool_is_followed_there() {
    let program = |_| pool(1).install(for_ever);
    hang(1, program, &["another pool (that work is on worker 0 of pool 2", "pool 2: 1 worker"]);
}

#[test]
fn tasks_that_join_each_other_are_a_cycle() {
    fn program(_: &ThreadPool) {
        let (sender, receiver) = mpsc::channel::<purloin::Task<()>>();
        let started = Gate::new();
        let start = started.opener();
        let first = purloin::task(move || (start(), receiver.recv().unwrap().join().unwrap()).1);
        started.wait();
        sender.send(purloin::task(move || first.join().unwrap())).unwrap();
        for_ever();
    }
    hang(3, program, &["waiting for a task", "the waits form a cycle"]);
}

#[test]
fn a_future_that_nothing_wakes_is_named() {
    let program = |_| purloin::block_on(std::future::pending());
    hang(1, program, &["in `block_on`", "a future is never woken"]);
}

#[test]
fn a_pool_that_can_start_no_spare_says_so() {
    isolated(|| {
        let pool = builder(1).spawn_handler(|it| Ok(_ = thread::spawn(|| it.run()))).build();
        let pool = pool.unwrap();
        pool.spawn(|| (spawn(|| ()), purloin::blocking(for_ever)).1);
        let says = |word| pool.dump().to_string().contains(word);
        wait_until(|| says("inside `blocking`") && says("can start no spare thread"));
    });
}

#[test]
fn dumps_may_be_taken_while_the_pool_works() {
    on_pools(|pool| {
        let (other, done) = (Arc::new(crate::support::pool(1)), Gate::new());
        thread::scope(|threads| {
            threads.spawn(|| {
                pool.install(|| for_each(0..300, &|_| _ = (fib(8), other.install(|| fib(8)))));
                done.open();
            });
            wait_until(|| pool.dump().to_string().starts_with("purloin pool 1") && done.is_open());
        });
    });
}

const LIMIT: Duration = Duration::from_millis(100);

fn reports_of(body: fn(&ThreadPool)) -> Option<usize> {
    let child = Child::new("watched").env("PURLOIN_WATCHDOG", "0.1");
    let printed = child.run(move || {
        let pool = pool(2);
        body(&pool);
        pool.shutdown();
    });
    Some(printed?.matches("(PURLOIN_WATCHDOG)\npurloin pool 1").count())
}

#[test]
fn the_watchdog_prints_once_for_each_episode() {
    let two_episodes =
        |pool: &ThreadPool| (0..2).for_each(|_| pool.install(|| thread::sleep(10 * LIMIT)));
    assert!(matches!(reports_of(two_episodes), None | Some(2)));
}

#[test]
fn the_watchdog_is_silent_for_a_pool_that_rests_or_computes_or_waits_for_one_that_does() {
    fn compute() {
        let start = std::time::Instant::now();
        while start.elapsed() < 4 * LIMIT {}
    }
    let healthy = |pool: &ThreadPool| {
        thread::sleep(4 * LIMIT);
        pool.install(|| join_stolen(|| (), compute));
        let other = crate::support::pool(1);
        pool.install(|| other.install(compute));
        pool.install(|| other.spawn_future(async { compute() }).join().unwrap());
    };
    assert!(matches!(reports_of(healthy), None | Some(0)));
}

#[test]
fn the_watchdog_prints_while_standard_error_is_locked() {
    let locked = |pool: &ThreadPool| {
        std::mem::forget(std::io::stderr().lock());
        pool.install(|| thread::sleep(10 * LIMIT));
    };
    assert!(matches!(reports_of(locked), None | Some(1)));
}

#[test]
fn a_bad_value_of_the_watchdogs_variable_is_an_error_that_names_it() {
    for value in ["soon", "-1", "1e3", "nan", "1.2.3", "."] {
        Child::new(value).env("PURLOIN_WATCHDOG", value).run(|| {
            assert!(builder(1).build().unwrap_err().to_string().contains("PURLOIN_WATCHDOG"));
        });
    }
    for value in ["0", " 5 ", "99999999999999999999999"] {
        Child::new(value).env("PURLOIN_WATCHDOG", value).run(|| pool(1).shutdown());
    }
}
