//! A stall is relieved: whoever must watch for it is woken, and the job runs once.

use std::sync::Arc;

use purloin::{current_thread_index, join, scope, spawn};

use crate::props::{
    Errand, Gate, Plain, as_guest, asleep, fork, join_stolen, settled, starting, stuck_until,
};
use crate::search::{Search, begin, end};
use crate::staging::on_reaching;

const TOLD: &[&str] = &["waiter: told of a stranger", "waiter: parked", "relief: stalled"];

/// Worker 0 starts to wait for a stolen half, whose thief detaches a job and blocks on it.
fn thief_blocks_on_its_job() -> u32 {
    let errand = Errand::default();
    let thief = || {
        begin();
        spawn(errand.job());
        errand.wait();
    };
    as_guest(asleep(2), || join_stolen(|| (), thief));
    errand.runs()
}

#[test]
fn a_stand_in_runs_the_job_that_a_thief_blocks_on() {
    let search = Search::new("stand-in", [1, 2]).stalling();
    search
        .reaching(&["waiter: told of a stranger", "spare: hired"])
        .check(&[1], thief_blocks_on_its_job);
}

#[test]
fn with_no_spares_the_waiter_runs_the_job_that_its_thief_blocks_on() {
    let search = Search::new("waiter relieves", [2, 3]).in_both_fence_modes().stalling();
    search.tune("spares", 0).reaching(TOLD).check(&[1], thief_blocks_on_its_job);
}

#[test]
fn a_caller_is_told_of_the_job_that_its_callee_blocks_on() {
    let search = Search::new("detached from another pool", [2, 3]).stalling().tune("spares", 0);
    search.reaching(TOLD).check(&[1], || {
        let (home, other, errand) = (asleep(1), asleep(1), Errand::default());
        home.run(|| {
            other.install(|| {
                begin();
                home.spawn(errand.job());
                errand.wait();
            });
        });
        home.shutdown();
        other.shutdown();
        errand.runs()
    });
}

/// The thief blocks on two jobs in turn. The stand-in has run the first, and is about to park.
#[test]
fn a_stand_in_is_told_of_the_next_job() {
    Search::new("stand-in's next job", [1, 2]).stalling().reaching(TOLD).check(&[1], || {
        let (errand, first_ran) = (Errand::default(), Gate::default());
        let thief = || {
            let signal = first_ran.clone();
            spawn(move || signal.open());
            first_ran.wait();
            begin();
            spawn(errand.job());
            errand.wait();
        };
        as_guest(asleep(2), || join_stolen(|| (), thief));
        errand.runs()
    });
}

/// If it were not, `shutdown` would wait for it for ever.
#[test]
fn a_stand_in_that_is_about_to_park_is_dismissed() {
    Search::new("dismissal", [1, 2]).stalling().reaching(&["waiter: parked"]).check(&[()], || {
        let has_run = Gate::default();
        let thief = || {
            let signal = has_run.clone();
            spawn(move || {
                signal.open();
                begin();
            });
            has_run.wait();
        };
        as_guest(asleep(2), || join_stolen(|| (), thief));
    });
}

/// The fork is newer than the detached job, and the thief seems to compute.
#[test]
fn a_waiter_that_is_held_back_by_a_busy_thief_overtakes() {
    let search = Search::new("held back", [1, 2]).computing();
    search.reaching(&["relief: held back"]).check(&[(1, 1)], || {
        let (errand, uses) = (Errand::default(), Plain::default());
        let thief = || {
            spawn(uses.bumper());
            begin();
            fork(&errand);
        };
        as_guest(asleep(2), || join_stolen(|| (), thief));
        (errand.runs(), uses.get())
    });
}

/// The thief pops the fork and cancels the task, between the waiter's two looks. Then it forks again.
#[test]
fn a_waiter_that_is_no_longer_held_back_rings_the_bell() {
    let search = Search::new("no longer held back", [1, 2]).computing();
    search.tune("spares", 0).reaching(&["bell: woke a waiter"]).check(&[1], || {
        let (errand, offered) = (Errand::default(), Gate::default());
        let thief = || {
            let older = purloin::task(|| ());
            join(|| (offered.open(), begin()), || ());
            older.cancel();
            settled(());
            fork(&errand);
        };
        as_guest(asleep(2), || join_stolen(|| offered.wait(), thief));
        errand.runs()
    });
}

