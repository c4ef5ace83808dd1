//! A scope returns when all of its tasks have run, and sees all that they did.

use purloin::{current_thread_index, scope};

use crate::poison::in_dying_frame;
use crate::props::{
    Errand, Gate, Plain, as_guest, asleep, beside_a_searcher, caught, join_stolen, throw,
};
use crate::search::{Search, begin, end};

#[test]
fn a_task_runs_once_stolen_or_not() {
    let search = Search::new("scope", [1, 2]).in_both_fence_modes();
    search.check(&[(Some(0), 3), (Some(1), 3)], || {
        beside_a_searcher(|| {
            let (uses, mut runner) = (Plain::default(), None);
            uses.bump();
            scope(|it| it.spawn(|_| runner = current_thread_index().filter(|_| uses.bump() == 2)));
            (runner, uses.bump())
        })
    });
}

/// Searches from the moment when a thief starts `task`, and the scope's body may return.
fn with_stolen_task<'scope>(task: impl FnOnce(&purloin::Scope<'scope>) + Send + 'scope) {
    let stolen = Gate::default();
    let signal = stolen.clone();
    scope(|scope| {
        scope.spawn(move |scope| {
            signal.open();
            begin();
            task(scope);
        });
        stolen.wait();
    });
}

#[test]
fn the_last_task_wakes_the_owner_and_then_leaves_the_scope_alone() {
    let search = Search::new("end of a scope", [3, 4]).in_both_fence_modes();
    search.reaching(&["waiter: parked"]).check(&[2], || {
        as_guest(asleep(2), || {
            let uses = Plain::default();
            in_dying_frame(|| with_stolen_task(|_| _ = uses.bump()));
            uses.bump()
        })
    });
}

#[test]
fn an_outsiders_scope_is_left_alone_after_its_last_task() {
    Search::new("end of an outsider's scope", [3, 5]).check(&[2], || {
        let (pool, uses, started) = (asleep(1), Plain::default(), Gate::default());
        in_dying_frame(|| {
            pool.in_place_scope(|scope| {
                scope.spawn(|_| {
                    started.open();
                    begin();
                    uses.bump();
                });
                started.wait();
            });
        });
        let uses = uses.bump();
        end();
        pool.shutdown();
        uses
    });
}

#[test]
fn credit_keeps_a_scope_open_for_the_task_of_a_task() {
    let search = Search::new("task of a task", [1, 2]).in_both_fence_modes().tune("credit", 2);
    search.check(&[(Some(0), 2), (Some(1), 2)], || {
        as_guest(asleep(2), || {
            let (uses, mut runner) = (Plain::default(), None);
            with_stolen_task(|scope| {
                scope.spawn(|_| runner = current_thread_index().filter(|_| uses.bump() == 1));
            });
            (runner, uses.bump())
        })
    });
}

#[test]
fn a_parked_owner_is_woken_by_a_task_of_a_task() {
    let search = Search::new("owner woken by a task", [2, 4]).in_both_fence_modes();
    search.reaching(&["bell: woke a waiter", "waiter: parked"]).check(&[1], || {
        let errand = Errand::default();
        as_guest(asleep(2), || {
            with_stolen_task(|scope| {
                let job = errand.job();
                scope.spawn(move |_| job());
                errand.wait();
            });
        });
        errand.runs()
    });
}

#[test]
fn a_parked_owner_is_woken_by_mail() {
    let search = Search::new("owner woken by mail", [2, 3]).in_both_fence_modes();
    search.reaching(&["mailbox: owner took", "waiter: parked"]).check(&[1], || {
        let errand = Errand::default();
        as_guest(asleep(2), || {
            with_stolen_task(|outer| {
                let job = errand.job();
                scope(|_| outer.spawn(move |_| job()));
                errand.wait();
            });
        });
        errand.runs()
    });
}

#[test]
fn a_task_posted_while_the_ticket_is_redeemed_is_not_lost() {
    Search::new("ticket", [2, 4]).reaching(&["mailbox: ticket took"]).check(&[1], || {
        let (pool, errand) = (asleep(1), Errand::default());
        pool.in_place_scope(|scope| {
            scope.spawn(|_| ());
            begin();
            let job = errand.job();
            scope.spawn(move |_| job());
        });
        pool.shutdown();
        errand.runs()
    });
}

#[test]
fn two_first_posters_share_one_mailbox() {
    Search::new("two posters", [1, 2]).reaching(&["mailbox: made twice"]).check(&[[2, 2]], || {
        let uses = [Plain::default(), Plain::default()];
        as_guest(asleep(2), || {
            scope(|outer| {
                let post = |index: usize| {
                    let uses = &uses[index];
                    outer.spawn(move |_| _ = uses.bump());
                };
                let second = || {
                    begin();
                    post(1);
                };
                scope(|_| join_stolen(|| (post(0), end()), second));
            });
            uses.each_ref().map(Plain::bump)
        })
    });
}

#[test]
fn one_of_two_racing_panics_resumes() {
    Search::new("two tasks panic", [2, 3]).check(&[1, 2], || {
        let stolen = Gate::default();
        let body = || {
            scope(|scope| {
                scope.spawn(|_| {
                    stolen.open();
                    begin();
                    throw(1);
                });
                stolen.wait();
                scope.spawn(|_| throw(2));
            });
        };
        as_guest(asleep(2), || caught(body))
    });
}

/// With the ticket out already, a poster queues nothing else, so only its own fence orders it.
#[test]
fn a_parked_owner_is_woken_by_further_mail() {
    let search = Search::new("owner woken by more mail", [2, 4]);
    search.reaching(&["mailbox: owner took", "waiter: parked"]).check(&[1], || {
        let (errand, posted) = (Errand::default(), Gate::default());
        as_guest(asleep(2), || {
            scope(|outer| {
                outer.spawn(|outer| {
                    scope(|_| outer.spawn(|_| ()));
                    posted.open();
                    begin();
                    let job = errand.job();
                    scope(|_| outer.spawn(move |_| job()));
                    errand.wait();
                });
                posted.wait();
            });
        });
        errand.runs()
    });
}

#[test]
fn a_worker_that_blocks_in_one_task_leaves_a_ticket_for_the_next() {
    Search::new("second ticket", [2, 3]).reaching(&["mailbox: ticket took"]).check(&[1], || {
        let (pool, errand) = (asleep(2), Errand::default());
        pool.in_place_scope(|scope| {
            scope.spawn(|_| errand.wait());
            begin();
            let job = errand.job();
            scope.spawn(move |_| job());
        });
        pool.shutdown();
        errand.runs()
    });
}
