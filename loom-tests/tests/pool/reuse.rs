//! What one thread has used, the next finds whole, though nothing else orders the two.

use std::sync::Arc;

use purloin::ThreadPool;

use crate::props::{Gate, Plain, stuck_until};
use crate::search::{Search, begin, end};
use crate::staging::Nudge;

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

#[test]
fn the_inbox_passes_from_one_sweeper_to_the_next() {
    let search = Search::new("inbox swept twice", [1, 2]).tune("spent slack", 0);
    in_turn(search.reaching(&["inbox: swept"]), |pool, uses| {
        let older = pool.task(|| ());
        pool.spawn(|| ());
        older.cancel();
        uses.bump();
    });
}
