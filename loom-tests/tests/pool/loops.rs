//! A loop runs or drops each item once, and leaves none out of an idle worker's reach.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use purloin::current_thread_index;
use purloin::prelude::*;

use crate::props::{Errand, Gate, Plain, asleep, caught, throw};
use crate::search::{Search, begin, end};

/// Runs `scene` on a pool's own thread, whose stack has room for a loop.
fn in_pool<R: Send>(threads: usize, scene: impl FnOnce() -> R + Send) -> R {
    let pool = asleep(threads);
    let result = pool.install(|| (scene(), end()).0);
    pool.shutdown();
    result
}

/// An item that counts its drop.
struct Item(usize, Plain);

impl Drop for Item {
    fn drop(&mut self) {
        self.1.bump();
    }
}

/// A hand's state, which ends the search when that hand finds no more to do.
struct Ending;

impl Drop for Ending {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            end();
        }
    }
}

fn until_a_hand_ends(items: Vec<Item>) -> impl ParallelIterator<Item = Item> {
    items.into_par_iter().map_init(|| Ending, |_, item| item)
}

/// Gives `scene` so many items, in a pool of two. Each must have been dropped once by its end.
fn with_items<R: Send>(count: usize, scene: impl FnOnce(Vec<Item>) -> R + Send) -> R {
    in_pool(2, || {
        let drops = Vec::from_iter((0..count).map(|_| Plain::default()));
        let result = scene(drops.iter().enumerate().map(|(at, it)| Item(at, it.clone())).collect());
        assert_eq!(Vec::from_iter(drops.iter().map(Plain::get)), vec![1; count]);
        result
    })
}

/// Starts the search once the first item and one that a helper took are both running.
#[derive(Default)]
struct Meeting {
    helper_came: Gate,
    /// loom does not see it.
    helped: AtomicU32,
}

impl Meeting {
    fn attend(&self, at: usize) {
        if at == 0 {
            self.helper_came.wait();
        } else if self.helped.fetch_add(1, Relaxed) == 0 {
            self.helper_came.open();
            begin();
        }
    }
}

/// Each hand has one more item, which the other may steal. The result is whether each kept its own.
#[test]
fn an_owner_and_a_thief_never_claim_the_same_item() {
    let kept = [(true, true), (true, false), (false, true)];
    Search::new("claim against steal", [2, 3]).check(&kept, || {
        with_items(4, |items| {
            let meeting = Meeting::default();
            let run = |item: Item| (meeting.attend(item.0), item.0, current_thread_index());
            let runs: Vec<_> = until_a_hand_ends(items).map(run).collect();
            assert!(runs.iter().map(|run| run.1).eq(0..4));
            (runs[0].2 == runs[1].2, runs[2].2 == runs[3].2)
        })
    });
}

#[test]
fn the_item_that_another_blocks_on_is_reached() {
    Search::new("item blocks", [1, 2]).check(&[1], || {
        let errand = Errand::default();
        in_pool(2, || {
            let job = errand.job();
            begin();
            (0..3).into_par_iter().for_each(|at| match at {
                0 => errand.wait(),
                1 => job(),
                _ => {}
            });
        });
        errand.runs()
    });
}

/// The first hand steals two units, as the helper finds nothing and leaves. It then blocks in one
/// of them, so the helper must get a new ticket for the other.
#[test]
fn units_that_were_being_moved_as_a_helper_left_are_offered_again() {
    Search::new("moved units", [1, 2]).check(&[1], || {
        let errand = Errand::default();
        in_pool(2, || {
            let (job, helper_came, may_steal) = (errand.job(), Gate::default(), Gate::default());
            (0..8).into_par_iter().for_each(|at| match at {
                0 => helper_came.wait(),
                3 => {
                    may_steal.open();
                    begin();
                }
                4 => {
                    helper_came.open();
                    may_steal.wait();
                }
                6 => errand.wait(),
                7 => job(),
                _ => {}
            });
        });
        errand.runs()
    });
}

/// The same from the other side: the helper steals two units, as the first hand takes its ticket.
#[test]
fn a_hand_sees_that_its_ticket_is_taken_or_the_taker_sees_its_units() {
    Search::new("ticket against units", [2, 3]).check(&[1], || {
        let errand = Errand::default();
        in_pool(2, || {
            let (job, may_go_on) = (errand.job(), Gate::default());
            (0..8).into_par_iter().for_each(|at| match at {
                0 => may_go_on.wait(),
                2 => errand.wait(),
                3 => job(),
                7 => {
                    may_go_on.open();
                    begin();
                }
                _ => {}
            });
        });
        errand.runs()
    });
}

#[test]
fn two_helpers_that_arrive_together_each_get_a_share() {
    Search::new("two helpers", [1, 2]).check(&[[2, 2, 2]], || {
        let uses = [(); 3].map(|()| Plain::default());
        in_pool(3, || {
            let started = [(); 3].map(|()| Gate::default());
            (0..3).into_par_iter().for_each(|at: usize| {
                (at == 0).then(begin);
                (at == 1).then(end);
                uses[at].bump();
                started[at].open();
                started.iter().for_each(Gate::wait);
            });
            uses.each_ref().map(Plain::bump)
        })
    });
}

type Test<'a> = &'a (dyn Fn(&Item) -> bool + Sync);

/// Items 1 and 2 match, and the first item waits for a helper.
fn search(find: fn(Vec<Item>, Test<'_>) -> Option<Item>) -> Option<usize> {
    with_items(4, |items| {
        let meeting = Meeting::default();
        find(items, &|item| (meeting.attend(item.0), matches!(item.0, 1 | 2)).1).map(|item| item.0)
    })
}

#[test]
fn a_later_match_does_not_stop_the_search_for_the_first() {
    Search::new("find_first", [1, 3])
        .check(&[Some(1)], || search(|items, test| until_a_hand_ends(items).find_first(test)));
}

#[test]
fn a_later_match_does_not_cut_an_earlier_block_short() {
    Search::new("earlier block", [1, 3]).check(&[Some(1)], || {
        let has_matched = Gate::default();
        let test = |&at: &usize| {
            (at == 0).then(|| has_matched.wait());
            (at == 1).then(end);
            (at == 2).then(|| (has_matched.open(), begin()));
            at > 0
        };
        in_pool(2, || (0..4).into_par_iter().with_min_len(2).find_first(test))
    });
}

#[test]
fn any_match_stops_a_search_for_any() {
    Search::new("find_any", [1, 3]).check(&[Some(1), Some(2)], || {
        search(|items, test| until_a_hand_ends(items).find_any(test))
    });
}

#[test]
fn a_panic_stops_the_loop_and_drops_the_other_items() {
    Search::new("item panics", [1, 3]).check(&[7], || {
        with_items(4, |items| {
            let meeting = Meeting::default();
            let run = |item: Item| {
                meeting.attend(item.0);
                (item.0 == 0).then(|| throw(7));
            };
            caught(|| until_a_hand_ends(items).for_each(run))
        })
    });
}