/// The waiter detaches a job, and then takes a fork that blocks on it.
#[test]
fn a_waiter_that_may_block_on_its_own_job_has_a_stand_in() {
    Search::new("may block", [1, 2]).stalling().reaching(&["relief: may block"]).check(
        &[1],
        || {
            let (errand, offered) = (Errand::default(), Gate::default());
            let first = || {
                offered.wait();
                spawn(errand.job());
                begin();
            };
            let thief = || join(|| (offered.open(), errand.wait()), || errand.wait());
            as_guest(asleep(2), || join_stolen(first, thief));
            errand.runs()
        },
    );
}

/// The worker takes the inbox's last job as another pool detaches one. It then waits for that pool.
#[test]
fn a_job_from_another_pool_is_not_forgotten_as_the_inbox_empties() {
    let search = Search::new("detached against pop", [2, 3]).stalling().tune("spares", 0);
    search.check(&[1], || {
        let (other, errand) = (Arc::new(asleep(1)), Errand::default());
        let (home, shared) = (starting(1), other.clone());
        home.spawn(move || {
            end();
            shared.install(|| ());
        });
        other.run(|| {
            begin();
            home.spawn(errand.job());
            errand.wait();
        });
        home.shutdown();
        Arc::into_inner(other).unwrap().shutdown();
        errand.runs()
    });
}

/// The joined task blocks on a half that worker 0 offers, and whose bell it has silenced.
#[test]
fn a_joiner_is_told_of_an_unrelated_fork() {
    Search::new("joiner and a fork", [1, 2]).stalling().reaching(&["relief: stalled"]).check(
        &[1],
        || {
            let (pool, other, errand) = (asleep(2), asleep(1), Errand::default());
            let (awaited, may_join) = (errand.clone(), Gate::default());
            let (slow, gate) = (settled(other.task(move || awaited.wait())), may_join.clone());
            as_guest(pool, || {
                spawn(move || {
                    gate.wait();
                    slow.join().unwrap();
                });
                settled(());
                join(|| (), || ());
                may_join.open();
                begin();
                fork(&errand);
            });
            other.shutdown();
            errand.runs()
        },
    );
}

/// The joined task blocks on a job from outside, which only the joiner is left to run.
#[test]
fn a_joiner_is_told_of_a_job_from_outside() {
    let search = Search::new("joiner relieves", [2, 3]).stalling().tune("spares", 0);
    search.reaching(TOLD).check(&[1], || {
        let (pool, other, errand) = (asleep(1), asleep(1), Errand::default());
        let (awaited, started) = (errand.clone(), Gate::default());
        let (slow, signal) = (settled(other.task(move || awaited.wait())), started.clone());
        pool.spawn(move || {
            signal.open();
            begin();
            slow.join().unwrap();
        });
        started.wait();
        pool.spawn(errand.job());
        errand.wait();
        pool.shutdown();
        other.shutdown();
        errand.runs()
    });
}

#[test]
fn a_caller_takes_back_the_call_that_the_worker_is_blocked_on() {
    let search = Search::new("call taken back", [1, 2]).stalling();
    search.reaching(&["relief: taken back"]).check(&[1], || {
        let (gate, uses) = (Gate::default(), Plain::default());
        let pool = stuck_until(&gate);
        begin();
        pool.run(|| join(|| uses.bump(), || gate.open()));
        end();
        pool.shutdown();
        uses.get()
    });
}

/// The result is whether the worker ran it.
#[test]
fn a_call_runs_once_whether_it_is_taken_back_or_not() {
    let search = Search::new("taken back against worker", [2, 3]).stalling();
    search.reaching(&["relief: taken back"]).check(&[(false, 2), (true, 2)], || {
        let (gate, uses) = (Gate::default(), Plain::default());
        let pool = stuck_until(&gate);
        on_reaching("entry: queued", move || {
            gate.open();
            begin();
        });
        let runner = pool.run(|| (uses.bump(), current_thread_index()).1);
        let count = uses.bump();
        end();
        pool.shutdown();
        (runner == Some(0), count)
    });
}

/// The owner has parked with no timer, as its mailbox was empty.
#[test]
fn an_outside_owner_is_woken_by_the_task_that_the_worker_blocks_on() {
    let search = Search::new("task taken back", [2, 3]).stalling();
    search.reaching(&["relief: taken back", "mailbox: owner took"]).check(&[1], || {
        let (pool, errand, started) = (asleep(1), Errand::default(), Gate::default());
        pool.in_place_scope(|outer| {
            outer.spawn(|outer| {
                started.open();
                begin();
                let job = errand.job();
                scope(|_| outer.spawn(move |_| job()));
                errand.wait();
            });
            started.wait();
        });
        pool.shutdown();
        errand.runs()
    });
}
