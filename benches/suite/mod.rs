//! The workloads, defined once for both `criterion.rs` and `compare`.

mod contender;
mod fork_join;
mod forms;
mod loops;
mod programs;
mod rhythms;
mod schedulers;
mod services;
mod spawning;
mod structures;
mod tasks;
#[path = "../../examples/uts/tree.rs"]
mod tree;
mod work;

use std::time::{Duration, Instant};

use contender::time;
pub use contender::{Contender, IDEAL};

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
    let parts = [
        fork_join::WORKLOADS,
        spawning::WORKLOADS,
        rhythms::WORKLOADS,
        loops::WORKLOADS,
        forms::WORKLOADS,
        tasks::WORKLOADS,
        services::WORKLOADS,
        structures::WORKLOADS,
    ];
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
