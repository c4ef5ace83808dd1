//! What the shared scenarios run on here: rayon's names and iterators.

pub use rayon as api;

/// Starts the global pool. Under these names callers wait without being told to.
pub fn make_callers_wait() {
    rayon::current_num_threads();
}
