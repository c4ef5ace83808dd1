//! The steps for `try_scope`, `for_each_fed`, `reduce_by_key`, `yield_urgent` and `dump`.

use std::sync::atomic::{AtomicU8, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex};

use purloin::prelude::*;
use purloin::{TryScope, is_cancelled};
use random_programs::{Node, Op};

use crate::machine::{Frame, Outcome, Part, Scopes, call, catch, fault, jobs_started, resume};
use crate::world::thread::{self, ThreadId};

/// Counts the values that a call owns. Whatever panics, it must drop each one once.
#[derive(Default)]
struct Items(AtomicUsize);

struct Item<'a> {
    index: usize,
    items: &'a Items,
}

impl Items {
    fn make(&self, index: usize) -> Item<'_> {
        self.0.fetch_add(1, SeqCst);
        Item { index, items: self }
    }

    fn check(&self, op: Op) {
        if self.0.load(SeqCst) != 0 {
            fault("lost", format_args!("`{}` returned without dropping an item", op.name()));
        }
    }
}

impl Drop for Item<'_> {
    fn drop(&mut self) {
        if self.items.0.fetch_sub(1, SeqCst) == 0 {
            fault("twice", "an item was dropped twice");
        }
    }
}

/// The items form two binary trees. Each pushes one child before its work, and the other after.
pub fn fed(count: usize, work: &(dyn Fn(usize) -> u64 + Sync)) -> Vec<u64> {
    let (items, values) = (Items::default(), Mutex::new(vec![0; count]));
    let make = |index: usize| (index < count).then(|| items.make(index));
    let outcome = catch(|| {
        purloin::for_each_fed((0..2).filter_map(make), |item, feed| {
            make(2 * item.index + 2).into_iter().for_each(|child| feed.push(child));
            let value = work(item.index);
            values.lock().unwrap()[item.index] = value;
            make(2 * item.index + 3).into_iter().for_each(|child| feed.push(child));
        });
    });
    items.check(Op::Fed);
    resume(outcome);
    values.into_inner().unwrap()
}

/// Gathers each key's items in a list, which must be in the order of the input.
pub fn by_key(count: usize, work: &(dyn Fn(usize) -> u64 + Sync)) -> Vec<u64> {
    let (items, keys) = (Items::default(), count.isqrt() + count % 2);
    let outcome = catch(|| {
        let pair = |index: usize| (index % keys, vec![(items.make(index), work(index))]);
        let lists = (0..count).into_par_iter().map(pair).reduce_by_key(|mut left, right| {
            left.extend(right);
            left
        });
        let mut values = vec![0; count];
        for (key, list) in lists {
            if !list.iter().map(|(item, _)| item.index).eq((key..count).step_by(keys)) {
                fault("result", format_args!("`by_key` gave the wrong items for key {key}"));
            }
            list.iter().for_each(|(item, value)| values[item.index] = *value);
        }
        values
    });
    items.check(Op::ByKey);
    resume(outcome)
}

pub fn yield_urgent() {
    let (before, has_run) = (jobs_started(), purloin::yield_urgent());
    if has_run != (jobs_started() > before) {
        fault("result", format_args!("`yield_urgent` gave {has_run}"));
    }
}

pub fn dump(frame: &Frame, node: &Node) {
    let text = call!(frame, node, dump()).to_string();
    if !text.contains("worker 0") {
        fault("result", format_args!("a dump lacks the first worker: {text:?}"));
    }
}

/// The books of one `try_scope`. The body counts as the task after the last.
struct Attempt<'a> {
    frame: Arc<Frame>,
    node: &'a Node,
    scopes: Scopes<'a>,
    parts: Vec<Part>,
    items: &'a Items,
    /// What `is_cancelled` must say, if only this scope can make it true.
    stage: Option<Arc<AtomicU8>>,
    /// The threads that have returned an error.
    failed_threads: Mutex<Vec<ThreadId>>,
    /// The errors of tasks that had not seen the scope stop. The result is one of these.
    early_errors: Mutex<Vec<usize>>,
}

