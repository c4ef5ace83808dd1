//! A parked waiter is woken by what it may run, and runs nothing else.

use purloin::{Scope, ThreadPool, current_thread_index, join, scope};

use crate::props::{
    Errand, Gate, Plain, as_guest, asleep, beside_a_searcher, fork, join_stolen, settled,
    taking_anything,
};
use crate::search::{Search, begin, end};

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
        beside_a_searcher(|| {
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

fn broadcast_to_worker_0(errand: &Errand) {
    let job = errand.job();
    purloin::spawn_broadcast(move |it| (it.index() == 0).then(&job).unwrap_or_default());
}

#[test]
fn a_waiter_is_woken_by_a_broadcast() {
    let search = Search::new("broadcast to a waiter", [2, 4]).reaching(&["waiter: parked"]);
    to_a_waiter(search, || asleep(2), broadcast_to_worker_0);
}

#[test]
fn under_any_a_waiter_is_woken_by_an_unrelated_job() {
    let search = Search::new("any, spawn", [2, 3]);
    let search = search.reaching(&["waiter: listed as idle", "waiter: parked"]);
    to_a_waiter(search, || taking_anything(2), |errand| purloin::spawn(errand.job()));
}

#[test]
fn under_any_a_waiter_is_woken_by_a_fork() {
    let search = Search::new("any, fork", [2, 3]);
    to_a_waiter(
        search.reaching(&["waiter: listed as idle", "waiter: parked"]),
        || taking_anything(2),
        fork,
    );
}

/// A thief runs `half` and then an unrelated job, while its waiter looks for work. Returns the
/// result of that job.
fn next_work_of_a_thief(half: fn(), unrelated: fn() -> Option<usize>) -> Option<usize> {
    let (sender, receiver) = std::sync::mpsc::channel();
    let finished = Gate::default();
    let signal = finished.clone();
    let thief = || {
        purloin::spawn(move || {
            sender.send(unrelated()).unwrap();
            end();
            signal.open();
        });
        begin();
        half();
    };
    as_guest(asleep(2), || {
        join_stolen(|| (), thief);
        finished.wait();
    });
    receiver.try_recv().unwrap()
}

#[test]
fn a_waiter_does_not_steal_its_thiefs_next_work() {
    let search = Search::new("unrelated fork", [2, 3]).in_both_fence_modes();
    search.reaching(&["join: stolen"]).check(&[Some(1)], || {
        next_work_of_a_thief(|| join(|| (), || ()).0, || join(|| (), current_thread_index).1)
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
                end();
            });
        });
        a.shutdown();
        b.shutdown();
        uses.each_ref().map(Plain::bump)
    });
}

/// Worker 0 is parked in a join, and its thief in a scope. The third worker runs `submit` as a task
/// of that scope, and blocks.
#[track_caller]
fn to_two_waiters(search: Search, submit: for<'scope> fn(&Scope<'scope>, &'scope Errand)) {
    search.in_both_fence_modes().check(&[1], move || {
        let (errand, stolen) = (Errand::default(), Gate::default());
        let thief = || {
            scope(|scope| {
                scope.spawn(|scope| {
                    stolen.open();
                    settled(());
                    begin();
                    submit(scope, &errand);
                });
                stolen.wait();
            });
        };
        as_guest(asleep(3), || join_stolen(|| stolen.wait(), thief));
        errand.runs()
    });
}

#[test]
fn two_forks_wake_two_waiters() {
    let search = Search::new("two waiters", [1, 2]).reaching(&["bell: woke a waiter"]);
    to_two_waiters(search, |_, errand| _ = join(|| fork(errand), || errand.wait()));
}

#[test]
fn a_woken_waiter_that_takes_another_job_wakes_the_next() {
    let search = Search::new("waiter passes on", [1, 2]).reaching(&["waiter: passed on"]);
    to_two_waiters(search, |outer, errand| {
        let post = || {
            scope(|_| outer.spawn(|_| errand.wait()));
            errand.wait();
        };
        join(post, errand.job());
    });
}

/// The waiter is woken for the first job and blocks in it, so the sleeper must take the second.
#[test]
fn under_any_a_waiter_that_is_woken_to_search_hands_over() {
    Search::new("any, hand-over", [1, 3]).reaching(&["sleep: handed over"]).check(&[1], || {
        let (errand, other_sleeps) = (Errand::default(), Gate::default());
        let thief = || {
            // The last to park is the first to be woken.
            settled(&other_sleeps).open();
            settled(());
            let awaited = errand.clone();
            purloin::spawn(move || awaited.wait());
            begin();
            purloin::spawn(errand.job());
            errand.wait();
        };
        as_guest(taking_anything(3), || join_stolen(|| other_sleeps.wait(), thief));
        errand.runs()
    });
}

/// The waiter judges the deque by a record that its thief then reuses for an unrelated scope.
#[test]
fn a_waiter_is_not_fooled_by_a_reused_record() {
    let search = Search::new("reused record", [1, 2]).in_both_fence_modes();
    search.reaching(&["join: stolen"]).check(&[Some(1)], || {
        next_work_of_a_thief(
            || join(|| (), || ()).0,
            || {
                let mut runner = None;
                scope(|scope| scope.spawn(|_| runner = current_thread_index()));
                runner
            },
        )
    });
}

