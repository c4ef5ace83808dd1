//! A parked waiter is woken by what it may run, and runs nothing else.

use purloin::{ThreadPool, ThreadPoolBuilder, Waiting, join};

use crate::props::{Errand, Gate, Plain, as_guest, asleep, join_stolen, settled};
use crate::search::{Search, begin};

/// Worker 0 starts to wait for a stolen half, whose thief submits and blocks.
#[track_caller]
fn to_a_waiter(search: Search, pool: fn() -> ThreadPool, submit: fn(&Errand)) {
    search.in_both_fence_modes().check(&[1], move || {
        let errand = Errand::default();
        let thief = || {
            begin();
            submit(&errand);
            errand.wait();
        };
        as_guest(pool(), || join_stolen(|| (), thief));
        errand.runs()
    });
}

fn taking_anything() -> ThreadPool {
    settled(ThreadPoolBuilder::new().num_threads(2).waiting(Waiting::Any).build().unwrap())
}

fn fork(errand: &Errand) {
    join(|| errand.wait(), errand.job());
}

#[test]
fn a_waiter_is_woken_by_its_thiefs_fork() {
    let paths = &["bell: woke a waiter", "waiter: parked", "waiter: last look found a job"];
    to_a_waiter(Search::new("waiter woken by a fork", [2, 4]).reaching(paths), || asleep(2), fork);
}

#[test]
fn a_waiter_rings_a_bell_that_its_thief_has_silenced() {
    let search = Search::new("waiter rings", [2, 4]).in_both_fence_modes();
    search.reaching(&["bell: woke a waiter", "waiter: last look found a job"]).check(&[1], || {
        let errand = Errand::default();
        let thief = || {
            join(|| (), || ());
            begin();
            fork(&errand);
        };
        as_guest(asleep(2), || join_stolen(|| (), thief));
        errand.runs()
    });
}

/// The waiter may park before the thief has made itself known.
#[test]
fn a_waiter_is_woken_by_a_thief_that_it_did_not_know() {
    let search = Search::new("unknown thief", [2, 3]).in_both_fence_modes();
    search.reaching(&["bell: woke a waiter"]).check(&[false, true], || {
        crate::props::beside_a_searcher(|| {
            let errand = Errand::default();
            let second = |it: purloin::FnContext| it.migrated().then(|| fork(&errand)).is_some();
            purloin::join_context(|_| (), second).1
        })
    });
}

#[test]
fn a_waiter_is_woken_by_its_thiefs_thief() {
    let search = Search::new("thief's thief", [1, 2]).in_both_fence_modes();
    search.reaching(&["bell: woke a waiter"]).check(&[1], || {
        let (errand, may_wait) = (Errand::default(), Gate::default());
        let innermost = || {
            may_wait.open();
            begin();
            fork(&errand);
        };
        let thief = || join_stolen(|| errand.wait(), innermost);
        as_guest(asleep(3), || join_stolen(|| may_wait.wait(), thief));
        errand.runs()
    });
}

#[test]
fn a_waiter_is_woken_by_a_broadcast() {
    let search = Search::new("broadcast to a waiter", [2, 4]).reaching(&["waiter: parked"]);
    let broadcast = |errand: &Errand| {
        let job = errand.job();
        purloin::spawn_broadcast(move |it| (it.index() == 0).then(&job).unwrap_or_default());
    };
    to_a_waiter(search, || asleep(2), broadcast);
}

#[test]
fn a_dozing_waiter_is_woken_by_an_unrelated_job() {
    let search = Search::new("dozing, spawn", [2, 3]);
    let search = search.reaching(&["waiter: dozed", "waiter: parked"]);
    to_a_waiter(search, taking_anything, |errand| purloin::spawn(errand.job()));
}

#[test]
fn a_dozing_waiter_is_woken_by_a_fork() {
    let search = Search::new("dozing, fork", [2, 3]);
    to_a_waiter(search.reaching(&["waiter: dozed", "waiter: parked"]), taking_anything, fork);
}

/// The thief finishes the half and forks in an unrelated job, while the waiter judges its deque.
#[test]
fn a_waiter_does_not_steal_its_thiefs_next_work() {
    let search = Search::new("unrelated fork", [2, 3]).in_both_fence_modes();
    search.reaching(&["join: stolen"]).check(&[Some(1)], || {
        let (sender, receiver) = std::sync::mpsc::channel();
        let finished = Gate::default();
        let signal = finished.clone();
        let unrelated = move || {
            sender.send(join(|| (), purloin::current_thread_index).1).unwrap();
            crate::search::end();
            signal.open();
        };
        let thief = || {
            purloin::spawn(unrelated);
            begin();
        };
        as_guest(asleep(2), || {
            join_stolen(|| (), thief);
            finished.wait();
        });
        receiver.recv().unwrap()
    });
}

#[test]
fn a_call_back_into_a_waiting_pool_is_served() {
    let search = Search::new("A to B to A", [2, 4]);
    search.reaching(&["waiter: parked", "waiter: last look found a job"]).check(&[1], || {
        let (a, b, errand) = (asleep(1), asleep(1), Errand::default());
        a.run(|| {
            begin();
            b.install(|| a.install(errand.job()));
        });
        a.shutdown();
        b.shutdown();
        errand.runs()
    });
}

#[test]
fn two_pools_that_call_each_other_both_finish() {
    Search::new("crossing calls", [1, 2]).reaching(&["waiter: parked"]).check(&[[2, 2]], || {
        let (a, b) = (asleep(1), asleep(1));
        let (uses, is_busy) = ([Plain::default(), Plain::default()], Gate::default());
        b.in_place_scope(|scope| {
            a.run(|| {
                scope.spawn(|_| {
                    is_busy.open();
                    begin();
                    a.install(|| uses[0].bump());
                });
                is_busy.wait();
                b.install(|| uses[1].bump());
                crate::search::end();
            });
        });
        a.shutdown();
        b.shutdown();
        uses.each_ref().map(Plain::bump)
    });
}
