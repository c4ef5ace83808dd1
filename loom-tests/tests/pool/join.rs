//! `join` runs each half once, and its caller sees all that both did.

use purloin::{join, join_context};

use crate::poison::in_dying_frame;
use crate::props::{Plain, as_guest, asleep, beside_a_searcher, caught, join_stolen, throw};
use crate::search::{Search, begin};

#[test]
fn the_second_half_runs_once_stolen_or_not() {
    let search = Search::new("join", [2, 3]).in_both_fence_modes();
    search.reaching(&["join: stolen", "waiter: parked"]).check(&[(false, 3), (true, 3)], || {
        beside_a_searcher(|| {
            let uses = Plain::default();
            uses.bump();
            let ((), stolen) = join_context(|_| (), |it| uses.bump() == 2 && it.migrated());
            (stolen, uses.bump())
        })
    });
}

#[test]
fn nested_halves_are_stolen_oldest_first() {
    let search = Search::new("nested joins", [1, 2]).in_both_fence_modes();
    search.check(&[(false, false), (false, true), (true, true)], || {
        beside_a_searcher(|| {
            let inner = |_| join_context(|_| (), |it| it.migrated()).1;
            join_context(inner, |it| it.migrated())
        })
    });
}

#[test]
fn a_thief_does_not_touch_a_half_after_its_latch() {
    let search = Search::new("latch of a half", [2, 4]).in_both_fence_modes();
    search.reaching(&["waiter: parked"]).check(&[2], || {
        as_guest(asleep(2), || {
            let uses = Plain::default();
            let second = || {
                begin();
                uses.bump();
            };
            in_dying_frame(|| join_stolen(|| (), second));
            uses.bump()
        })
    });
}

#[test]
fn a_yield_and_a_thief_do_not_both_run_the_half() {
    let search = Search::new("yield against a thief", [1, 2]).in_both_fence_modes();
    search.check(&[(Some(0), 2), (Some(1), 2)], || {
        beside_a_searcher(|| {
            let uses = Plain::default();
            let second = || purloin::current_thread_index().filter(|_| uses.bump() == 1);
            (join(purloin::yield_local, second).1, uses.bump())
        })
    });
}

#[test]
fn a_panic_in_the_first_half_waits_for_the_second_and_wins() {
    let search = Search::new("both halves panic", [1, 2]).in_both_fence_modes();
    search.reaching(&["join: stolen", "popBottom: 3"]).check(&[(1, 2)], || {
        beside_a_searcher(|| {
            let uses = Plain::default();
            let second = || throw(uses.bump() + 1);
            (in_dying_frame(|| caught(|| join(|| throw(1), second))), uses.bump())
        })
    });
}

#[test]
fn a_panic_in_a_stolen_half_reaches_the_caller() {
    Search::new("stolen half panics", [2, 4]).reaching(&["waiter: parked"]).check(&[7], || {
        let second = || {
            begin();
            throw(7);
        };
        as_guest(asleep(2), || caught(|| join_stolen(|| (), second)))
    });
}
