//! What the shared scenarios run on here: purloin's own names.

pub use purloin as api;

/// The values of `PURLOIN_WAITING` and `PURLOIN_CALLER` that make these names behave as rayon's.
pub const EXACT_RULE: &[&str] = &["any"];
pub const EXACT_CALLER: &[&str] = &["waits"];

/// Starts the global pool with callers that wait.
pub fn make_callers_wait() {
    purloin::ThreadPoolBuilder::new().caller_works(false).build_global().unwrap();
}
