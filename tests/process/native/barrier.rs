//! `membarrier`: used where it should be, and survived where a sandbox denies it.

use purloin::deque::{Owner, Steal};

use super::linux::{deny, thread_count};
use crate::support::*;

fn kernel_has_barrier() -> bool {
    // SAFETY: the query takes no pointers.
    let commands = unsafe { libc::syscall(libc::SYS_membarrier, libc::MEMBARRIER_CMD_QUERY, 0, 0) };
    commands > 0 && commands & libc::c_long::from(libc::MEMBARRIER_CMD_PRIVATE_EXPEDITED) != 0
}

/// Only with the barrier can a thief get into a biased deque whose owner is silent. So this tells
/// the mode, and can be asked once in a process.
fn is_biased(owner: &Owner<u32>) -> bool {
    owner.push(0);
    deny(libc::SYS_membarrier);
    owner.thief().steal() == Steal::Retry
}

#[track_caller]
fn assert_biased_if_possible(owner: &Owner<u32>) {
    let possible = !is_fenced() && kernel_has_barrier();
    assert_eq!(is_biased(owner), possible);
}

fn stay_quiet(owner: &Owner<u32>) {
    for item in 0..2000 {
        owner.push(item);
        assert_eq!(owner.pop(), Some(item));
    }
}

fn allowed(case: &str) -> Child {
    Child::new(case).env("PURLOIN_MEMBARRIER", "1")
}

#[test]
fn this_run_of_the_suite_is_in_the_mode_that_it_claims() {
    isolated(|| assert_biased_if_possible(&Owner::new()));
}

#[test]
fn the_variable_turns_the_bias_off() {
    let child = Child::new("off").env("PURLOIN_MEMBARRIER", " 0 ");
    child.run(|| assert!(!is_biased(&Owner::new())));
}

#[test]
fn a_deque_made_before_the_barrier_is_ready_becomes_biased() {
    allowed("cold").cold().run(|| {
        let threads = thread_count();
        let owner = Owner::new();
        wait_until(|| thread_count() == threads);
        stay_quiet(&owner);
        assert_biased_if_possible(&owner);
    });
}

#[test]
fn a_deque_is_biased_again_when_its_thieves_have_gone() {
    allowed("again").run(|| {
        let owner = Owner::new();
        owner.push(1);
        assert_eq!(owner.thief().steal(), Steal::Success(1));
        stay_quiet(&owner);
        assert_biased_if_possible(&owner);
    });
}

#[test]
fn denied_from_the_start_it_leaves_every_deque_fenced() {
    allowed("start").cold().run(|| {
        deny(libc::SYS_membarrier);
        let threads = thread_count();
        let owner = Owner::new();
        wait_until(|| thread_count() == threads);
        stay_quiet(&owner);
        assert!(!is_biased(&owner));
        assert_eq!(pool(2).run(|| (fib(15), join_stolen(|| 1, || 2))), (610, (1, 2)));
    });
}

#[test]
fn denied_later_it_loses_no_item_and_ends_the_bias() {
    allowed("later").run(|| {
        let owner = Owner::new();
        if is_biased(&owner) {
            owner.push(1);
            assert_eq!((owner.thief().steal(), owner.pop()), (Steal::Success(0), Some(1)));
        }
        stay_quiet(&owner);
        assert!(!is_biased(&owner) && !is_biased(&Owner::new()));
    });
}

#[test]
fn denied_under_a_busy_pool_it_loses_no_job() {
    allowed("busy").run(|| {
        let (pool, ledger) = (pool(4), Ledger::new(50 * 1000));
        for first in (0..50).map(|round| round * 1000) {
            let item = |id| {
                (id == 10_500).then(|| deny(libc::SYS_membarrier));
                let value = ledger.track(id);
                if id % 10 == 0 {
                    purloin::spawn(|| drop(value))
                }
            };
            pool.run(|| for_each(first..first + 1000, &item));
        }
        pool.shutdown();
        ledger.assert_each_dropped_once();
    });
}

#[test]
fn once_a_denial_is_known_second_halves_can_be_stolen_without_the_barrier() {
    allowed("resting").run(|| {
        let pool = pool(2);
        pool.broadcast(|_| fib(15));
        // This denies the barrier, and a thief finds that out.
        assert_biased_if_possible(&Owner::new());
        for _ in 0..20 {
            dawdle();
            assert_eq!(pool.install(|| join_stolen(|| 1, || 2)), (1, 2));
        }
    });
}
