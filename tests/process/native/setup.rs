//! When a process that has threads already registers for `membarrier`, and who waits for that.

use super::fork::in_forked_child;
use super::linux::thread_count;
use crate::support::*;

fn membarrier(command: libc::c_int) -> libc::c_long {
    // SAFETY: the call takes no pointers.
    unsafe { libc::syscall(libc::SYS_membarrier, command, 0, 0) }
}

fn is_registered() -> bool {
    membarrier(libc::MEMBARRIER_CMD_PRIVATE_EXPEDITED) == 0
}

/// Runs `body` in a process that has not used purloin, if this kernel has the barrier.
fn before_registration(body: fn()) {
    let commands = membarrier(libc::MEMBARRIER_CMD_QUERY);
    if commands > 0 && commands & libc::c_long::from(libc::MEMBARRIER_CMD_PRIVATE_EXPEDITED) != 0 {
        Child::new("cold").env("PURLOIN_MEMBARRIER", "1").cold().run(body);
    }
}

/// Works until the set-up thread has come, or come and gone.
fn start_setup(pool: &purloin::ThreadPool) {
    let threads = thread_count();
    wait_until(|| pool.run(|| fib(10)) == 55 && (thread_count() > threads || is_registered()));
}

/// A thief of a biased deque needs the barrier to get past an owner that blocks.
fn wait_for_bias(pool: &purloin::ThreadPool) {
    wait_until(|| {
        pool.run(|| (fib(15), join_stolen(|| (), || ())));
        pool.stats().workers.iter().any(|it| it.barrier_rescues + it.sleep_barriers > 0)
    });
}

#[test]
fn a_program_that_does_little_never_registers() {
    before_registration(|| {
        let (threads, pool) = (thread_count(), pool(2));
        assert_eq!((pool.run(|| fib(10)), thread_count()), (55, threads + 2));
        pool.shutdown();
        assert!(!is_registered());
    });
}

#[test]
fn a_program_that_goes_on_gets_its_bias() {
    before_registration(|| wait_for_bias(&pool(2)));
}

#[test]
fn shutdown_waits_for_the_set_up_thread() {
    before_registration(|| {
        let pool = pool(2);
        start_setup(&pool);
        pool.shutdown();
        assert!(is_registered());
    });
}

#[test]
fn a_child_that_is_forked_before_or_during_registration_gets_its_bias() {
    before_registration(|| {
        let pool = pool(2);
        in_forked_child(|| wait_for_bias(&pool));
        start_setup(&pool);
        in_forked_child(|| wait_for_bias(&pool));
    });
}
