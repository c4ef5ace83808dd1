//! What a program means: running it on one thread, with no scheduler.

use std::sync::Arc;

use crate::program::{Node, POOLS, Step, mix};

/// A value, or `None` for a panic.
pub type Outcome = Option<u64>;

struct OpenScope {
    pool: usize,
    /// The sum of its tasks so far.
    sum: Outcome,
}

fn add(a: Outcome, b: Outcome) -> Outcome {
    Some(a?.wrapping_add(b?))
}

pub struct Serial {
    /// How often each node has run.
    pub runs: Vec<usize>,
    threads: [usize; POOLS],
    scopes: Vec<OpenScope>,
}

impl Serial {
    pub fn new(nodes: usize, threads: [usize; POOLS]) -> Self {
        Self { runs: vec![0; nodes], threads, scopes: Vec::new() }
    }

    pub fn run(&mut self, node: &Node, pool: usize) -> Outcome {
        self.runs[node.id] += 1;
        let children = &node.children[..];
        let value = match node.step {
            Step::Panic => None,
            Step::Pause | Step::Yield | Step::Sequence | Step::Lock(_) => {
                self.in_turn(children, pool)
            }
            Step::Catch => self.in_turn(children, pool).or(Some(0)),
            Step::Join { lazy } => {
                let first = self.run(&children[0], pool).or(lazy.then_some(0));
                let rest = self.in_turn(&children[1..], pool);
                Some(mix(first?, rest?))
            }
            Step::Loop(times) => self.repeat(times, children, pool),
            Step::Broadcast => self.repeat(self.threads[pool], children, pool),
            Step::Call { pool, .. } => self.in_turn(children, pool),
            Step::Scope { pool: given, .. } => {
                self.scopes.push(OpenScope { pool: given.unwrap_or(pool), sum: Some(0) });
                let body = self.in_turn(children, pool);
                add(body, self.scopes.pop().unwrap().sum)
            }
            Step::Task { level, everywhere } => {
                let inner = self.scopes.split_off(self.scopes.len() - level);
                let (index, pool) = (self.scopes.len() - 1, self.scopes.last().unwrap().pool);
                let tasks =
                    self.repeat(if everywhere { self.threads[pool] } else { 1 }, children, pool);
                self.scopes[index].sum = add(self.scopes[index].sum, tasks);
                self.scopes.extend(inner);
                Some(0)
            }
            Step::Detach { .. } => {
                self.in_turn(children, pool);
                Some(0)
            }
        };
        Some(mix(node.id as u64 + 1, value?))
    }

    /// Stops at the first panic.
    fn in_turn(&mut self, nodes: &[Arc<Node>], pool: usize) -> Outcome {
        nodes.iter().try_fold(0, |value, node| Some(mix(value, self.run(node, pool)?)))
    }

    /// Does not stop at a panic.
    fn repeat(&mut self, times: usize, nodes: &[Arc<Node>], pool: usize) -> Outcome {
        (0..times).map(|_| self.in_turn(nodes, pool)).fold(Some(0), add)
    }
}
