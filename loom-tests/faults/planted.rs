//! The switches. `plant.py` adds this module, and the number of `FAULTS`, to its copy of the crate.

use std::sync::LazyLock;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{self, AcqRel, Relaxed};

use super::model::{Barrier, barrier};

static ON: LazyLock<Vec<bool>> = LazyLock::new(|| {
    let mut on = vec![false; FAULTS];
    for number in std::env::var("PURLOIN_FAULTS").unwrap_or_default().split_whitespace() {
        on[number.parse::<usize>().unwrap()] = true;
    }
    on
});
static REACHED: [AtomicBool; FAULTS] = [const { AtomicBool::new(false) }; FAULTS];

/// These are std's atomics, so loom sees no step here.
#[inline(never)]
pub(crate) fn is_on(fault: usize) -> bool {
    if !REACHED[fault].load(Relaxed) {
        REACHED[fault].store(true, Relaxed);
        eprintln!("reached fault {fault}");
    }
    ON[fault]
}

/// An `AcqRel` passes through this twice, once for each half, and may lose both.
pub(crate) fn weakened(fault: usize, weaker: Ordering, order: Ordering) -> Ordering {
    match order {
        _ if !is_on(fault) => order,
        AcqRel => weaker,
        _ => Relaxed,
    }
}

/// A heavy barrier that reports what the real one would, and orders nothing.
pub(crate) fn idle_barrier() -> bool {
    barrier() == Barrier::Fences
}
