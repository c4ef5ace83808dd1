//! The Treiber stack.

use std::rc::Rc;

use proptest::collection::vec;
use proptest::prelude::*;
use purloin::Stack;

use crate::support::*;

#[derive(Clone, Debug)]
enum Step {
    Push(String),
    Pop,
    TakeAll,
}

#[test]
fn any_script_matches_a_vec() {
    let step = prop_oneof![
        8 => any::<u16>().prop_map(|number| Step::Push(number.to_string())),
        5 => Just(Step::Pop),
        1 => Just(Step::TakeAll),
    ];
    check(200, vec(step, 0..200), |script| {
        let (stack, mut model) = (Stack::new(), Vec::new());
        for step in script {
            match step {
                Step::Push(value) => {
                    stack.push(value.clone());
                    model.push(value);
                }
                Step::Pop => assert_eq!(stack.pop(), model.pop()),
                Step::TakeAll => {
                    assert_eq!(stack.take_all(), Vec::from_iter(model.drain(..).rev()))
                }
            }
            assert_eq!(stack.is_empty(), model.is_empty());
        }
    });
}

#[test]
fn values_may_be_empty_borrowed_or_not_send() {
    static UNITS: Stack<()> = Stack::new();
    UNITS.push(());
    assert_eq!([UNITS.pop(), UNITS.pop()], [Some(()), None]);

    let text = Rc::new(String::from("local"));
    let stack = Stack::default();
    stack.push((text.clone(), text.as_str()));
    assert_eq!(stack.pop().unwrap().1, "local");
    assert_eq!(Rc::strong_count(&text), 1);
}

#[test]
fn a_dropped_stack_drops_what_is_left_once_and_without_recursion() {
    let (stack, ledger) = (Stack::new(), Ledger::new(1 + scaled(200_000)));
    ledger.values().for_each(|value| stack.push(value));
    drop(stack.pop());
    assert_eq!(ledger.dropped(), 1);
    drop(stack);
    ledger.assert_each_dropped_once();
}

#[test]
fn a_panicking_destructor_does_not_spare_the_other_values() {
    let (stack, ledger) = (Stack::new(), Ledger::new(9));
    ledger.values().for_each(|value| stack.push(((value.id == 4).then(|| Bomb), value)));
    assert_eq!(panic_of(|| drop(stack)), "bomb");
    ledger.assert_each_dropped_once();
}

#[test]
fn pop_wait_waits_for_a_push() {
    watched(|| {
        let (stacks, rounds) = ([Stack::new(), Stack::new()], scaled(300));
        stacks[0].push(0);
        on_threads(2, |me| {
            (0..rounds).for_each(|_| stacks[1 - me].push(stacks[me].pop_wait() + 1));
        });
        assert_eq!(stacks[0].take_all(), [2 * rounds]);
    });
}

#[test]
fn racing_threads_take_each_value_once() {
    watched(|| {
        let each = scaled(20_000);
        let (stack, ledger) = (Stack::new(), Ledger::new(6 * each));
        on_threads(6, |me| {
            let mut rng = rng(me);
            for id in me * each..(me + 1) * each {
                stack.push(ledger.track(id));
                match rng.u8(..100) {
                    0 => drop(stack.take_all()),
                    // A value that comes straight back is what an ABA fault needs.
                    1..30 => stack.pop().into_iter().for_each(|value| stack.push(value)),
                    30..90 => drop(stack.pop()),
                    _ => {}
                }
            }
        });
        drop(stack);
        ledger.assert_each_dropped_once();
    });
}

#[test]
fn take_all_cuts_each_threads_pushes_at_one_point() {
    watched(|| {
        let (stack, each) = (Stack::new(), scaled(30_000));
        on_threads(4, |me| {
            if me < 3 {
                return (0..each).for_each(|number| stack.push((me, number)));
            }
            let mut next = [0; 3];
            while next != [each; 3] {
                for (pusher, number) in stack.take_all().into_iter().rev() {
                    assert_eq!(number, next[pusher]);
                    next[pusher] += 1;
                }
            }
        });
    });
}
