//! One job of a call: it runs once, ends before the call does, and the call reports what it gave.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

use random_programs::Op;

use super::{Frame, PROGRESS, fault};

/// A value, or the program's own panic. Any other panic ends the process in its hook.
pub type Outcome<T = ()> = Result<T, Box<dyn Any + Send>>;

pub fn catch<T>(code: impl FnOnce() -> T) -> Outcome<T> {
    catch_unwind(AssertUnwindSafe(code))
}

pub fn resume<T>(outcome: Outcome<T>) -> T {
    outcome.unwrap_or_else(|payload| resume_unwind(payload))
}

const UNSTARTED: u64 = 0;
const RUNNING: u64 = 1;
const PANICKED: u64 = 2;

/// One of the states above, or the value that the job returned, which no other job does.
#[derive(Default)]
pub struct Part(AtomicU64);

impl Part {
    pub fn many(count: usize) -> Vec<Self> {
        (0..count).map(|_| Self::default()).collect()
    }

    /// The whole of a closure that is handed to the scheduler.
    pub fn run(&self, frame: &Arc<Frame>, body: impl FnOnce() -> Outcome) -> u64 {
        static NEXT_VALUE: AtomicU64 = AtomicU64::new(PANICKED + 1);
        if self.0.swap(RUNNING, SeqCst) != UNSTARTED {
            fault("twice", format_args!("a job of `{}` ran twice", frame.op.name()));
        }
        PROGRESS.fetch_add(1, SeqCst);
        let outcome = frame.as_job(body).map(|()| NEXT_VALUE.fetch_add(1, SeqCst));
        self.0.store(*outcome.as_ref().unwrap_or(&PANICKED), SeqCst);
        resume(outcome)
    }

    pub fn has_started(&self) -> bool {
        self.0.load(SeqCst) != UNSTARTED
    }

    /// Checks a call that has ended with `result`: either no values, or one for each part.
    ///
    /// `needed` of the parts must have run. The others may have been skipped.
    pub fn check(parts: &[Self], needed: usize, op: Op, result: Outcome<Vec<u64>>) -> Outcome {
        let states = Vec::from_iter(parts.iter().map(|part| part.0.load(SeqCst)));
        let name = op.name();
        if states.contains(&RUNNING) {
            fault("early", format_args!("`{name}` returned while one of its jobs was running"));
        }
        if states[..needed].contains(&UNSTARTED) {
            fault("lost", format_args!("`{name}` returned without running one of its jobs"));
        }
        let is_right = match &result {
            Ok(values) => !states.contains(&PANICKED) && (values.is_empty() || *values == states),
            Err(_) => states.contains(&PANICKED),
        };
        if !is_right {
            fault(
                "result",
                format_args!("`{name}` gave {:?} for {states:?}", result.as_ref().ok()),
            );
        }
        result.map(drop)
    }
}
