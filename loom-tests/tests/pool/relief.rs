//! A stall is relieved: whoever must watch for it is woken, and the job runs once.

use std::future::poll_fn;
use std::sync::{Arc, mpsc};
use std::task::Poll;

use purloin::{block_on, current_thread_index, isolate, join, scope, spawn};

use crate::props::{
    Errand, Gate, Plain, adopting, as_guest, asleep, block_on_a_detached_job, fork, join_stolen,
    settled, starting, stuck_until, taking_anything,
};
use crate::search::{Search, begin, end};
use crate::staging::{Pause, on_reaching};

const TOLD: &[&str] =
    &["waiter: told of an unrelated job", "waiter: parked", "waiter: found a stall"];

/// Worker 0 starts to wait for a stolen half, whose thief detaches a job and blocks on it.
fn thief_blocks_on_its_job() -> u32 {
    let errand = Errand::default();
    let thief = || {
        begin();
        spawn(errand.job());
        errand.wait();
    };
    as_guest(adopting(2), || join_stolen(|| (), thief));
    errand.runs()
}

#[test]
fn a_spare_runs_the_job_that_a_thief_blocks_on() {
    let search = Search::new("relief", [1, 2]).stalling();
    search
        .reaching(&["monitor: told of a job", "monitor: started", "relief: stalled"])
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

/// The thief blocks on two jobs in turn. The spare has run the first, and is about to leave.
#[test]
fn a_thief_that_blocks_on_a_second_job_is_relieved_again() {
    Search::new("next job", [1, 2]).relieving().reaching(&["monitor: told of a job"]).check(
        &[1],
        || {
            let (errand, first_ran) = (Errand::default(), Gate::default());
            let thief = || {
                let signal = first_ran.clone();
                spawn(move || signal.open());
                first_ran.wait();
                begin();
                block_on_a_detached_job(&errand);
            };
            as_guest(adopting(2), || join_stolen(|| (), thief));
            errand.runs()
        },
    );
}

/// The thief's fork is newer than its detached job.
fn fork_behind_a_detached_job() -> (u32, u32) {
    let (errand, uses) = (Errand::default(), Plain::default());
    let thief = || {
        spawn(uses.bumper());
        begin();
        fork(&errand);
    };
    as_guest(asleep(2), || join_stolen(|| (), thief));
    (errand.runs(), uses.get())
}

#[test]
fn a_waiter_takes_the_fork_behind_a_detached_job() {
    let search = Search::new("fork behind a job", [1, 2]).computing();
    search.reaching(&["waiter: ran ahead of a job"]).check(&[(1, 1)], fork_behind_a_detached_job);
}

/// The waiter first leaves the fork, but the thief seems to compute.
#[test]
fn with_no_spares_a_waiter_that_is_held_back_by_a_busy_thief_goes_ahead() {
    let search = Search::new("held back", [1, 2]).computing().tune("spares", 0);
    search.reaching(&["waiter: stops keeping order"]).check(&[(1, 1)], fork_behind_a_detached_job);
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
fn a_waiter_that_runs_ahead_of_its_own_job_alerts_the_monitor() {
    Search::new("ran ahead", [1, 2]).stalling().reaching(&["waiter: ran ahead of a job"]).check(
        &[1],
        || {
            let (errand, offered) = (Errand::default(), Gate::default());
            let first = || {
                offered.wait();
                spawn(errand.job());
                begin();
            };
            let thief = || join(|| (offered.open(), errand.wait()), || errand.wait());
            as_guest(adopting(2), || join_stolen(first, thief));
            errand.runs()
        },
    );
}

/// The worker takes the injector's last job as another pool detaches one. It then waits for that pool.
#[test]
fn a_job_from_another_pool_is_not_forgotten_as_the_injector_empties() {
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
fn a_spare_runs_the_unrelated_fork_that_a_joiner_needs() {
    Search::new("joiner and a fork", [1, 2]).stalling().reaching(&["relief: stalled"]).check(
        &[1],
        || {
            let (other, errand) = (asleep(1), Errand::default());
            let (awaited, may_join) = (errand.clone(), Gate::default());
            let (slow, gate) = (settled(other.task(move || awaited.wait())), may_join.clone());
            as_guest(adopting(2), || {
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

/// The caller is ahead of an older job, so the worker may take its fork only after that has run. The
/// result is how often it had.
#[test]
fn a_caller_that_came_early_is_helped_once_the_older_jobs_have_started() {
    for forks_first in [false, true] {
        let search = Search::new("early caller", [1, 2]).stalling();
        search.reaching(&["popTop: 10"]).check(&[1], move || {
            let (gate, older, errand) = (Gate::default(), Plain::default(), Errand::default());
            let (pool, job) = (stuck_until(&gate), errand.job());
            let free_the_worker = || (begin(), gate.open());
            pool.spawn(older.bumper());
            let runs = pool.run(|| {
                (!forks_first).then(free_the_worker);
                let first = || (forks_first.then(free_the_worker), errand.wait());
                join(first, || (job(), older.get()).1).1
            });
            pool.shutdown();
            runs
        });
    }
}

/// The only worker is in a task, and waits for another pool, which waits for a future here. Nothing
/// lets that worker poll a future until somebody joins one.
#[test]
fn with_no_spares_the_first_joiner_of_a_future_wakes_a_waiter_in_a_task() {
    let search = Search::new("first joiner", [1, 2]).stalling().tune("spares", 0);
    search.reaching(&["waiter: parked", "waiter: found a stall"]).check(&[()], || {
        let (home, other, waiter) = (asleep(1), Arc::new(asleep(1)), Pause::default());
        let (callee, pause, (sender, receiver)) = (other.clone(), waiter.clone(), mpsc::channel());
        let mut sender = Some(sender);
        let woken = poll_fn(move |context| {
            let Some(sender) = sender.take() else { return Poll::Ready(()) };
            sender.send(context.waker().clone()).unwrap();
            Poll::Pending
        });
        let caller = home.task(move || {
            pause.at("waiter: stops spinning");
            callee.install(|| block_on(woken));
        });
        waiter.wait();
        let waker = settled(receiver).try_recv().unwrap();
        let future = home.spawn_future(async { (end(), waker.wake()).1 });
        waiter.resume();
        begin();
        future.join().unwrap();
        caller.join().unwrap();
        home.shutdown();
        Arc::into_inner(other).unwrap().shutdown();
    });
}

/// Under `Waiting::Any` alone, worker 0 would run the job. The result is who did.
#[test]
fn an_isolated_waiter_leaves_its_thiefs_job_to_a_spare() {
    let search = Search::new("isolated", [1, 2]).relieving();
    search.reaching(&["waiter: parked"]).check(&[Some(2)], || {
        let (errand, may_wait, (sender, receiver)) =
            (Errand::default(), Gate::default(), mpsc::channel());
        let thief = || {
            let job = errand.job();
            spawn(move || (sender.send(current_thread_index()).unwrap(), job()).1);
            may_wait.open();
            begin();
            errand.wait();
        };
        as_guest(taking_anything(2), || isolate(|| join_stolen(|| may_wait.wait(), thief)));
        receiver.try_recv().unwrap()
    });
}
