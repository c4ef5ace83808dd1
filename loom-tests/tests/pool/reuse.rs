//! What one thread has used, the next finds whole, though nothing else orders the two.

use std::sync::Arc;

use purloin::prelude::*;
use purloin::{Scope, ThreadPool, ThreadPoolBuilder, join, scope};

use crate::props::{Errand, Gate, Plain, as_guest, asleep, join_stolen, settled, stuck_until};
use crate::search::{Search, begin, end};
use crate::staging::{Nudge, on_reaching};

/// Two outsiders each call `code` on a pool whose worker is stuck: one, and then the other.
#[track_caller]
fn in_turn(search: Search, code: fn(&ThreadPool, &Plain)) {
    search.stalling().check(&[[1, 1]], move || {
        let (gate, turn) = (Gate::default(), Nudge::default());
        let (pool, uses) = (Arc::new(stuck_until(&gate)), [Plain::default(), Plain::default()]);
        let (shared, theirs, nudge) = (pool.clone(), uses[1].clone(), turn.clone());
        let second = loom::thread::Builder::new().stack_size(1 << 16).spawn(move || {
            nudge.wait();
            begin();
            code(&shared, &theirs);
            end();
        });
        code(&pool, &uses[0]);
        turn.give();
        second.unwrap().join().unwrap();
        gate.open();
        Arc::into_inner(pool).unwrap().shutdown();
        uses.each_ref().map(Plain::get)
    });
}

#[test]
fn a_mailbox_passes_from_one_scope_to_the_next() {
    in_turn(
        Search::new("mailbox reused", [1, 2]).reaching(&["mailbox: owner took"]),
        |pool, uses| {
            pool.in_place_scope(|scope| scope.spawn(|_| _ = uses.bump()));
        },
    );
}

#[test]
fn an_extra_place_passes_from_one_caller_to_the_next() {
    in_turn(Search::new("place reused", [1, 2]).reaching(&["relief: taken back"]), |pool, uses| {
        pool.run(|| uses.bump());
    });
}

/// Unlike a call that is taken back, a loop runs no fence before it takes the place.
#[test]
fn an_extra_place_passes_from_one_loop_to_the_next() {
    Search::new("place reused by a loop", [1, 2]).reaching(&["entry: extra place"]).check(
        &[()],
        || {
            let (gate, turn) = (Gate::default(), Nudge::default());
            ThreadPoolBuilder::new().num_threads(1).build_global().unwrap();
            let (stuck, nudge) = (gate.clone(), turn.clone());
            settled(purloin::spawn)(move || stuck.wait());
            let caller = settled(|| loom::thread::Builder::new().stack_size(1 << 16));
            let short_loop = || (0..1).into_par_iter().for_each(|_| end());
            let second = caller().spawn(move || (nudge.wait(), begin(), short_loop()).2);
            let first = caller().spawn(move || (short_loop(), turn.give()).1);
            second.unwrap().join().unwrap();
            first.unwrap().join().unwrap();
            gate.open();
        },
    );
}

#[test]
fn the_injector_passes_from_one_sweeper_to_the_next() {
    let search = Search::new("injector swept twice", [1, 2]).tune("spent slack", 0);
    in_turn(search.reaching(&["injector: swept"]), |pool, uses| {
        let older = pool.task(|| ());
        pool.spawn(|| ());
        older.cancel();
        uses.bump();
    });
}

/// Runs `scene` while the only mailbox that a pool starts with is in use, and empty.
fn beside_an_open_mailbox<R: Send>(scene: impl FnOnce() -> R + Send) -> R {
    as_guest(asleep(2), || {
        scope(|holder| {
            scope(|_| holder.spawn(|_| ()));
            settled(());
            scene()
        })
    })
}

