//! The world of real threads, where a hang is a time without progress.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

pub use std::{sync, thread, thread_local};

use crate::api;
use crate::machine::{self, Ledger, PROGRESS, fault, live_heap};

/// The watchdog counts these, and not the time, so that a busy machine makes it more patient.
const TICK: Duration = Duration::from_millis(20);
/// After this many ticks, steps stop repeating and blocking.
const TICKS_TO_WORK: u32 = 50;
/// What the global pool and the collector may keep, however long they live.
const KEPT_BYTES: usize = 256 * 1024;

static IS_LATE: AtomicBool = AtomicBool::new(false);
static IS_FREEING: AtomicBool = AtomicBool::new(false);

pub fn is_late() -> bool {
    IS_LATE.load(SeqCst)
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
        0 if !is_late() => thread::yield_now(),
        1..4 => {
            let until = Instant::now() + Duration::from_micros(fastrand::u64(..30));
            while Instant::now() < until {}
        }
        _ => {}
    }
}

/// Often lets the workers fall asleep.
pub fn perhaps_rest() {
    if fastrand::bool() {
        thread::sleep(Duration::from_micros(300));
    }
}

/// Runs the program that the arguments give. `PATIENCE` is how many ticks make a hang.
pub fn main() {
    let (program, seed, runs) = machine::start();
    let patience = std::env::var("PATIENCE").map_or(200, |ticks| ticks.parse().unwrap());
    let ledger = Arc::new(Ledger::default());
    machine::build_global(&program, &ledger);

    let (sender, finished) = sync::mpsc::channel();
    thread::spawn(move || {
        fastrand::seed(seed);
        machine::run(&program, &ledger);
        let at_first = live_heap();
        let more = (1..runs).take_while(|_| !is_late()).map(|_| machine::run(&program, &ledger));
        let runs = 1 + more.count();
        // The threads of a dropped pool free it as they exit.
        while api::KEEPS_MEMORY_FLAT && live_heap() > at_first + KEPT_BYTES {
            IS_FREEING.store(true, SeqCst);
            thread::sleep(TICK);
        }
        sender.send(runs)
    });

    let (mut progress, mut idle) = (0, 0);
    for tick in 0.. {
        if let Ok(runs) = finished.recv_timeout(TICK) {
            return println!("passed {runs}");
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
