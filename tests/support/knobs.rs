//! Sizes and seeds.

use std::str::FromStr;

use proptest::strategy::Strategy;
use proptest::test_runner::{Config, RngSeed, TestRunner};

/// Reads an environment variable. A bad value fails the test.
pub fn knob<T: FromStr>(name: &str, default: T) -> T {
    std::env::var(name).map_or(default, |value| {
        value.parse().unwrap_or_else(|_| panic!("{name} cannot be {value:?}"))
    })
}

/// `size` times `PURLOIN_TEST_SCALE`, and at least one.
pub fn scaled(size: usize) -> usize {
    ((size as f64 * knob("PURLOIN_TEST_SCALE", 1.0)) as usize).max(1)
}

pub fn seed() -> u64 {
    knob("PURLOIN_TEST_SEED", 1998)
}

/// A seeded generator. Give each thread a `stream` of its own.
pub fn rng(stream: usize) -> fastrand::Rng {
    fastrand::Rng::with_seed(seed() ^ (stream as u64) << 32).fork()
}

/// Runs `property` on a scaled number of seeded inputs, and shrinks the first that makes it panic.
#[track_caller]
pub fn check<S: Strategy>(cases: usize, inputs: S, property: impl Fn(S::Value)) {
    let config = Config {
        cases: scaled(cases) as u32,
        rng_seed: RngSeed::Fixed(seed()),
        failure_persistence: None,
        // In milliseconds. Each attempt at shrinking a hang takes as long as the watchdog.
        max_shrink_time: 30_000,
        ..Config::default()
    };
    let verdict = TestRunner::new(config).run(&inputs, |input| {
        property(input);
        Ok(())
    });
    verdict.unwrap_or_else(|failure| panic!("with seed {}: {failure}", seed()));
}
