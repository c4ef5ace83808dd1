//! Executions of the stack, for `proofs/Proofs/Stack`.
//!
//! In a script `+` pushes, `-` pops, `a` takes all and `?` asks if it is empty.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::rc::Rc;

use loom::thread::{self, ThreadId};
use loom_tests::history::{Scripts, every_script};

use crate::recorder::{act_as, arrival, begin, describe, end, record, say};
use crate::search::Search;
use crate::stack::Stack;
use crate::sync::steps::Step;

/// Nodes are numbered by the pushes that make them, from 1.
#[derive(Default)]
struct Nodes {
    by_address: HashMap<u64, u64>,
    /// The node that each thread is pushing. Its address shows at the CAS.
    pushing: HashMap<ThreadId, u64>,
    retired: Vec<u64>,
}

impl Nodes {
    fn translate(&mut self, step: &Step<'_>) {
        let mut values = step.values.to_vec();
        let mut addresses = values.len();
        if let [_, new, _, _] = values[..] {
            addresses = 3;
            if let Some(node) = self.pushing.remove(&thread::current().id()) {
                self.by_address.insert(new, node);
            }
        }
        for address in &mut values[..addresses] {
            if *address != 0 {
                *address = self.by_address[address];
            }
        }
        if step.what == "retire" {
            self.retired.push(values[0]);
        }
        if step.what != "new" {
            say(&describe(step, "head"), &values);
        }
    }
}

fn run(scripts: &Scripts) {
    let nodes = Rc::new(RefCell::new(Nodes::default()));
    let (listener, caller) = (nodes.clone(), nodes.clone());
    begin(&[], move |step| listener.borrow_mut().translate(step));
    let stack = Rc::new(Stack::new());
    let (kept, threads, pushes) = (stack.clone(), RefCell::default(), Cell::new(0));
    _ = scripts.run(move |call| {
        act_as(arrival(&threads));
        match call {
            '+' => {
                let node = pushes.get() + 1;
                pushes.set(node);
                caller.borrow_mut().pushing.insert(thread::current().id(), node);
                say("call push", &[10 * node]);
                say("allocate", &[node]);
                stack.push(10 * node);
                say("return pushed", &[]);
            }
            '-' => {
                say("call pop", &[]);
                match stack.pop() {
                    Some(item) => say("return item", &[item]),
                    None => say("return empty", &[]),
                }
            }
            'a' => {
                say("call take_all", &[]);
                say("return items", &stack.take_all());
            }
            '?' => {
                say("call is_empty", &[]);
                say("return answer", &[stack.is_empty().into()]);
            }
            _ => panic!("{call:?} is no call of a stack"),
        }
    });
    // A model frees its retired nodes when the stack is dropped.
    for &node in &nodes.borrow().retired {
        say("free", &[node]);
    }
    end();
    drop(kept);
}

#[test]
fn stack() {
    record("stack", || {
        let mut cases = vec![Scripts::new("++", &["--+", "-"])];
        for setup in ["", "+", "++"] {
            for first in every_script("+-a", 1..=1) {
                for second in every_script("+-a?", 1..=1) {
                    cases.push(Scripts::new(setup, &[&first, &second]));
                }
            }
        }
        Search::every_race().each(cases, run);
        let cases = [Scripts::new("+", &["+", "-", "a"])];
        Search::plain().preemptions(2).each(cases, run);
    });
}
