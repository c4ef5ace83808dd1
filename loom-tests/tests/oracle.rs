//! The judges themselves: they agree with the paper's definitions, and reject wrong histories.
#![cfg(feature = "models")]

use loom_tests::deque::Call::{self, Pop, Push, Retry, Steal};
use loom_tests::deque::{Serial, Synchronous, judge};
use loom_tests::history::{History, Scripts};
use loom_tests::{Model, stack};
use purloin::model::Barrier;

const NIL: Call = Steal(None);

/// The six rules for a correct serial behaviour, in section 3 of Blumofe, Plaxton and Ray.
fn is_correct_by_the_rules(behaviour: &[Call]) -> bool {
    let pushes = behaviour.iter().take_while(|call| matches!(call, Push(_))).count();
    let mut rest = behaviour.to_vec();
    let is_right = match behaviour.split_at(pushes) {
        // Rules 1 and 2.
        (_, []) => return true,
        // Rule 3.
        ([], [_, ..]) => matches!(rest.remove(0), Pop(None) | NIL),
        // Rules 4 and 5.
        ([.., Push(item)], [Pop(result), ..]) | ([Push(item)], [Steal(result), ..]) => {
            rest.drain(pushes - 1..=pushes);
            *result == Some(*item)
        }
        // Rule 6.
        _ => {
            rest.swap(pushes - 1, pushes);
            true
        }
    };
    is_right && is_correct_by_the_rules(&rest)
}

#[test]
fn the_serial_specification_is_the_papers_six_rules() {
    let calls = [1, 2].map(|item| [Push(item), Pop(Some(item)), Steal(Some(item))]).concat();
    let calls = [&calls[..], &[Pop(None), NIL]].concat();
    let mut verdicts = [0; 2];
    for length in 0..=6 {
        for code in 0..calls.len().pow(length) {
            let call = |place| calls[code / calls.len().pow(place) % calls.len()];
            let behaviour: Vec<_> = (0..length).map(call).collect();
            let is_correct = is_correct_by_the_rules(&behaviour);
            let history = History::serial(behaviour);
            assert_eq!(history.satisfies::<Serial>(), is_correct, "{history:?}");
            assert_eq!(history.satisfies::<Synchronous>(), is_correct, "{history:?}");
            verdicts[usize::from(is_correct)] += 1;
        }
    }
    assert!(verdicts[0] > 0 && verdicts[1] > 0);
}

/// The threads overlap, after the owner has pushed the items 1 to `items`.
fn race(items: usize, threads: &[&[Call]]) -> History<Call> {
    History::serial((1..=items).map(Push)).then_at_once(threads.iter().map(|it| it.to_vec()))
}

#[test]
fn overlapping_calls_may_take_effect_in_either_order() {
    for history in [
        race(0, &[&[Push(1)], &[NIL]]),
        race(0, &[&[Push(1)], &[Steal(Some(1))]]),
        race(1, &[&[Pop(None)], &[Steal(Some(1))]]),
        race(1, &[&[Pop(Some(1)), Push(2)], &[Retry]]),
        race(2, &[&[Steal(Some(2))], &[Steal(Some(1))]]),
    ] {
        assert!(history.satisfies::<Serial>(), "{history:?}");
    }
}

#[test]
fn failed_steals_around_a_success_are_synchronizable_but_not_serializable() {
    for history in [
        race(2, &[&[Steal(Some(1))], &[NIL]]),
        race(2, &[&[Retry], &[Steal(Some(1))], &[Retry]]),
        race(3, &[&[Steal(Some(1)), Retry], &[Retry, Steal(Some(2))]]),
    ] {
        assert!(history.satisfies::<Synchronous>(), "{history:?}");
        assert!(!history.satisfies::<Serial>(), "{history:?}");
    }
}

