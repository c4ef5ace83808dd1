//! What the shared scenarios run on here: rayon's names and iterators.

pub use rayon as api;

/// rayon and the `exact` patch need neither `PURLOIN_WAITING` nor `PURLOIN_CALLER`.
pub const EXACT_RULE: &[&str] = &[""];
pub const EXACT_CALLER: &[&str] = &[""];

/// Starts the global pool. Under these names callers wait without being told to.
pub fn make_callers_wait() {
    rayon::current_num_threads();
}
