//! Making threads compute, and waiting until they block.

use std::time::{Duration, Instant};

/// Longer than a pool takes to relieve a stall. It gives a faulty scheduler time to do the wrong
/// thing, and no test needs it in order to pass.
pub const PAST_RELIEF: Duration = Duration::from_millis(350);

/// Uses the processor, and never blocks.
pub fn compute_until(mut condition: impl FnMut() -> bool) {
    while !condition() {
        std::hint::spin_loop();
    }
}

pub fn compute_for(time: Duration) {
    let start = Instant::now();
    compute_until(|| start.elapsed() >= time);
}

/// How often each other thread of this process has gone to sleep, if all are asleep now.
#[cfg(target_os = "linux")]
pub fn sleeps_of_others() -> Option<Vec<String>> {
    let this = std::fs::read_link("/proc/thread-self").unwrap();
    let threads = std::fs::read_dir("/proc/self/task").unwrap().map(Result::unwrap);
    let others = threads.filter(|thread| !this.ends_with(thread.file_name()));
    let sleeps = |thread: std::fs::DirEntry| {
        let status = std::fs::read_to_string(thread.path().join("status")).ok()?;
        let count = status.lines().find(|line| line.starts_with("voluntary_ctxt_switches"));
        status.contains("State:\tS").then(|| count.unwrap_or_default().to_owned())
    };
    others.map(sleeps).collect()
}

/// Waits for a moment at which every other thread of this process is blocked.
#[cfg(target_os = "linux")]
pub fn settle() {
    let mut pause = Duration::from_micros(200);
    while sleeps_of_others().is_none_or(|sleeps| Some(sleeps) != sleeps_of_others()) {
        std::thread::sleep(pause);
        pause = Duration::from_millis(5).min(2 * pause);
    }
}

/// Like `settle`, where that moment need not come: a stall goes on bringing in new threads.
#[cfg(target_os = "linux")]
pub fn settle_if_possible() {
    let start = std::time::Instant::now();
    while sleeps_of_others().is_none_or(|sleeps| Some(sleeps) != sleeps_of_others())
        && start.elapsed() < Duration::from_millis(500)
    {
        std::thread::sleep(Duration::from_millis(1));
    }
}

#[cfg(not(target_os = "linux"))]
pub use settle as settle_if_possible;

/// Gives every other thread time to block.
#[cfg(not(target_os = "linux"))]
pub fn settle() {
    std::thread::sleep(Duration::from_millis(30));
}
