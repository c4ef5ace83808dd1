//! The real `Counter`, in unbounded searches.
//!
//! In a script `+` increments, `<` increments below `LIMIT`, `-` decrements and `?` reads.
#![cfg(feature = "models")]

use std::rc::Rc;

use loom::cell::Cell;
use loom::thread;
use loom_tests::history::{History, Scripts, Specification, every_script};
use loom_tests::parcels::Parcels;
use loom_tests::{Model, Outcomes};
use purloin::Counter;
use purloin::model::take_reached;

const LIMIT: usize = 2;

/// A step of a script, and what it returned.
type Call = (char, Option<usize>);

#[derive(Clone, Default)]
struct Number(usize);

impl Specification for Number {
    type Call = Call;

    fn apply(&mut self, &(step, result): &Call) -> bool {
        let expected = match step {
            '?' => Some(self.0),
            '-' => self.0.checked_sub(1),
            '<' if self.0 >= LIMIT => None,
            _ => Some(self.0 + 1),
        };
        self.0 = expected.unwrap_or(self.0);
        result == expected
    }
}

/// Runs the scripts, and then reads the counter.
fn run(scripts: &Scripts) -> History<Call> {
    let counter = Rc::new(Counter::new());
    let call = move |step| match step {
        '+' => (step, Some(counter.increment())),
        '<' => (step, counter.increment_below(LIMIT)),
        '-' => (step, counter.decrement()),
        '?' => (step, Some(counter.get())),
        _ => panic!("{step:?} is no call of a counter"),
    };
    scripts.run(call.clone()).then([call('?')])
}

fn check(name: &str, cases: impl IntoIterator<Item = Scripts>) -> Outcomes<History<Call>> {
    let judge =
        |it: &History<Call>| it.satisfies::<Number>().then_some(()).ok_or("not linearizable");
    let outcomes = Model::new(name).every_race().explore_each(cases, run, judge);
    outcomes.assert_reached(&["counter: retry"]);
    outcomes
}

#[test]
fn no_increment_is_lost() {
    check(
        "counter, increments",
        [Scripts::new("", &["+", "+", "+"]), Scripts::new("", &["++", "+"])],
    )
    .assert_calls([3], &[[('?', Some(3))]]);
}

#[test]
fn no_limit_is_passed() {
    check("counter, limit", [Scripts::new("", &["<", "<", "<"])])
        .assert_calls([3], &[[('?', Some(LIMIT))]]);
    check("counter, zero", [Scripts::new("+", &["-", "-"])]).assert_calls([3], &[[('?', Some(0))]]);
}

#[test]
fn every_pair_of_two_call_scripts_is_linearizable() {
    let scripts = every_script("<-?", 2..=2);
    let against = |first| scripts.iter().map(move |second| Scripts::new("+", &[first, second]));
    let _ = check("counter, mixed", scripts.iter().map(String::as_str).flat_map(against));
}

/// The numbers of failed CASes that executions of the scripts have.
fn retries(setup: &str, threads: &[&str]) -> Outcomes<u64> {
    let scripts = Scripts::new(setup, threads);
    Model::new(format!("counter, retries of {threads:?}")).every_race().explore(move || {
        run(&scripts);
        take_reached().get("counter: retry").copied().unwrap_or(0)
    })
}

/// Each success can fail one CAS of each thread that is still trying, and nothing else can.
#[test]
fn a_cas_fails_only_because_another_succeeded() {
    retries("++", &["++", "<?", "?<"]).assert_values([0]);
    retries("", &["+", "+"]).assert_values(0..=1);
    retries("", &["+", "+++"]).assert_values(0..=3);
    retries("", &["+", "+", "+"]).assert_values(0..=2 + 1);
}

#[test]
fn a_single_permit_is_a_lock() {
    Model::new("counter, permit")
        .every_race()
        .explore(|| {
            let shared = Rc::new((Counter::new(), Cell::new(0)));
            let visits = shared.clone();
            let visit = move || {
                let (permits, visits) = &*shared;
                if permits.increment_below(1).is_some() {
                    visits.set(visits.get() + 1);
                    assert_eq!(permits.decrement(), Some(0));
                }
            };
            let rival = thread::spawn(visit.clone());
            visit();
            rival.join().unwrap();
            visits.1.get()
        })
        .assert_values([1, 2]);
}

#[test]
fn a_refused_thread_sees_what_the_winner_did_before_its_step() {
    Model::new("counter, refusal")
        .every_race()
        .explore(|| {
            let shared = Rc::new((Counter::new(), [Parcels::default(), Parcels::default()]));
            let compete = move |me: usize| {
                let (counter, parcels) = &*shared;
                let item = parcels[me].pack();
                counter.increment_below(1).is_none().then(|| parcels[1 - me].unpack(item))
            };
            let rival = compete.clone();
            let rival = thread::spawn(move || rival(1));
            (compete(0), rival.join().unwrap())
        })
        .assert_values([(None, Some(1)), (Some(1), None)])
        .assert_reached(&["counter: retry"]);
}
