//! The workloads, defined once for both `criterion.rs` and `compare`.

mod fork_join;
mod programs;
mod schedulers;
mod spawning;
mod structures;
#[path = "../../examples/uts/tree.rs"]
mod tree;

use std::time::{Duration, Instant};

/// One way of doing a workload.
pub struct Contender {
    pub name: &'static str,
    /// Does the workload this many times, checks each answer, and returns the cost.
    pub run: Box<dyn FnMut(u64) -> Duration>,
}

impl Contender {
    /// A contender whose cost is the time that `once` takes.
    fn timed(name: &'static str, mut once: impl FnMut() + 'static) -> Self {
        Self::new(name, move |times| time(times, &mut once))
    }

    fn new(name: &'static str, run: impl FnMut(u64) -> Duration + 'static) -> Self {
        Self { name, run: Box::new(run) }
    }

    /// The least that the workload could cost. It is computed, not run.
    fn ideal(cost: Duration) -> Self {
        Self::new(IDEAL, move |times| cost * times as u32)
    }
}

pub const IDEAL: &str = "ideal";

fn time(times: u64, mut once: impl FnMut()) -> Duration {
    let start = Instant::now();
    (0..times).for_each(|_| once());
    start.elapsed()
}

pub struct Workload {
    pub name: &'static str,
    /// Makes the input and the contenders, so that a workload which is skipped costs nothing.
    pub contenders: fn() -> Vec<Contender>,
}

/// Call this before any thread is started.
pub fn workloads() -> Vec<Workload> {
    // rayon overflows the default stack on UTS T3. This gives every scheduler the same larger one.
    // SAFETY: no other thread exists to read the environment.
    unsafe { std::env::set_var("RUST_MIN_STACK", (64 << 20).to_string()) };
    let parts = [fork_join::WORKLOADS, spawning::WORKLOADS, structures::WORKLOADS];
    parts.into_iter().flatten().map(|&(name, contenders)| Workload { name, contenders }).collect()
}

type Table = &'static [(&'static str, fn() -> Vec<Contender>)];

/// Keeps this thread's processor busy for `time`.
fn burn(time: Duration) {
    let start = Instant::now();
    while start.elapsed() < time {
        std::hint::spin_loop();
    }
}

/// The same pseudo-random numbers on every run: splitmix64.
fn random_numbers(count: usize) -> Vec<u64> {
    let mix = |index: u64| {
        let z = index.wrapping_mul(0x9E37_79B9_7F4A_7C15);
        let z = (z ^ (z >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
        z ^ (z >> 31)
    };
    (1..=count as u64).map(mix).collect()
}
