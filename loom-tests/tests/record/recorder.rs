//! Turns the steps that purloin reports into lines of text.
//!
//! A line is `thread;what;numbers`. The first line of an execution says how it starts.
//!
//! loom also makes executions in which a load returns an old value. The proofs do not cover memory
//! that weak, so such an execution is recorded only up to that load.

use std::cell::RefCell;
use std::collections::HashMap;
use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::PathBuf;

use loom::thread::{self, ThreadId};

use crate::sync::steps::{Step, listen};
use crate::tree::Tree;

/// The execution under way.
#[derive(Default)]
struct Execution {
    lines: Vec<String>,
    /// The number that each of loom's threads has in the proof's machine.
    threads: HashMap<ThreadId, usize>,
    /// The latest value of each atomic.
    values: HashMap<u64, u64>,
    is_over: bool,
}

thread_local! {
    static EXECUTION: RefCell<Execution> = RefCell::default();
    static TREE: RefCell<Tree> = RefCell::default();
}

/// Runs the searches, and writes the executions that they record to a file of this name.
pub fn record(name: &str, searches: impl FnOnce()) {
    let Some(folder) = std::env::var_os("PURLOIN_RECORD") else { return };
    searches();
    let mut file = BufWriter::new(File::create(PathBuf::from(folder).join(name)).unwrap());
    TREE.take().write(&mut file).unwrap();
    file.flush().unwrap();
}

/// Begins an execution. `translate` is given each step, and calls [`say`].
pub fn begin(start: &[u64], translate: impl FnMut(&Step<'_>) + 'static) {
    EXECUTION.take();
    say("start", start);
    let translate = RefCell::new(translate);
    listen(move |step| {
        // A model has a fence in the place of each barrier, which is reported next.
        let is_stand_in = step.taken_at.file().ends_with("barrier/mod.rs");
        if !is_stand_in && EXECUTION.with_borrow_mut(|execution| execution.follow(step)) {
            translate.borrow_mut()(step);
        }
    });
}

/// Ends the execution. Nothing is recorded until the next begins.
pub fn end() {
    TREE.with_borrow_mut(|tree| tree.insert(&take_lines()));
}

/// As `end`, for a search with more executions than there is time to replay. This one is kept only
/// if some thread has three lines in a row that no thread has had before.
pub fn end_sampled() {
    TREE.with_borrow_mut(|tree| tree.insert_if_novel(&take_lines()));
}

fn take_lines() -> Vec<String> {
    EXECUTION.with_borrow_mut(|execution| {
        execution.is_over = true;
        std::mem::take(&mut execution.lines)
    })
}

/// Gives the calling thread its number, until it is given another.
pub fn act_as(number: usize) {
    EXECUTION.with_borrow_mut(|execution| execution.threads.insert(thread::current().id(), number));
}

/// The calling thread's number.
pub fn acting_as() -> usize {
    let me = thread::current().id();
    EXECUTION.with_borrow(|execution| execution.threads.get(&me).copied().unwrap_or(0))
}

/// The calling thread's place among those that have asked for one, counted from 0.
pub fn arrival(threads: &RefCell<Vec<ThreadId>>) -> usize {
    let (mut threads, me) = (threads.borrow_mut(), thread::current().id());
    if !threads.contains(&me) {
        threads.push(me);
    }
    threads.iter().position(|&thread| thread == me).unwrap()
}

/// Records a line for the calling thread.
pub fn say(what: &str, numbers: &[u64]) {
    let thread = acting_as();
    EXECUTION.with_borrow_mut(|execution| {
        if !execution.is_over {
            let numbers: Vec<_> = numbers.iter().map(u64::to_string).collect();
            execution.lines.push(format!("{thread};{what};{}", numbers.join(" ")));
        }
    });
}

/// Describes a step as its operation, the name of its atomic, and its orderings.
pub fn describe(step: &Step<'_>, atomic: &str) -> String {
    let mut words = String::from(match step.what {
        "compare_exchange" => "cas",
        "compare_exchange_weak" => "weak cas",
        other => other,
    });
    if step.atomic.is_some() {
        words += &format!(" {atomic}");
    }
    for ordering in step.orderings {
        words += &format!(" {ordering:?}");
    }
    words
}

impl Execution {
    /// Keeps track of what a step wrote. Returns whether the step is to be recorded.
    fn follow(&mut self, step: &Step<'_>) -> bool {
        if let (false, Some(atomic)) = (self.is_over, step.atomic) {
            let latest = self.values.entry(atomic.number).or_default();
            match (step.what, step.values) {
                ("load", &[seen]) if seen != *latest => {
                    self.is_over = true;
                    loom::skip_branch();
                }
                ("load" | "peek", _) | (_, [_, _, _, 0]) => {}
                ("new" | "store" | "swap", &[new, ..]) | (_, &[_, new, _, _]) => *latest = new,
                ("fetch_add", &[operand, old]) => *latest = old.wrapping_add(operand),
                ("fetch_sub", &[operand, old]) => *latest = old.wrapping_sub(operand),
                ("fetch_and", &[operand, old]) => *latest = old & operand,
                ("fetch_or", &[operand, old]) => *latest = old | operand,
                ("fetch_xor", &[operand, old]) => *latest = old ^ operand,
                (other, _) => panic!("the recorder does not know {other}"),
            }
        }
        !self.is_over
    }
}
