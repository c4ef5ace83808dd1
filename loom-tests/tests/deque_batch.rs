//! A batch steal against the paper's specification: it must be explained by single steals in a row.
#![cfg(feature = "models")]

use std::rc::Rc;

use loom_tests::Model;
use loom_tests::deque::{Call, judge};
use loom_tests::history::History;
use purloin::deque::{Owner, Steal};
use purloin::model::Barrier::Absent;

const ITEMS: usize = 3;

/// Returns the items that the batch took, oldest first.
fn race_a_batch_against(pops: usize) -> Vec<usize> {
    let (owner, own) = (Owner::new(), Rc::new(Owner::new()));
    (1..=ITEMS).for_each(|item| owner.push(item));
    let (thief, destination) = (owner.thief(), own.clone());
    let batch = loom::thread::spawn(move || (thief.steal_batch_and_pop(&destination), thief.len()));
    let popped = Vec::from_iter((0..pops).map(|_| Call::Pop(owner.pop())));
    let (oldest, len) = batch.join().unwrap();

    let mut taken = Vec::from_iter(std::iter::from_fn(|| own.pop()).chain(oldest.success()));
    taken.reverse();
    assert!(len <= ITEMS - taken.len());
    let steals = match oldest {
        Steal::Success(_) => Vec::from_iter(taken.iter().map(|&item| Call::Steal(Some(item)))),
        Steal::Empty => vec![Call::Steal(None)],
        Steal::Retry => vec![Call::Retry],
    };
    let rest = std::iter::from_fn(|| owner.pop()).map(|item| Call::Pop(Some(item)));
    let history = History::serial((1..=ITEMS).map(Call::Push))
        .then_at_once([popped, steals])
        .then(rest)
        .then([Call::Pop(None)]);
    assert_eq!(judge(&history, Absent), Ok(()), "{history:?}");
    taken
}

#[test]
fn a_batch_takes_the_oldest_items_that_the_owner_does_not() {
    Model::new("batch, one pop")
        .explore(|| race_a_batch_against(1))
        .assert_values([vec![1], vec![1, 2]]);
    Model::new("batch, three pops").explore(|| race_a_batch_against(3)).assert_values([
        vec![],
        vec![1],
        vec![1, 2],
    ]);
}
