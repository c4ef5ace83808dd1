//! Executions of the counter, for `proofs/Proofs/Counter`.

use std::cell::RefCell;

use loom_tests::Model;
use loom_tests::history::Scripts;
use purloin::Counter;

use crate::recorder::{act_as, arrival, begin, describe, end, record, say};

fn run(scripts: &Scripts) {
    begin(&[], |step| {
        if step.what != "new" {
            say(&describe(step, "counter"), step.values);
        }
    });
    let (counter, threads) = (Counter::new(), RefCell::default());
    _ = scripts.run(move |_| {
        act_as(arrival(&threads));
        say("return item", &[counter.increment() as u64]);
    });
    end();
}

#[test]
fn counter() {
    record("counter", || {
        let cases = [Scripts::new("", &["++", "++"]), Scripts::new("+", &["+", "+", "+"])];
        _ = Model::new("recorded counter").every_race().explore_each(cases, run, |()| Ok(()));
    });
}
