//! The ABP deque.

use std::collections::VecDeque;
use std::fmt::Debug;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::thread;

use proptest::collection::vec;
use proptest::prelude::*;
use purloin::deque::{Item, Owner, Steal};

use crate::support::*;

#[derive(Clone, Copy, Debug)]
enum Step {
    Push,
    Pop,
    Steal,
    PushThenPop,
}

#[test]
fn any_script_matches_a_vec_deque() {
    let step = prop::sample::select(vec![Step::Push, Step::Pop, Step::Steal, Step::PushThenPop]);
    // Long runs grow and shrink the ring, and bias the deque again.
    let times = prop_oneof![12 => 1..4usize, 3 => 60..200usize, 1 => 1000..2500usize];
    check(150, vec((step, times), 0..40), |script| {
        let (owner, mut model) = (Owner::new(), VecDeque::new());
        let thief = owner.thief();
        let steps = script.into_iter().flat_map(|(step, times)| std::iter::repeat_n(step, times));
        for (number, step) in steps.enumerate() {
            if matches!(step, Step::Push | Step::PushThenPop) {
                owner.push(number);
                model.push_back(number);
            }
            match step {
                Step::Push => {}
                Step::Pop | Step::PushThenPop => assert_eq!(owner.pop(), model.pop_back()),
                // With no rival, a steal never has to be retried.
                Step::Steal => {
                    assert_eq!(
                        thief.steal(),
                        model.pop_front().map_or(Steal::Empty, Steal::Success)
                    );
                }
            }
            assert_eq!((owner.len(), owner.is_empty()), (model.len(), model.is_empty()));
        }
    });
}

#[test]
fn every_kind_of_item_comes_back_as_it_went_in() {
    fn round_trip<T: Item + Clone + PartialEq + Debug>([first, second]: [T; 2]) {
        let owner = Owner::default();
        owner.push(first.clone());
        owner.push(second.clone());
        assert_eq!((owner.thief().steal().success(), owner.pop()), (Some(first), Some(second)));
    }
    macro_rules! extremes {
        ($($int:ty)*) => { $(round_trip([<$int>::MIN, <$int>::MAX]);)* };
    }
    extremes!(u8 u16 u32 usize i8 i16 i32 isize);
    round_trip([Box::new([1u128; 9]), Box::new([2; 9])]);
    round_trip([Box::new(()), Box::new(())]);
    round_trip([Arc::new(String::from("a")), Arc::new(String::new())]);
    round_trip([&String::from("borrowed"), &String::new()]);
}

#[test]
fn what_is_left_is_dropped_once_with_the_last_handle() {
    let (owner, ledger) = (Owner::new(), Ledger::new(500));
    let thieves = [owner.thief(), owner.thief().clone()];
    ledger.values().for_each(|value| owner.push(Box::new(value)));
    assert_eq!(owner.pop().unwrap().id, 499);
    drop(owner);
    for (id, thief) in thieves.into_iter().enumerate() {
        assert_eq!(ledger.dropped(), 1 + id);
        assert_eq!(thief.steal().success().unwrap().id, id);
    }
    ledger.assert_each_dropped_once();
}

#[test]
fn a_panicking_destructor_does_not_spare_the_other_items() {
    let (owner, ledger) = (Owner::new(), Ledger::new(9));
    ledger.values().for_each(|value| owner.push(Box::new(((value.id == 4).then(|| Bomb), value))));
    assert_eq!(panic_of(|| drop(owner)), "bomb");
    ledger.assert_each_dropped_once();
}

#[test]
fn an_owner_may_move_between_threads() {
    let mut owner = Owner::new();
    for number in 0..5u8 {
        let visit = move || {
            owner.push(number);
            owner
        };
        owner = thread::spawn(visit).join().unwrap();
    }
    assert!(std::iter::from_fn(|| owner.pop()).eq((0..5).rev()));
}

/// Runs `script` against thieves, which call `pause` after each attempt. Each of the script's values
/// must be dropped once, and each thief must get its own in the order they were pushed.
fn against_thieves(
    thieves: usize,
    values: usize,
    pause: fn(),
    script: impl FnOnce(&Owner<Box<Tracked>>, &mut dyn Iterator<Item = Box<Tracked>>) + Send + 'static,
) {
    watched(move || {
        let (owner, ledger) = (Owner::<Box<Tracked>>::new(), Ledger::new(scaled(values)));
        let (thief, started, done) =
            (owner.thief(), Gate::after(thieves + 1), AtomicBool::new(false));
        let steal = || {
            let mut last = None;
            started.meet();
            while !done.load(SeqCst) {
                if let Steal::Success(value) = thief.steal() {
                    assert!(last.replace(value.id) < Some(value.id), "steals went backwards");
                }
                pause();
            }
        };
        thread::scope(|threads| {
            (0..thieves).for_each(|_| _ = threads.spawn(steal));
            started.meet();
            script(&owner, &mut ledger.values().map(Box::new));
            wait_until(|| owner.is_empty());
            done.store(true, SeqCst);
        });
        ledger.assert_each_dropped_once();
    });
}

#[test]
fn thieves_take_everything_from_an_owner_that_only_pushes() {
    against_thieves(3, 100_000, || (), |owner, values| values.for_each(|value| owner.push(value)));
}

#[test]
fn the_last_item_goes_to_the_owner_or_to_one_thief() {
    against_thieves(
        2,
        300_000,
        || (),
        |owner, values| {
            for value in values {
                let id = value.id;
                owner.push(value);
                assert!(owner.pop().is_none_or(|value| value.id == id));
            }
        },
    );
}

fn push_and_drain(
    burst: usize,
) -> impl FnOnce(&Owner<Box<Tracked>>, &mut dyn Iterator<Item = Box<Tracked>>) {
    move |owner, values| {
        let (mut rng, mut values) = (rng(0), values.peekable());
        while values.peek().is_some() {
            values.by_ref().take(rng.usize(1..=burst)).for_each(|value| owner.push(value));
            let popped = std::iter::from_fn(|| owner.pop()).map(|value| value.id);
            assert!(Vec::from_iter(popped).is_sorted_by(|newer, older| *newer == older + 1));
        }
    }
}

#[test]
fn no_item_is_lost_or_doubled_while_the_ring_grows_and_shrinks() {
    against_thieves(3, 200_000, || (), push_and_drain(6000));
}

#[test]
fn no_item_is_lost_or_doubled_while_the_bias_comes_and_goes() {
    let long_enough_to_bias = || thread::sleep(std::time::Duration::from_micros(100));
    against_thieves(2, 300_000, long_enough_to_bias, push_and_drain(3));
}

#[test]
fn a_batch_is_the_older_half_rounded_up() {
    for len in 0..10u32 {
        let (victim, own) = (Owner::new(), Owner::new());
        let thief = victim.thief();
        (0..len).for_each(|item| victim.push(item));
        assert_eq!((thief.len(), thief.is_empty()), (len as usize, len == 0));
        let oldest = thief.steal_batch_and_pop(&own).success();
        let rest = std::iter::from_fn(|| own.thief().steal().success());
        assert!(oldest.into_iter().chain(rest).eq(0..len.div_ceil(2)));
        assert_eq!(thief.len(), len as usize / 2);
    }
}

#[test]
fn a_batch_from_ones_own_deque_is_one_item() {
    let owner = Owner::new();
    (0..6u32).for_each(|item| owner.push(item));
    assert_eq!(owner.thief().steal_batch_and_pop(&owner), Steal::Success(0));
    assert_eq!((owner.len(), owner.pop()), (5, Some(5)));
}