#[test]
fn wrong_deque_histories_are_not_synchronizable() {
    let first = Steal(Some(1));
    for (fault, history) in [
        ("owner and thief share an item", race(1, &[&[Pop(Some(1))], &[first]])),
        ("two thieves share an item", race(2, &[&[first], &[first]])),
        ("an item is lost", race(1, &[&[Pop(None)], &[NIL]])),
        ("an item is made up", race(1, &[&[Pop(Some(1))], &[Steal(Some(7))]])),
        ("an item is stolen before its push", race(0, &[&[Push(1)], &[first]]).ordering(1, 0)),
        ("a thief takes the newest", race(2, &[&[Steal(Some(2))], &[Pop(Some(1))]])),
        ("a stalled thief takes the old item", race(1, &[&[Pop(Some(1)), Push(2)], &[first]])),
        ("every thief fails", race(1, &[&[Retry], &[Retry]])),
        ("a thief fails beside a pop", race(2, &[&[Pop(Some(2))], &[Retry]])),
        ("a pop fails beside a steal", race(2, &[&[Pop(None)], &[first]])),
        ("a thief fails after the success", race(2, &[&[first], &[Retry]]).ordering(2, 3)),
        ("a thief fails before the success", race(2, &[&[first], &[Retry]]).ordering(3, 2)),
        ("one success excuses a thief twice", race(2, &[&[first], &[Retry, Retry]])),
        ("a thief misses an earlier push", race(0, &[&[Push(1)], &[NIL]]).ordering(0, 1)),
    ] {
        assert!(!history.satisfies::<Synchronous>(), "{fault}: {history:?}");
        assert!(judge(&history, Barrier::Absent).is_err(), "{fault}: {history:?}");
    }
}

#[test]
fn empty_must_mean_empty_although_the_paper_allows_less() {
    assert!(judge(&race(2, &[&[Steal(Some(1))], &[Retry]]), Barrier::Absent).is_ok());
    assert!(judge(&race(2, &[&[Steal(Some(1))], &[NIL]]), Barrier::Absent).is_err());
}

#[test]
fn a_refused_barrier_excuses_a_retry_and_nothing_else() {
    assert!(judge(&race(1, &[&[Retry]]), Barrier::Handshake).is_ok());
    assert!(judge(&race(1, &[&[Retry]]), Barrier::Fences).is_err());
    assert!(judge(&race(1, &[&[NIL]]), Barrier::Handshake).is_err());
}

#[test]
fn wrong_stack_histories_are_not_linearizable() {
    use stack::Call::{IsEmpty, Pop, Push, TakeAll};
    let race = |a, b| History::serial([Push(1), Push(2)]).then_at_once([[a], [b]]);
    assert!(race(Pop(Some(2)), TakeAll(vec![1])).satisfies::<stack::List>());
    for (fault, history) in [
        ("two pops share an item", race(Pop(Some(2)), Pop(Some(2)))),
        ("a pop takes the oldest", race(Pop(Some(1)), Push(3))),
        ("a pop fails", race(Pop(None), Pop(Some(2)))),
        ("take_all leaves an item", race(TakeAll(vec![2]), Pop(Some(1)))),
        ("take_all is reversed", race(TakeAll(vec![1, 2]), Pop(None))),
        ("it looks empty too soon", race(IsEmpty(true), Pop(Some(2)))),
    ] {
        assert!(!history.satisfies::<stack::List>(), "{fault}: {history:?}");
    }
}

#[test]
fn only_gossip_orders_the_calls_of_different_threads() {
    let scripts = Scripts::new("x", &["a", "b"]);
    let apart = History::serial(['x']).then_at_once([['a'], ['b']]);
    let histories = |scripts: Scripts| Model::new("recorder").explore(move || scripts.run(|it| it));
    histories(scripts.clone()).assert_values([apart.clone()]);
    let ordered = [apart.clone().ordering(1, 2), apart.clone().ordering(2, 1), apart];
    histories(scripts.with_gossip()).assert_values(ordered);
}
