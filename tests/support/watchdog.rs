//! Turning a hang into a failure.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use super::knobs::knob;

pub fn time_limit() -> Duration {
    Duration::from_secs(knob("PURLOIN_TEST_TIMEOUT", 120))
}

/// The test harness names each test's thread after the test.
pub(super) fn test_name() -> String {
    thread::current().name().expect("this is a test's own thread").to_owned()
}

/// Runs `body` on a new thread, and fails if it panics or does not end.
pub fn watched(body: impl FnOnce() + Send + 'static) {
    let (running, ended) = mpsc::channel::<()>();
    let builder = thread::Builder::new().name(test_name()).stack_size(16 << 20);
    let thread = builder.spawn(move || {
        let _running = running;
        body();
    });
    let thread = thread.expect("the test's thread starts");
    let limit = time_limit();
    assert!(ended.recv_timeout(limit) != Err(RecvTimeoutError::Timeout), "hung for {limit:?}");
    thread.join().unwrap_or_else(|payload| std::panic::resume_unwind(payload));
}
