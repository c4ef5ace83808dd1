//! Running a program on real pools.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

use purloin::{Scope, ScopeFifo, ThreadPool};

use crate::program::{LOCKS, Node, POOLS, Step, mix};
use crate::serial::Outcome;
use crate::support::{for_each, message, raise};

pub struct Machine {
    pub pools: [ThreadPool; POOLS],
    /// How often each node has run.
    pub runs: Vec<AtomicUsize>,
    locks: [Mutex<()>; LOCKS],
}

/// An enclosing scope, with its type and lifetime hidden.
pub struct Enclosing<'a> {
    /// Spawns the children of a `Task` node.
    spawn: &'a (dyn Fn(Arc<Node>) + Sync),
    outer: Scopes<'a>,
}

type Scopes<'a> = Option<&'a Enclosing<'a>>;

trait AnyScope<'s>: Sync {
    fn add(&self, everywhere: bool, task: impl Fn(&Self) + Send + Sync + 's);
}

impl<'s> AnyScope<'s> for Scope<'s> {
    fn add(&self, everywhere: bool, task: impl Fn(&Self) + Send + Sync + 's) {
        if everywhere { self.spawn_broadcast(move |s, _| task(s)) } else { self.spawn(task) }
    }
}

impl<'s> AnyScope<'s> for ScopeFifo<'s> {
    fn add(&self, everywhere: bool, task: impl Fn(&Self) + Send + Sync + 's) {
        if everywhere { self.spawn_broadcast(move |s, _| task(s)) } else { self.spawn_fifo(task) }
    }
}

/// Catches the program's own panics, and no others.
pub fn catch(code: impl FnOnce() -> u64) -> Outcome {
    let result = catch_unwind(AssertUnwindSafe(code));
    result.map_err(|payload| assert_eq!(message(&*payload), "planned")).ok()
}

impl Machine {
    pub fn new(nodes: usize, pools: [ThreadPool; POOLS]) -> Arc<Self> {
        let runs = (0..nodes).map(|_| AtomicUsize::new(0)).collect();
        Arc::new(Self { pools, runs, locks: Default::default() })
    }

    pub fn run(self: &Arc<Self>, node: &Arc<Node>, scopes: Scopes<'_>) -> u64 {
        self.runs[node.id].fetch_add(1, Relaxed);
        let children = || self.in_turn(&node.children, scopes);
        // What tasks and repeats add up to. Relaxed adds rely on the scheduler to publish them.
        let sum = AtomicU64::new(0);
        let add_children = || _ = sum.fetch_add(children(), Relaxed);
        let mut value = 0;
        match node.step {
            Step::Pause => std::thread::yield_now(),
            Step::Panic => raise("planned"),
            Step::Yield => yield_within_the_stack(),
            Step::Sequence => value = children(),
            Step::Catch => value = catch(children).unwrap_or(0),
            Step::Join { lazy } => value = self.join(lazy, &node.children, scopes),
            Step::Loop(times) => for_each(0..times, &|_| add_children()),
            Step::Broadcast => _ = purloin::broadcast(|_| add_children()),
            Step::Call { pool, install: true } => value = self.pools[pool].install(children),
            Step::Call { pool, install: false } => value = self.pools[pool].run(children),
            Step::Lock(lock) => {
                let _held = self.locks[lock].lock().unwrap_or_else(PoisonError::into_inner);
                value = children();
            }
            Step::Scope { fifo, pool } => {
                let body = |s: &_| self.in_scope(s, node, &sum, scopes);
                let fifo_body = |s: &_| self.in_scope(s, node, &sum, scopes);
                match (fifo, pool.map(|pool| &self.pools[pool])) {
                    (false, None) => purloin::scope(body),
                    (true, None) => purloin::scope_fifo(fifo_body),
                    (false, Some(pool)) => pool.in_place_scope(body),
                    (true, Some(pool)) => pool.in_place_scope_fifo(fifo_body),
                }
            }
            Step::Task { level, .. } => {
                let scope = std::iter::successors(scopes, |scope| scope.outer).nth(level).unwrap();
                (scope.spawn)(node.clone());
            }
            Step::Detach { fifo } => {
                let (machine, node) = (self.clone(), node.clone());
                let job = move || _ = machine.in_turn(&node.children, None);
                if fifo { purloin::spawn_fifo(job) } else { purloin::spawn(job) }
            }
        }
        mix(node.id as u64 + 1, value.wrapping_add(sum.into_inner()))
    }

    fn in_turn(self: &Arc<Self>, nodes: &[Arc<Node>], scopes: Scopes<'_>) -> u64 {
        nodes.iter().fold(0, |value, node| mix(value, self.run(node, scopes)))
    }

    fn join(self: &Arc<Self>, lazy: bool, nodes: &[Arc<Node>], scopes: Scopes<'_>) -> u64 {
        let (first, rest) = (|| self.run(&nodes[0], scopes), || self.in_turn(&nodes[1..], scopes));
        let (first, rest) = if lazy {
            purloin::join_lazy(|| catch(first).unwrap_or(0), rest)
        } else {
            purloin::join(first, rest)
        };
        mix(first, rest)
    }

    /// Runs the children of `node` as the body or a task of `scope`.
    fn in_scope<'s, S: AnyScope<'s>>(
        self: &'s Arc<Self>,
        scope: &S,
        node: &Node,
        sum: &'s AtomicU64,
        outer: Scopes<'s>,
    ) {
        let spawn = |task: Arc<Node>| {
            let everywhere = matches!(task.step, Step::Task { everywhere: true, .. });
            scope.add(everywhere, move |scope| self.in_scope(scope, &task, sum, outer));
        };
        let value = self.in_turn(&node.children, Some(&Enclosing { spawn: &spawn, outer }));
        sum.fetch_add(value, Relaxed);
    }
}

/// A yield runs any job on top of its own, and that job may yield too. A program that always did so
/// would nest as deep as its queues are long, under any scheduler.
fn yield_within_the_stack() {
    thread_local!(static NESTED: std::cell::Cell<u32> = const { std::cell::Cell::new(0) });
    let below = NESTED.replace(NESTED.get() + 1);
    if below < 8 {
        assert!(purloin::yield_now().is_some());
    }
    NESTED.set(below);
}
