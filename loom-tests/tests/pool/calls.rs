//! Work that arrives through a mailbox wakes a waiter that may run it, whichever pool it came from.

use purloin::{blocking, broadcast, join, scope, spawn, spawn_broadcast};

use crate::props::{
    Errand, Gate, as_guest, asleep, fork, join_stolen, settled, starting, without_spares,
};
use crate::search::{Search, begin};
use crate::staging::{Pause, on_reaching};

const PARKED: &[&str] = &["waiter: parked"];

#[test]
fn a_waiter_is_woken_by_a_task_that_an_outsider_gives_to_its_thiefs_scope() {
    Search::new("outsider posts", [2, 3]).reaching(PARKED).check(&[1], || {
        let (errand, may_wait) = (Errand::default(), Gate::default());
        let thief = || {
            scope(|scope| {
                let post = || {
                    may_wait.open();
                    begin();
                    let job = errand.job();
                    scope.spawn(move |_| job());
                };
                on_another_thread(post);
                errand.wait();
            });
        };
        as_guest(asleep(2), || join_stolen(|| may_wait.wait(), thief));
        errand.runs()
    });
}

/// Runs `code` on a thread that is in no pool, and blocks until it has.
fn on_another_thread(code: impl FnOnce()) {
    let code: Box<dyn FnOnce() + '_> = Box::new(code);
    // SAFETY: the thread is joined before anything that it borrows ends.
    let code: Box<dyn FnOnce()> = unsafe { std::mem::transmute(code) };
    loom::thread::spawn(code).join().unwrap();
}

/// The thief is blocked, so the call is for the waiter above it, which listens for no calls.
#[test]
fn a_waiter_is_woken_by_a_call_that_comes_back_through_another_pool() {
    Search::new("call back to a waiter", [2, 3]).reaching(PARKED).check(&[1], || {
        let (home, other) = (asleep(2), asleep(1));
        let (errand, may_wait) = (Errand::default(), Gate::default());
        let thief = || {
            other.in_place_scope(|scope| {
                scope.spawn(|_| {
                    settled(&may_wait).open();
                    begin();
                    home.install(errand.job());
                });
                errand.wait();
            });
        };
        home.run(|| join_stolen(|| may_wait.wait(), thief));
        home.shutdown();
        other.shutdown();
        errand.runs()
    });
}

/// The callee has blocked on what a worker of a third pool asks of the caller's.
#[test]
fn a_caller_is_told_of_an_unrelated_call() {
    let search = Search::new("unrelated call", [2, 3]);
    search.reaching(&["waiter: told of an unrelated job", "waiter: parked"]).check(&[1], || {
        let (home, other, third) = (asleep(1), asleep(1), asleep(1));
        let (errand, is_calling) = (Errand::default(), Gate::default());
        home.in_place_scope(|scope| {
            scope.spawn(|_| {
                let signal = is_calling.clone();
                on_reaching("entry: queued", move || signal.open());
                other.install(|| errand.wait());
            });
            is_calling.wait();
            third.run(|| {
                begin();
                home.install(errand.job());
            });
        });
        [home, other, third].into_iter().for_each(purloin::ThreadPool::shutdown);
        errand.runs()
    });
}

/// Gives `index` a broadcast that blocks until the errand has run. Other workers return at once.
fn block_by_broadcast(
    index: usize,
    errand: &Errand,
) -> impl Fn(purloin::BroadcastContext<'_>) + use<> {
    let errand = errand.clone();
    move |it| {
        if it.index() == index {
            errand.wait();
        }
    }
}

/// Worker 0 is parked in a join, and its thief in another. The thief is woken for a fork, but it
/// runs a broadcast first, and blocks there.
#[test]
fn a_waiter_that_turns_to_a_broadcast_passes_its_fork_on() {
    Search::new("fork passed on", [1, 2]).reaching(&["waiter: passed on"]).check(&[1], || {
        let (errand, pause) = (Errand::default(), Pause::default());
        let thief = || {
            let index = purloin::current_thread_index().unwrap();
            let innermost = || {
                pause.wait();
                spawn_broadcast(block_by_broadcast(index, &errand));
                settled(());
                let first = || {
                    pause.resume();
                    begin();
                    errand.wait();
                };
                join(first, errand.job());
            };
            join_stolen(|| pause.at("waiter: parked"), innermost);
        };
        as_guest(asleep(3), || join_stolen(|| pause.wait(), thief));
        errand.runs()
    });
}

/// The same, for a call that comes back. The other waiter is unrelated to it, but waits on a pool.
#[test]
fn a_waiter_that_turns_to_a_broadcast_passes_its_call_on() {
    Search::new("call passed on", [1, 2]).reaching(&["waiter: passed on"]).check(&[1], || {
        let (home, other, third) = (asleep(2), asleep(1), asleep(1));
        let (errand, pause) = (Errand::default(), Pause::default());
        let callee = || {
            pause.wait();
            home.spawn_broadcast(block_by_broadcast(0, &errand));
            settled(());
            let pause = pause.clone();
            on_reaching("waiter: parked", move || {
                pause.resume();
                begin();
            });
            home.install(errand.job());
        };
        let first = || {
            pause.at("waiter: parked");
            other.install(callee);
        };
        let second = || {
            pause.wait();
            third.install(|| errand.wait());
        };
        home.run(|| join_stolen(first, second));
        [home, other, third].into_iter().for_each(purloin::ThreadPool::shutdown);
        errand.runs()
    });
}

/// Worker 1 has an older fork that worker 0 may not take, and runs worker 0's broadcast above it.
#[test]
fn a_fork_above_a_waiters_own_is_within_reach() {
    Search::new("moved fork", [1, 2]).reaching(&["fork: moved"]).check(&[1], || {
        let (home, other) = (asleep(2), asleep(1));
        let (errand, is_waiting) = (Errand::default(), Gate::default());
        let (awaited, signal) = (errand.clone(), is_waiting.clone());
        as_guest(home, || {
            spawn(move || {
                let callee = || {
                    signal.open();
                    awaited.wait();
                };
                join(|| other.install(callee), || ());
                other.shutdown();
            });
            settled(&is_waiting).wait();
            begin();
            broadcast(|it| (it.index() == 1).then(|| fork(&errand)));
        });
        errand.runs()
    });
}

#[test]
fn a_spare_runs_the_job_that_a_callee_blocks_on() {
    Search::new("spare for a callee", [1, 2]).reaching(&["spare: hired"]).check(&[1], || {
        let (home, other, errand) = (asleep(1), without_spares(1), Errand::default());
        as_guest(home, || {
            spawn(errand.job());
            other.install(|| {
                begin();
                blocking(|| errand.wait());
            });
        });
        other.shutdown();
        errand.runs()
    });
}

#[test]
fn a_job_that_a_worker_of_another_pool_detaches_is_not_missed() {
    let search = Search::new("spawn from another pool", [3, 5]);
    search.reaching(&["sleep: parked", "sleep: last scan found a job"]).check(&[1], || {
        let (home, other, errand) = (asleep(1), starting(1), Errand::default());
        as_guest(home, || {
            begin();
            other.spawn(errand.job());
            errand.wait();
        });
        other.shutdown();
        errand.runs()
    });
}
