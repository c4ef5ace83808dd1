//! Moore's counter.

use std::thread;

use proptest::collection::vec;
use proptest::prelude::*;
use purloin::Counter;

use crate::support::*;

#[derive(Clone, Debug)]
enum Step {
    Increment,
    Below(usize),
    Decrement,
}

fn near_an_end() -> impl Strategy<Value = usize> {
    prop_oneof![0..5usize, usize::MAX - 4..=usize::MAX]
}

#[test]
fn any_script_matches_checked_arithmetic() {
    let step = prop_oneof![
        Just(Step::Increment),
        near_an_end().prop_map(Step::Below),
        Just(Step::Decrement)
    ];
    check(300, (near_an_end(), vec(step, 0..40)), |(mut value, script)| {
        let counter = Counter::from(value);
        for step in script {
            let (actual, expected) = match step {
                Step::Increment if value == usize::MAX => continue,
                Step::Increment => (Some(counter.increment()), Some(value + 1)),
                Step::Below(limit) => {
                    (counter.increment_below(limit), value.checked_add(1).filter(|&it| it <= limit))
                }
                Step::Decrement => (counter.decrement(), value.checked_sub(1)),
            };
            value = expected.unwrap_or(value);
            assert_eq!((actual, counter.get()), (expected, value));
        }
    });
}

#[test]
fn an_increment_past_the_maximum_panics_and_changes_nothing() {
    let counter = Counter::from(usize::MAX);
    assert!(panic_of(|| counter.increment()).contains("usize::MAX"));
    assert_eq!(counter.get(), usize::MAX);
}

#[test]
fn racing_steps_each_return_a_different_value() {
    watched(|| {
        static COUNTER: Counter = Counter::new();
        let limit = scaled(100_000);
        let race = |step: &(dyn Fn() -> Option<usize> + Sync)| {
            let mut values = on_threads(4, |_| Vec::from_iter(std::iter::from_fn(step))).concat();
            values.sort_unstable();
            values.into_iter()
        };
        assert!(race(&|| COUNTER.increment_below(limit)).eq(1..=limit));
        assert!(race(&|| COUNTER.decrement()).eq(0..limit));
    });
}

#[test]
fn a_bounded_counter_hands_out_no_more_permits_than_it_has() {
    watched(|| {
        let (permits, holders) = (Counter::default(), Peak::default());
        on_threads(6, |_| {
            for _ in 0..scaled(300) {
                wait_until(|| permits.increment_below(2).is_some());
                holders.during(thread::yield_now);
                permits.decrement().unwrap();
            }
        });
        assert!(holders.get() <= 2);
        assert_eq!(permits.get(), 0);
    });
}
