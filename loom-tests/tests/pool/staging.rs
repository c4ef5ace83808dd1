//! Acting in the middle of one of the scheduler's steps, where a race would otherwise need more
//! preemptions than a search can afford.

use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use loom::thread::{self, ThreadId};

use crate::props::Gate;

struct Cue {
    thread: ThreadId,
    path: &'static str,
    action: Box<dyn FnOnce()>,
}

// loom runs all of a model's threads on one of the system's.
thread_local!(static CUES: RefCell<Vec<Cue>> = const { RefCell::new(Vec::new()) });

/// Forgets what the last execution left.
pub fn clear() {
    CUES.take();
}

/// Makes the calling thread run `action` the next time that it takes this path.
pub fn on_reaching(path: &'static str, action: impl FnOnce() + 'static) {
    let cue = Cue { thread: thread::current().id(), path, action: Box::new(action) };
    CUES.with_borrow_mut(|cues| cues.push(cue));
    purloin::model::observe(|path| {
        let is_due = |cue: &Cue| cue.path == path && cue.thread == thread::current().id();
        let due = CUES.with_borrow_mut(|cues| Some(cues.remove(cues.iter().position(is_due)?)));
        due.into_iter().for_each(|cue| (cue.action)());
    });
}

/// Holds one thread still, as a preemption would.
#[derive(Clone, Default)]
pub struct Pause {
    has_begun: Gate,
    is_over: Gate,
}

impl Pause {
    /// The calling thread will stop the next time that it takes this path.
    pub fn at(&self, path: &'static str) {
        let this = self.clone();
        on_reaching(path, move || {
            this.has_begun.open();
            this.is_over.wait();
        });
    }

    /// Blocks until that thread has stopped.
    pub fn wait(&self) {
        self.has_begun.wait();
    }

    pub fn resume(&self) {
        self.is_over.open();
    }
}

/// As a [`Gate`], but it orders no memory, since loom does not see it.
#[derive(Clone, Default)]
pub struct Nudge(Arc<AtomicBool>);

impl Nudge {
    pub fn give(&self) {
        self.0.store(true, Relaxed);
    }

    pub fn wait(&self) {
        while !self.0.load(Relaxed) {
            thread::yield_now();
        }
    }
}