/// Two workers each call `code` with one scope: one, and then the other.
#[track_caller]
fn two_workers_in_turn(search: Search, code: for<'scope> fn(&Scope<'scope>, &'scope Plain)) {
    search.check(&[[1, 1]], move || {
        let (uses, turn) = ([Plain::default(), Plain::default()], Nudge::default());
        let is_over = Gate::default();
        beside_an_open_mailbox(|| {
            scope(|shared| {
                let first = || (code(shared, &uses[0]), turn.give(), is_over.wait());
                let second =
                    || (turn.wait(), begin(), code(shared, &uses[1]), end(), is_over.open());
                scope(|_| join_stolen(first, second));
            });
        });
        uses.each_ref().map(Plain::get)
    });
}

fn post<'scope>(outer: &Scope<'scope>, uses: &'scope Plain) {
    outer.spawn(|_| _ = uses.bump());
}

#[test]
fn a_new_mailbox_passes_from_its_maker_to_the_next_scope() {
    two_workers_in_turn(Search::new("new mailbox reused", [1, 2]), |_, uses| {
        scope(|own| scope(|_| post(own, uses)));
    });
}

#[test]
fn a_second_poster_finds_a_new_mailbox_and_its_page_whole() {
    two_workers_in_turn(Search::new("new page", [1, 2]).tune("mailboxes", 1), post);
}

#[test]
fn a_poster_that_made_a_page_in_vain_finds_the_other_whole() {
    let search = Search::new("page made twice", [1, 2]).tune("mailboxes", 1);
    search.reaching(&["mailbox: page made twice"]).check(&[[1, 1]], || {
        let (uses, is_over) = ([Plain::default(), Plain::default()], Gate::default());
        let (is_missing, is_made) = (Gate::default(), Nudge::default());
        let (signal, nudge) = (is_missing.clone(), is_made.clone());
        beside_an_open_mailbox(|| {
            scope(|shared| {
                let winner = || {
                    is_missing.wait();
                    (post(shared, &uses[0]), is_made.give(), is_over.wait())
                };
                let loser = || {
                    on_reaching("mailbox: no page", move || {
                        (signal.open(), nudge.wait(), begin()).2
                    });
                    (post(shared, &uses[1]), end(), is_over.open())
                };
                scope(|_| join_stolen(winner, loser));
            });
        });
        uses.each_ref().map(Plain::get)
    });
}

#[test]
fn a_mailbox_that_a_poster_made_in_vain_is_whole_for_its_next_user() {
    Search::new("mailbox made in vain", [1, 2]).check(&[[1, 1, 1]], || {
        let uses = [(); 3].map(|()| Plain::default());
        let ([is_missing, is_over], [is_made, is_closed]): ([Gate; 2], [Nudge; 2]) =
            Default::default();
        as_guest(asleep(2), || {
            scope(|shared| {
                let winner = || {
                    is_missing.wait();
                    post(shared, &uses[0]);
                    is_made.give();
                    is_closed.wait();
                    begin();
                    scope(|own| scope(|_| (post(own, &uses[1]), end(), is_over.open())));
                };
                let loser = || {
                    let (signal, made) = (is_missing.clone(), is_made.clone());
                    on_reaching("mailbox: none yet", move || (signal.open(), made.wait()).1);
                    let (closed, over) = (is_closed.clone(), is_over.clone());
                    on_reaching("mailbox: made twice", move || (closed.give(), over.wait()).1);
                    post(shared, &uses[2]);
                };
                scope(|_| join_stolen(winner, loser));
            });
        });
        uses.each_ref().map(Plain::get)
    });
}

#[test]
fn a_searcher_finds_a_new_page_whole() {
    Search::new("searcher and page", [1, 2]).tune("mailboxes", 1).check(&[1], || {
        let errand = Errand::default();
        beside_an_open_mailbox(|| {
            scope(|outer| {
                // This wakes the other worker, who comes too late.
                join(|| (), || ());
                let job = errand.job();
                scope(|_| outer.spawn(move |_| job()));
                begin();
                errand.wait();
            });
        });
        errand.runs()
    });
}
