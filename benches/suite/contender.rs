//! What a benchmark times.

use std::time::{Duration, Instant};

/// One way of doing a workload.
pub struct Contender {
    pub name: &'static str,
    /// Does the workload this many times, checks each answer, and returns the cost.
    pub run: Box<dyn FnMut(u64) -> Duration>,
}

impl Contender {
    /// A contender whose cost is the time that `once` takes.
    pub fn timed(name: &'static str, mut once: impl FnMut() + 'static) -> Self {
        Self::new(name, move |times| time(times, &mut once))
    }

    pub fn new(name: &'static str, run: impl FnMut(u64) -> Duration + 'static) -> Self {
        Self { name, run: Box::new(run) }
    }

    /// The least that the workload could cost. It is computed, not run.
    pub fn ideal(cost: Duration) -> Self {
        Self::new(IDEAL, move |times| cost * times as u32)
    }
}

pub const IDEAL: &str = "ideal";

pub fn time(times: u64, mut once: impl FnMut()) -> Duration {
    let start = Instant::now();
    (0..times).for_each(|_| once());
    start.elapsed()
}
