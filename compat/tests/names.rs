//! What the shared scenarios run on here: rayon's names and iterators.

use std::sync::mpsc::Receiver;

pub use rayon as api;
use rayon::prelude::*;

/// Starts the global pool. Under these names callers wait without being told to.
pub fn make_callers_wait() {
    rayon::current_num_threads();
}

pub fn bridged_sum(numbers: Receiver<usize>) -> usize {
    numbers.into_iter().par_bridge().sum()
}
