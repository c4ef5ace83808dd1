//! What the shared scenarios run on here: purloin's own names.

pub use purloin as api;

/// Starts the global pool with callers that wait.
pub fn make_callers_wait() {
    purloin::ThreadPoolBuilder::new().caller_works(false).build_global().unwrap();
}
