//! Acting in the middle of one of the scheduler's steps, where a race would otherwise need more
//! preemptions than a search can afford.

use std::cell::RefCell;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, LazyLock};

use loom::thread::{self, ThreadId};

use crate::props::Gate;

struct Cue {
    /// `None` stands for any thread.
    thread: Option<ThreadId>,
    path: &'static str,
    action: Box<dyn FnOnce()>,
}

// loom runs all of a model's threads on one of the system's.
thread_local!(static CUES: RefCell<Vec<Cue>> = const { RefCell::new(Vec::new()) });

static PRINTS: LazyLock<bool> = LazyLock::new(|| std::env::var_os("PURLOIN_PATHS").is_some());

/// Starts an execution with no cues. With `PURLOIN_PATHS=1`, it prints each path that a thread takes.
pub fn clear() {
    CUES.take();
    if *PRINTS {
        println!("-- a new execution");
    }
    purloin::model::observe(|path| {
        let own = || thread::current().id();
        if *PRINTS
            && !std::thread::panicking()
            && !path.starts_with("reclaim")
            && !path.starts_with("arena")
        {
            println!("{:?} {path}", own());
        }
        let is_due = |cue: &Cue| cue.path == path && cue.thread.is_none_or(|it| it == own());
        let due = CUES.with_borrow_mut(|cues| Some(cues.remove(cues.iter().position(is_due)?)));
        due.into_iter().for_each(|cue| (cue.action)());
    });
}

/// Makes the calling thread run `action` the next time that it takes this path.
pub fn on_reaching(path: &'static str, action: impl FnOnce() + 'static) {
    add(Cue { thread: Some(thread::current().id()), path, action: Box::new(action) });
}

/// As `on_reaching`, for whichever thread takes the path next. The monitor runs no job, so only this
/// can stage it.
pub fn when_anybody_reaches(path: &'static str, action: impl FnOnce() + 'static) {
    add(Cue { thread: None, path, action: Box::new(action) });
}

fn add(cue: Cue) {
    CUES.with_borrow_mut(|cues| cues.push(cue));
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
        on_reaching(path, self.stop());
    }

    /// The next thread that takes this path will stop.
    pub fn anybody_at(&self, path: &'static str) {
        when_anybody_reaches(path, self.stop());
    }

    fn stop(&self) -> impl FnOnce() + use<> {
        let this = self.clone();
        move || {
            this.has_begun.open();
            this.is_over.wait();
        }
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
