//! Raising and catching panics.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

/// Panics without calling the hook, so that an expected panic prints nothing.
pub fn raise(message: &'static str) {
    resume_unwind(Box::new(message));
}

/// The text that a panic carries.
pub fn message(payload: &(dyn Any + Send)) -> String {
    let literal = payload.downcast_ref::<&str>().map(|text| (*text).to_owned());
    literal.or_else(|| payload.downcast_ref::<String>().cloned()).expect("the payload is text")
}

/// Runs `code`, which must panic, and returns the message.
#[track_caller]
pub fn panic_of<R>(code: impl FnOnce() -> R) -> String {
    match catch_unwind(AssertUnwindSafe(code)) {
        Ok(_) => panic!("the call did not panic"),
        Err(payload) => message(&*payload),
    }
}

/// Panics with "bomb" when it is dropped.
pub struct Bomb;

impl Drop for Bomb {
    fn drop(&mut self) {
        raise("bomb");
    }
}
