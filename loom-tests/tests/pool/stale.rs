//! Races in which one ordering alone keeps a thread from acting on a stale value.
//!
//! loom lets no thread read a stale value that it saw before it last yielded. The main thread makes
//! the pool and then yields, so it never misses a first write. Here the reader is another thread.

use std::future::poll_fn;
use std::sync::mpsc;
use std::task::{Poll, Waker};

use purloin::{BitSet, ThreadPool, block_on, blocking, is_cancelled, join, scope, spawn};

use crate::props::{
    Errand, Gate, Plain, as_guest, asleep, beside_a_searcher, fork, join_stolen, settled,
    two_outsiders,
};
use crate::search::{Search, begin, end};
use crate::staging::{Nudge, Pause, on_reaching};

/// The first join may hear the bell and take its half back before the ringer looks.
fn fork_after_a_brief_one(errand: &Errand) {
    join(end, || ());
    settled(());
    fork(errand);
}

#[test]
fn a_worker_that_silences_a_sleepers_bell_is_stealable_again() {
    let search = Search::new("brief fork, sleeper", [2, 3]).in_both_fence_modes();
    search.reaching(&["bell: woke the idle"]).check(&[1], || {
        let errand = Errand::default();
        beside_a_searcher(|| fork_after_a_brief_one(&errand));
        errand.runs()
    });
}

#[test]
fn a_thief_that_silences_a_waiters_bell_sees_the_waiter() {
    let search = Search::new("brief fork, waiter", [3, 4]);
    search.reaching(&["bell: woke a waiter"]).check(&[1], || {
        let errand = Errand::default();
        let thief = || {
            join(|| (), || ());
            begin();
            fork_after_a_brief_one(&errand);
        };
        as_guest(asleep(2), || join_stolen(|| (), thief));
        errand.runs()
    });
}

#[test]
fn a_worker_that_forked_and_slept_announces_its_next_fork() {
    Search::new("fork after a sleep", [1, 2]).reaching(&["bell: woke the idle"]).check(
        &[1],
        || {
            let (pool, errand) = (asleep(2), Errand::default());
            pool.broadcast(|it| (it.index() == 0).then(|| join(|| (), || ())));
            settled(&pool).broadcast(|it| {
                if it.index() == 0 {
                    settled(());
                    begin();
                    fork(&errand);
                }
            });
            pool.shutdown();
            errand.runs()
        },
    );
}

#[test]
fn a_leaving_guest_sees_the_broadcast_that_found_its_place_held() {
    Search::new("broadcast to a guest", [2, 3]).reaching(&["entry: guest"]).check(&[1], || {
        let errand = Errand::default();
        let submitter = |pool: &ThreadPool| {
            let job = errand.job();
            pool.spawn_broadcast(move |_| job());
            errand.wait();
        };
        two_outsiders(asleep(1), submitter, |pool| pool.run(|| ()));
        errand.runs()
    });
}

/// A worker blocks for a moment. A spare that is hired meanwhile queues a job for it.
#[test]
fn a_worker_that_sees_a_spare_is_stealable_sees_its_place() {
    let search = Search::new("stealable spare", [2, 3]);
    search.reaching(&["spare: hired"]).check(&[1], || {
        let (pool, errand, started) = (asleep(1), Errand::default(), Gate::default());
        let (shared, signal) = (errand.clone(), started.clone());
        pool.spawn(move || {
            join(|| (), || ());
            signal.open();
            begin();
            blocking(|| ());
        });
        started.wait();
        pool.spawn(move || {
            spawn(shared.job());
            blocking(|| shared.wait());
        });
        errand.wait();
        pool.shutdown();
        errand.runs()
    });
}

/// Makes a worker run `first` and then wait in `block_on`, until the returned waker is woken.
fn in_block_on(pool: &ThreadPool, first: fn()) -> Waker {
    let (polled, (sender, receiver)) = (Gate::default(), mpsc::channel());
    let (signal, mut sender) = (polled.clone(), Some(sender));
    pool.spawn(move || {
        block_on(poll_fn(|context| {
            let Some(sender) = sender.take() else { return Poll::Ready(()) };
            sender.send(context.waker().clone()).unwrap();
            signal.open();
            first();
            Poll::Pending
        }));
    });
    polled.wait();
    receiver.try_recv().unwrap()
}

/// The first job may wake the worker as it leaves `block_on`. The second must wake it again.
#[test]
fn a_blocked_worker_that_is_woken_as_its_wait_ends_misses_no_later_job() {
    let search = Search::new("woken too late", [2, 4]).tune("spares", 0);
    search.reaching(&["sleep: parked"]).check(&[1], || {
        let (pool, errand) = (asleep(1), Errand::default());
        in_block_on(&pool, || ()).wake();
        begin();
        pool.spawn(|| ());
        settled(&pool).spawn(errand.job());
        errand.wait();
        pool.shutdown();
        errand.runs()
    });
}

/// The only spare blocks in the first job, so the worker in `block_on` must run the second.
#[track_caller]
fn last_spare(search: Search) {
    search.reaching(&["spare: hired", "waiter: parked"]).check(&[1], || {
        let (pool, errand) = (asleep(1), Errand::default());
        let (waker, awaited) = (in_block_on(&pool, begin), errand.clone());
        pool.spawn(move || blocking(|| awaited.wait()));
        end();
        pool.spawn(errand.job());
        errand.wait();
        waker.wake();
        pool.shutdown();
        errand.runs()
    });
}

