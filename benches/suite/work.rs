//! Arithmetic that takes a given time on one thread.

use std::hint::black_box;
use std::sync::LazyLock;
use std::time::{Duration, Instant};

/// How many items a loop has.
pub const ITEMS: u64 = 64;

/// How many steps of `churn` take `time`.
pub fn steps_for(time: Duration) -> u64 {
    const STEPS: u64 = 200_000;
    static SECONDS_A_STEP: LazyLock<f64> = LazyLock::new(|| {
        let once = |_| {
            let start = Instant::now();
            black_box(churn(1, black_box(STEPS)));
            start.elapsed()
        };
        (0..50).map(once).min().expect("there are runs").as_secs_f64() / STEPS as f64
    });
    (time.as_secs_f64() / *SECONDS_A_STEP).round() as u64
}

/// Each step needs the one before. The result is small enough to add up.
#[inline(never)]
pub fn churn(seed: u64, steps: u64) -> u64 {
    (0..steps).fold(seed + 1, |x, _| (x ^ x >> 29).wrapping_mul(0xBF58_476D_1CE4_E5B9)) >> 32
}

pub fn serial_loop(steps: u64) -> u64 {
    (0..ITEMS).map(|item| churn(item, steps)).sum()
}
