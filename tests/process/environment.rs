//! The environment variables.

use std::ffi::OsStr;

use purloin::{ThreadPool, ThreadPoolBuilder, Waiting};

use crate::support::*;

const THREADS: &str = "PURLOIN_NUM_THREADS";
const RAYON_THREADS: &str = "RAYON_NUM_THREADS";
const WAITING: &str = "PURLOIN_WAITING";
const BARRIER: &str = "PURLOIN_MEMBARRIER";

fn with(variables: &[(&str, impl AsRef<OsStr> + std::fmt::Debug)]) -> Child {
    let child = Child::new(format!("{variables:?}"));
    variables.iter().fold(child, |child, (name, value)| child.env(name, value))
}

fn processors() -> usize {
    std::thread::available_parallelism().unwrap().get().min(num_cpus::get())
}

#[test]
fn the_thread_count_comes_from_the_builder_then_our_variable_then_rayons() {
    let cases: [(&[_], _); 8] = [
        (&[], processors()),
        (&[(THREADS, "5")], 5),
        (&[(THREADS, " 7\t")], 7),
        (&[(RAYON_THREADS, "6")], 6),
        (&[(THREADS, "5"), (RAYON_THREADS, "6")], 5),
        (&[(THREADS, "0"), (RAYON_THREADS, "6")], 6),
        (&[(THREADS, "5"), (RAYON_THREADS, "unused")], 5),
        (&[(THREADS, " "), (RAYON_THREADS, "0")], processors()),
    ];
    for (variables, expected) in cases {
        with(variables).run(move || {
            assert_eq!(purloin::current_num_threads(), expected);
            assert_eq!(pool(0).current_num_threads(), expected);
            assert_eq!(pool(3).current_num_threads(), 3);
        });
    }
}

#[test]
fn a_huge_thread_count_is_clamped() {
    for count in ["1000000", "999999999999999999999999999999"] {
        with(&[(THREADS, count)]).run(|| {
            let pool = ThreadPoolBuilder::new().spawn_handler(|_| Ok(())).build().unwrap();
            assert_eq!(pool.current_num_threads(), purloin::max_num_threads());
        });
    }
}

/// Tells the waiting rule of a one-worker pool by whether it runs a job while it waits on another.
fn assert_rule(pool: &ThreadPool, expected: Waiting) {
    let (other, ran) = (crate::support::pool(1), Gate::new());
    pool.install(|| {
        purloin::spawn(ran.opener());
        other.install(|| if expected == Waiting::Any { ran.wait() } else { dawdle() });
        assert_eq!(ran.is_open(), expected == Waiting::Any);
    });
}

#[test]
fn the_waiting_rule_comes_from_the_builder_then_the_variable() {
    let (related, any) = (Waiting::Related, Waiting::Any);
    for (value, expected) in [("", related), ("Related", related), ("any", any), (" ANY ", any)] {
        with(&[(WAITING, value)]).run(move || {
            let builder = || ThreadPoolBuilder::new().num_threads(1);
            assert_rule(&builder().build().unwrap(), expected);
            for rule in [related, any] {
                assert_rule(&builder().waiting(rule).build().unwrap(), rule);
            }
        });
    }
}

fn assert_rejected(name: &'static str, value: &OsStr) {
    let printed = with(&[(name, value)]).run(move || {
        let errors =
            [ThreadPoolBuilder::new().build().err(), ThreadPoolBuilder::new().build_global().err()];
        for error in errors.map(|error| error.expect("the build fails").to_string()) {
            assert!(error.contains(name), "{error}");
        }
        assert_eq!((fib(10), purloin::current_num_threads()), (55, processors()));
    });
    if let Some(text) = printed {
        assert_eq!(text.matches(name).count(), 1, "{text}");
    }
}

#[test]
fn a_bad_value_fails_a_build_and_is_printed_once_by_the_implicit_pool() {
    let bad = [
        (THREADS, "many"),
        (THREADS, "-1"),
        (THREADS, "2.5"),
        (THREADS, "999999999999999999999999999999x"),
        (RAYON_THREADS, "4 4"),
        (WAITING, "all"),
        (BARRIER, "off"),
        ("PURLOIN_SPIN", "5ms"),
        ("PURLOIN_SPIN", "-1"),
        ("PURLOIN_STEER", "yes"),
    ];
    bad.into_iter().for_each(|(name, value)| assert_rejected(name, value.as_ref()));
}

#[test]
#[cfg(unix)]
fn a_value_that_is_not_unicode_is_bad() {
    assert_rejected(THREADS, std::os::unix::ffi::OsStrExt::from_bytes(b"4\xff"));
}
