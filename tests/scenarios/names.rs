//! What the shared scenarios run on here: purloin's own names.

use std::sync::Mutex;
use std::sync::mpsc::Receiver;

pub use purloin as api;
use purloin::prelude::*;

/// Starts the global pool with callers that wait.
pub fn make_callers_wait() {
    purloin::ThreadPoolBuilder::new().caller_works(false).build_global().unwrap();
}

/// Sums a channel as rayon's `par_bridge` does: the items of a loop take turns to block on it.
pub fn bridged_sum(numbers: Receiver<usize>) -> usize {
    let numbers = Mutex::new(numbers);
    let drain = |_| std::iter::from_fn(|| numbers.lock().unwrap().recv().ok()).sum::<usize>();
    (0..4 * purloin::current_num_threads()).into_par_iter().map(drain).sum()
}