impl<'a> Attempt<'a> {
    fn fails(&self, index: usize) -> bool {
        match self.node.n % 3 {
            0 => false,
            1 => (self.node.n / 2..self.node.n).contains(&index),
            _ => index % 2 == 1 || index == self.node.n,
        }
    }

    fn has_failed_here(&self) -> bool {
        let thread = thread::current().id();
        self.failed_threads.lock().unwrap().contains(&thread)
    }

    fn spawn(&'a self, scope: &TryScope<'a, Item<'a>>, index: usize) {
        let item = self.items.make(index);
        scope.spawn(move |scope| {
            let item = item;
            if self.has_failed_here() {
                fault("cancel", "a task of `try_scope` started after an error");
            }
            // The body spawns the even tasks, and each of those the next.
            if index.is_multiple_of(2) && index + 1 < self.node.n {
                self.spawn(scope, index + 1);
            }
            self.parts[index].run(&self.frame, || self.frame.all(&self.node.children, self.scopes));
            self.end(scope, item)
        });
    }

    fn end(&self, scope: &TryScope<'a, Item<'a>>, item: Item<'a>) -> Result<(), Item<'a>> {
        let is_stopped = is_cancelled();
        if !is_stopped && self.has_failed_here() {
            fault("cancel", "`is_cancelled` is false after an error in `try_scope`");
        }
        let is_late = is_stopped && self.stage.is_some();
        if let Some(stage) = self.stage.as_ref().filter(|_| is_stopped) {
            if stage.swap(2, SeqCst) == 0 {
                fault("cancel", "a `try_scope` stopped without an error");
            }
            let unrun = self.items.make(item.index);
            scope.spawn(move |_| {
                drop(unrun);
                fault("cancel", "a task ran in a `try_scope` that had stopped")
            });
        }
        if !self.fails(item.index) {
            return Ok(());
        }
        self.stage.iter().for_each(|stage| _ = stage.fetch_max(1, SeqCst));
        if !is_late {
            self.early_errors.lock().unwrap().push(item.index);
        }
        let thread = thread::current().id();
        self.failed_threads.lock().unwrap().push(thread);
        Err(item)
    }
}

pub fn try_scope(opener: &Arc<Frame>, node: &Node, scopes: Scopes<'_>) -> Outcome {
    let mut frame = opener.awaited(opener.place.target(node.pool));
    let stage = frame.task.cancel.is_none().then(Arc::<AtomicU8>::default);
    if stage.is_some() {
        frame.task.cancel = stage.clone();
    } else if !node.n.is_multiple_of(3) {
        // Either the work around it or an error may stop it, so neither answer is wrong.
        frame.task.cancel = Some(Arc::new(AtomicU8::new(1)));
    }
    let items = Items::default();
    let attempt = Attempt {
        frame: Arc::new(frame),
        node,
        scopes,
        parts: Part::many(node.n),
        items: &items,
        stage,
        failed_threads: Mutex::default(),
        early_errors: Mutex::default(),
    };
    let result = catch(|| {
        let result = call!(
            opener,
            node,
            try_scope(|scope| {
                (0..node.n).step_by(2).for_each(|index| attempt.spawn(scope, index));
                attempt.end(scope, items.make(node.n))
            })
        );
        result.err().map(|error| error.index)
    });
    items.check(node.op);
    let errors = attempt.early_errors.lock().unwrap().clone();
    if let Ok(error) = &result
        && !error.map_or(errors.is_empty(), |error| errors.contains(&error))
    {
        fault("result", format_args!("`try_scope` gave {error:?}, for the errors {errors:?}"));
    }
    let needed = if errors.is_empty() { node.n } else { 0 };
    Part::check(&attempt.parts, needed, node.op, result.map(|_| Vec::new()))
}
