//! Executions of the counter, for `proofs/Proofs/Counter`.

use std::cell::RefCell;

use loom_tests::history::Scripts;

use crate::counter::Counter;
use crate::recorder::{act_as, arrival, begin, describe, end, record, say};
use crate::search::Search;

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
        Search::every_race().each(cases, run);
    });
}