/// The thief runs an unrelated job on top of its older half, and blocks there until that has run.
#[test]
fn a_half_stays_in_view_beneath_an_unrelated_job() {
    let search = Search::new("half beneath another job", [2, 4]).in_both_fence_modes();
    search.reaching(&["join: stolen"]).check(&[1], || {
        let (errand, hidden) = (Errand::default(), Gate::default());
        let first = || {
            let (signal, awaited) = (hidden.clone(), errand.clone());
            purloin::spawn_urgent(move || {
                signal.open();
                begin();
                awaited.wait();
            });
            purloin::yield_now();
        };
        as_guest(asleep(2), || join_stolen(|| hidden.wait(), || join(first, errand.job())));
        errand.runs()
    });
}

/// Worker 0 reads the label of its thief, who has just made a record for a half that it stole back.
#[test]
fn a_waiter_follows_a_label_that_has_just_changed() {
    let search = Search::new("new label", [1, 2]).in_both_fence_modes();
    search.reaching(&["join: stolen"]).check(&[1], || {
        let (errand, offered) = (Errand::default(), Gate::default());
        let offer = || {
            offered.open();
            begin();
            errand.wait();
        };
        let thief = || join_stolen(|| offered.wait(), || join(offer, || fork(&errand)));
        as_guest(asleep(3), || join_stolen(|| offered.wait(), thief));
        errand.runs()
    });
}

/// The waiter sees work of its thief's, who takes it back and goes on to an urgent job. `offer`
/// offers work, calls its argument, and returns who ran the work. The result is that of the urgent job.
fn urgent_work_of_a_thief(offer: fn(&(dyn Fn() + Sync)) -> Option<usize>) -> Option<usize> {
    let (sender, receiver) = std::sync::mpsc::channel();
    let (offered, finished) = (Gate::default(), Gate::default());
    let signal = finished.clone();
    let thief = || {
        purloin::spawn_urgent(move || {
            sender.send(offer(&|| _ = (end(), settled(())))).unwrap();
            signal.open();
        });
        offer(&|| {
            offered.open();
            begin();
        });
    };
    as_guest(asleep(2), || {
        join_stolen(|| offered.wait(), thief);
        finished.wait();
    });
    receiver.try_recv().unwrap()
}

/// Once the waiter has the work, the race is over.
fn runner() -> Option<usize> {
    current_thread_index().inspect(|&index| (index == 0).then(end).unwrap_or_default())
}

#[test]
fn a_waiter_looks_at_the_label_again_as_it_steals() {
    let search = Search::new("label looked at twice", [1, 2]).reaching(&["join: stolen"]);
    search.check(&[Some(1)], || urgent_work_of_a_thief(|meanwhile| join(meanwhile, runner).1));
}

#[test]
fn a_waiter_is_not_fooled_by_a_reused_mailbox() {
    let search = Search::new("reused mailbox", [1, 2]).reaching(&["mailbox: owner took"]);
    search.check(&[Some(1)], || {
        urgent_work_of_a_thief(|meanwhile| {
            let mut index = None;
            scope(|outer| {
                let index = &mut index;
                scope(|_| outer.spawn(|_| *index = runner()));
                meanwhile();
            });
            index
        })
    });
}

/// If it did not, it would count as a searcher for good, and the second job would wake nobody.
#[test]
fn under_any_a_waiter_that_is_woken_for_a_job_gives_up_its_count() {
    Search::new("any, woken twice", [1, 2]).check(&[1], || {
        let (errand, first_ran) = (Errand::default(), Gate::default());
        let thief = || {
            let signal = settled(first_ran.clone());
            purloin::spawn(move || signal.open());
            first_ran.wait();
            begin();
            purloin::spawn(errand.job());
            errand.wait();
        };
        as_guest(taking_anything(2), || join_stolen(|| (), thief));
        errand.runs()
    });
}

#[test]
fn under_any_a_waiter_is_woken_by_a_broadcast() {
    let search = Search::new("any, broadcast", [1, 3]).reaching(&["waiter: parked"]);
    to_a_waiter(search, || taking_anything(2), broadcast_to_worker_0);
}

/// The owner steals a task of its own scope in its wait, and is paid for it in credit. The scope
/// cannot end until it has left the wait and given that back.
#[test]
fn under_any_a_scopes_owner_gives_back_the_credit_that_it_earns_in_its_wait() {
    let search = Search::new("any, credit", [1, 3]);
    search.reaching(&["waiter: listed as idle", "waiter: parked"]).check(&[2], || {
        let (uses, stolen, has_run) = (Plain::default(), Gate::default(), Gate::default());
        as_guest(taking_anything(2), || {
            scope(|scope| {
                scope.spawn(|scope| {
                    stolen.open();
                    begin();
                    scope.spawn(|_| _ = (uses.bump(), has_run.open()));
                    has_run.wait();
                });
                stolen.wait();
            });
            uses.bump()
        })
    });
}
