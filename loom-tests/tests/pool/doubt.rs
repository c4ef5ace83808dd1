//! A push that has no fence, where there is no barrier either. Whoever rings must look again.

use std::sync::Arc;

use purloin::{ThreadPoolBuilder, Waiting, blocking, join, scope, spawn};

use crate::props::{Errand, Gate, as_guest, asleep, fork, join_stolen, settled};
use crate::search::{Search, begin};
use crate::staging::{Pause, on_reaching};

fn search(name: &'static str) -> Search {
    Search::new(name, [1, 2]).tune("quiet pops", 1).reaching(&["bell: doubted"])
}

/// Lifts the fence, with `older` on offer, and then forks the errand.
fn fork_unfenced(errand: &Errand, lifted: &Gate, older: impl FnOnce() + Send) {
    let first = || {
        join(|| (), || ());
        lifted.open();
        begin();
        fork(errand);
    };
    join(first, older);
}

#[test]
fn a_sleeper_looks_again_for_a_push_that_had_no_fence() {
    search("doubting sleeper").check(&[1], || {
        let errand = Errand::default();
        as_guest(asleep(2), || fork_unfenced(&errand, &Gate::default(), || ()));
        errand.runs()
    });
}

#[test]
fn a_waiter_looks_again_for_a_push_that_had_no_fence() {
    for waiting in [Waiting::Related, Waiting::Any] {
        search("doubting waiter").check(&[1], move || {
            let pool = ThreadPoolBuilder::new().num_threads(2).waiting(waiting).build().unwrap();
            let (errand, lifted) = (Errand::default(), Gate::default());
            let thief = || fork_unfenced(&errand, &lifted, || ());
            as_guest(settled(pool), || join_stolen(|| lifted.wait(), thief));
            errand.runs()
        });
    }
}

/// The waiter is woken for a fork that has gone, and then is alone in doubt. Its call into the other
/// pool ends just then, and it blocks.
#[test]
fn under_any_a_wait_that_ends_in_doubt_wakes_a_sleeper_to_look_again() {
    search("waiter's doubt passed on").check(&[1], || {
        let pool = ThreadPoolBuilder::new().num_threads(3).waiting(Waiting::Any).build().unwrap();
        let (other, errand, waiter) = (Arc::new(asleep(1)), Errand::default(), Pause::default());
        let (callee, awaited, pause) = (other.clone(), errand.clone(), waiter.clone());
        let (may_call, may_return) = (Gate::default(), Gate::default());
        let (start, opener, gate) = (may_call.clone(), may_return.clone(), may_return.clone());
        let calling = move || {
            start.wait();
            on_reaching("bell: doubted", move || (opener.open(), settled(())).0);
            pause.at("waiter: gets up");
            callee.install(|| gate.wait());
            awaited.wait();
        };
        as_guest(settled(pool), || {
            spawn(calling);
            // The last to park is the first to be woken.
            settled(&may_call).open();
            settled(());
            // The joins lift the fence above this task, which their thread then takes back.
            scope(|scope| {
                scope.spawn(|_| (waiter.resume(), begin(), fork(&errand)).2);
                waiter.wait();
                join(|| (), || ());
            });
            may_return.open();
        });
        Arc::into_inner(other).unwrap().shutdown();
        errand.runs()
    });
}

#[test]
fn a_spare_stays_to_look_again_for_a_push_that_had_no_fence() {
    search("doubting spare").check(&[1], || {
        let errand = Errand::default();
        as_guest(asleep(1), || blocking(|| fork_unfenced(&errand, &Gate::default(), || ())));
        errand.runs()
    });
}

#[test]
fn a_worker_that_blocks_in_doubt_gets_a_spare_to_look_again() {
    search("doubt passed on").reaching(&["spare: hired"]).check(&[1], || {
        let errand = Errand::default();
        let blocked = || blocking(|| errand.wait());
        as_guest(asleep(2), || fork_unfenced(&errand, &Gate::default(), blocked));
        errand.runs()
    });
}

#[test]
fn a_ringer_that_finds_the_fence_restored_sees_the_pushes_that_had_none() {
    let search = search("fence restored").reaching(&["bell: fence restored"]).tune("spares", 0);
    search.check(&[1], || {
        let errand = Errand::default();
        let first = || {
            join(|| (), || ());
            begin();
            join(|| blocking(|| errand.wait()), errand.job());
        };
        as_guest(asleep(2), || join(first, || ()));
        errand.runs()
    });
}
