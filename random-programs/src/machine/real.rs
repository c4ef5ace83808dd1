//! The world of real threads, where a hang is a time without progress.

mod shake;

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

pub use std::{sync, thread, thread_local};

pub use shake::between_steps;

use crate::api;
use crate::machine::{self, Ledger, PROGRESS, fault, live_heap};

/// The watchdog counts these, and not the time, so that a busy machine makes it more patient.
const TICK: Duration = Duration::from_millis(20);
/// After this many ticks, no more runs begin, and steps stop sleeping.
const TICKS_TO_WORK: u32 = 50;
/// What the global pool and the collector may keep, however long they live.
const KEPT_BYTES: usize = 256 * 1024;

static IS_LATE: AtomicBool = AtomicBool::new(false);
static IS_FREEING: AtomicBool = AtomicBool::new(false);

/// Whether steps should also stop repeating and blocking. That would make it another program, and so
/// is never done where it must be the same as on rayon.
pub fn is_late() -> bool {
    IS_LATE.load(SeqCst) && !machine::is_exact()
}

pub fn is_traced() -> bool {
    static IS_TRACED: LazyLock<bool> = LazyLock::new(|| std::env::var_os("TRACE").is_some());
    *IS_TRACED
}

pub fn pause(is_long: bool) {
    if is_long {
        return thread::sleep(Duration::from_micros(fastrand::u64(100..1000)));
    }
    match fastrand::u8(..8) {
        0 if !IS_LATE.load(SeqCst) => thread::yield_now(),
        1..4 => {
            let until = Instant::now() + Duration::from_micros(fastrand::u64(..30));
            while Instant::now() < until {}
        }
        _ => {}
    }
}

pub fn sleep(is_long: bool) {
    if IS_LATE.load(SeqCst) {
        return;
    }
    // A program that needs the whole of a long sleep passes only by luck.
    let is_long = is_long && !(shake::is_hard() && fastrand::u8(..16) > 0);
    let microseconds = if is_long { 150_000 } else { fastrand::u64(200..3000) };
    thread::sleep(Duration::from_micros(microseconds));
}

/// Often lets the workers fall asleep.
pub fn perhaps_rest() {
    if fastrand::bool() {
        thread::sleep(Duration::from_micros(300));
    }
}

fn report(peaks: &[[usize; 3]]) {
    println!("passed {}", peaks.len());
    if machine::is_exact() {
        for [held, pending, depth] in peaks {
            println!("{held} {pending} {depth}");
        }
    }
}

/// Runs the program that the arguments give. `PATIENCE` is how many ticks make a hang.
pub fn main() {
    let (program, seed, runs) = machine::start();
    let patience = std::env::var("PATIENCE").map_or(200, |ticks| ticks.parse().unwrap());
    let ledger = Arc::new(Ledger::default());
    machine::build_global(&program, &ledger);

    if shake::is_hard() {
        thread::spawn(shake::stop_threads_at_random);
    }

    let (sender, finished) = sync::mpsc::channel();
    thread::spawn(move || {
        fastrand::seed(seed);
        let mut peaks = Vec::with_capacity(runs as usize);
        let run = || {
            shake::begin_run();
            machine::run(&program, &ledger);
            machine::take_peaks()
        };
        peaks.push(run());
        let at_first = live_heap();
        while peaks.len() < runs as usize && !IS_LATE.load(SeqCst) {
            peaks.push(run());
        }
        // The threads of a dropped pool free it as they exit.
        while api::KEEPS_MEMORY_FLAT && live_heap() > at_first + KEPT_BYTES {
            IS_FREEING.store(true, SeqCst);
            thread::sleep(TICK);
        }
        sender.send(peaks)
    });

    let (mut progress, mut idle) = (0, 0);
    for tick in 0.. {
        if let Ok(peaks) = finished.recv_timeout(TICK) {
            return report(&peaks);
        }
        IS_LATE.store(tick >= TICKS_TO_WORK, SeqCst);
        let now = PROGRESS.load(SeqCst) + machine::RUNS.load(SeqCst);
        (progress, idle) = (now, if now == progress { idle + 1 } else { 0 });
        match idle >= patience {
            true if IS_FREEING.load(SeqCst) => {
                fault("memory", "it stayed after the pools had ended")
            }
            true => fault("hang", format_args!("no step began or ended for {:?}", TICK * patience)),
            false => {}
        }
    }
}
