//! `try_spawn` keeps to `max_queued`, and every job that it accepts runs.

use purloin::{ThreadPool, ThreadPoolBuilder};

use crate::props::{Gate, Plain, settled, two_outsiders};
use crate::search::{Search, begin, end};

fn with_room_for_one() -> ThreadPool {
    settled(ThreadPoolBuilder::new().num_threads(1).max_queued(1).build().unwrap())
}

#[test]
fn one_of_two_rivals_gets_the_last_slot() {
    let search = Search::new("last slot", [3, 5]).reaching(&["counter: retry"]);
    search.check(&[(false, true, 1), (true, false, 1)], || {
        let (pool, uses) = (with_room_for_one(), Plain::default());
        let (first, second) = (uses.bumper(), uses.bumper());
        // The only worker is busy until both have tried.
        let tried = [Gate::default(), Gate::default()];
        let (gates, theirs) = (tried.clone(), tried[1].clone());
        pool.spawn(move || gates.iter().for_each(|gate| gate.wait()));
        let (first, second) = two_outsiders(
            settled(pool),
            |pool| (pool.try_spawn(first).is_ok(), tried[0].open()).0,
            move |pool| (pool.try_spawn(second).is_ok(), theirs.open()).0,
        );
        (first, second, uses.get())
    });
}

#[test]
fn a_job_frees_its_slot_when_it_starts() {
    Search::new("slot against start", [2, 4]).check(&[(false, 1), (true, 2)], || {
        let (pool, uses) = (with_room_for_one(), Plain::default());
        assert!(pool.try_spawn(uses.bumper()).is_ok());
        begin();
        let accepted = pool.try_spawn(uses.bumper()).is_ok();
        end();
        pool.shutdown();
        (accepted, uses.get())
    });
}