#[test]
fn a_worker_that_counted_on_spares_learns_that_the_last_is_hired() {
    last_spare(Search::new("last spare", [3, 4]));
}

#[test]
fn the_last_hire_is_not_missed_within_a_lower_bound() {
    last_spare(Search::new("last spare, lower bound", [2, 2]));
}

/// Worker 0 is parked in a join. Its thief is about to park in a scope when it gets mail, which
/// blocks it, and the wake-up for a fork, which it must pass on.
#[test]
fn a_waiter_that_is_woken_before_it_parks_sees_the_fork() {
    let search = Search::new("woken before parking", [2, 3]);
    search.reaching(&["waiter: passed on"]).check(&[1], || {
        let (errand, stolen) = (Errand::default(), Gate::default());
        let thief = || {
            let may_wait = Gate::default();
            scope(|outer| {
                outer.spawn(|outer| {
                    stolen.open();
                    settled(&may_wait).open();
                    scope(|_| outer.spawn(|_| errand.wait()));
                    begin();
                    fork(&errand);
                });
                stolen.wait();
                // This pop resets the deque, so that the scope's own pop needs no fence.
                purloin::yield_local();
                may_wait.wait();
            });
        };
        as_guest(asleep(3), || join_stolen(|| stolen.wait(), thief));
        errand.runs()
    });
}

/// Two workers wait for the third. A broadcast has got the nearer one up when it is woken for a fork,
/// so it never sees that in its parker. It blocks in the broadcast, and must pass the fork on.
#[test]
fn a_waiter_that_is_up_already_sees_the_fork_that_it_is_woken_for() {
    Search::new("woken when up", [1, 2]).reaching(&["waiter: passed on"]).check(&[1], || {
        let (errand, waiter, may_wait) = (Errand::default(), Pause::default(), Gate::default());
        let inner = || {
            let (nearer, awaited) = (purloin::current_thread_index(), errand.clone());
            let forker = || {
                settled(&may_wait).open();
                settled(());
                purloin::spawn_broadcast(move |it| {
                    (Some(it.index()) == nearer).then(|| awaited.wait());
                });
                settled(&waiter).wait();
                waiter.resume();
                begin();
                fork(&errand);
            };
            join_stolen(|| waiter.at("waiter: gets up"), forker);
        };
        as_guest(asleep(3), || join_stolen(|| may_wait.wait(), inner));
        errand.runs()
    });
}

#[test]
fn a_stolen_half_cannot_miss_a_cancellation_that_came_before() {
    Search::new("cancel before a half looks", [2, 3]).check(&[true], || {
        let (pool, started, cancelled) = (asleep(2), Gate::default(), Gate::default());
        let (signal, gate) = (started.clone(), cancelled.clone());
        let half = move || {
            signal.open();
            begin();
            gate.wait();
            (is_cancelled(), end()).0
        };
        let task = pool.task(|| join_stolen(|| (), half).1);
        started.wait();
        task.cancel();
        cancelled.open();
        pool.shutdown();
        task.join().unwrap()
    });
}

/// The waiter steals both of its thief's halves, as the thief starts to take the inner one back.
#[test]
fn a_join_that_keeps_its_half_at_once_has_seen_every_steal() {
    let search = Search::new("half kept at once", [1, 2]);
    search.reaching(&["popBottom: 9 at once"]).check(&[1], || {
        let (uses, offered) = (Plain::default(), Gate::default());
        let inner = || {
            join(|| (offered.open(), begin()), || uses.bump());
            end();
        };
        as_guest(asleep(2), || join_stolen(|| offered.wait(), || join(inner, || ())));
        uses.get()
    });
}

/// The thief becomes a helper, and silences its bell, after the waiter's last fence but one.
#[test]
fn a_waiter_knows_of_the_helper_that_has_not_seen_it() {
    Search::new("unseen helper", [1, 2]).reaching(&["waiter: parked"]).check(&[1], || {
        let (pool, errand) = (asleep(2), Errand::default());
        let (steal, has_silenced) = (Pause::default(), Nudge::default());
        let (pause, nudge) = (steal.clone(), has_silenced.clone());
        pool.install(|| {
            let own = purloin::current_thread_index();
            purloin::broadcast(|it| (Some(it.index()) != own).then(|| steal.at("popTop: 10")));
            on_reaching("join: stolen", move || {
                pause.resume();
                nudge.wait();
                begin();
            });
            let thief = || {
                join(|| (), || ());
                has_silenced.give();
                (0..2).for_each(|_| loom::thread::yield_now());
                fork(&errand);
            };
            join(|| steal.wait(), thief);
        });
        pool.shutdown();
        errand.runs()
    });
}

/// In a pool, what is published is an extra place. A fence nearly always does that too.
#[test]
fn whoever_learns_an_index_from_a_set_sees_what_came_before() {
    for look in [BitSet::drain, |set: &BitSet| set.iter_from(0).collect()] {
        Search::new("index published", [2, 3]).check(&[None, Some(1)], move || {
            let (set, uses) = (std::sync::Arc::new(BitSet::new(2)), Plain::default());
            let (shared, bump) = (set.clone(), uses.bumper());
            let adder = loom::thread::spawn(move || (bump(), shared.insert(1)));
            begin();
            let seen = look(&set).contains(&1).then(|| uses.get());
            adder.join().unwrap();
            seen
        });
    }
}
