//! Random programs, and the rules that keep them from deadlocking by their own fault.

use std::sync::Arc;

use proptest::prelude::*;

pub const POOLS: usize = 2;
pub const LOCKS: usize = 2;
/// Loops and broadcasts multiply. No node runs more often than this in one call of a program.
const MOST_RUNS: usize = 300;

/// A step and the programs inside it. Its value mixes theirs, and it panics if one of them does.
#[derive(Clone, Debug)]
pub struct Node {
    pub id: usize,
    pub step: Step,
    pub children: Vec<Arc<Node>>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Step {
    /// Gives the processor away, so that others get to steal.
    Pause,
    Panic,
    /// Lets the scheduler run any job.
    Yield,
    /// Runs its children in turn. So does every step below that says nothing else.
    Sequence,
    /// Turns a panic into a value.
    Catch,
    /// Runs its first child beside the rest. A lazy one catches the first child's panic.
    Join {
        lazy: bool,
    },
    /// Runs its children this many times in parallel.
    Loop(usize),
    /// Opens a scope, in the current pool or a given one, and adds its tasks' values to its own.
    Scope {
        fifo: bool,
        pool: Option<usize>,
    },
    /// Makes its children a task of an enclosing scope, this many levels out, maybe on each thread.
    Task {
        level: usize,
        everywhere: bool,
    },
    Detach {
        fifo: bool,
    },
    Broadcast,
    Call {
        pool: usize,
        install: bool,
    },
    Lock(usize),
}

/// Mixes values so that their order matters.
pub fn mix(value: u64, next: u64) -> u64 {
    (value.rotate_left(17) ^ next).wrapping_mul(0x9E37_79B9_7F4A_7C15)
}

/// Any tree of steps. It needs [`Node::made_legal`].
pub fn any_tree() -> impl Strategy<Value = Node> {
    let flag = any::<bool>;
    let leaf = prop_oneof![
        10 => Just(Step::Pause), 4 => Just(Step::Sequence), 1 => Just(Step::Panic), 1 => Just(Step::Yield)
    ];
    let inner = prop_oneof![
        2 => Just(Step::Catch),
        5 => prop::bool::weighted(0.2).prop_map(|lazy| Step::Join { lazy }),
        3 => (2..6usize).prop_map(Step::Loop),
        5 => (flag(), prop::option::weighted(0.2, 0..POOLS)).prop_map(|(fifo, pool)| Step::Scope { fifo, pool }),
        6 => (0..4usize, prop::bool::weighted(0.1)).prop_map(|(level, everywhere)| Step::Task { level, everywhere }),
        1 => flag().prop_map(|fifo| Step::Detach { fifo }),
        1 => Just(Step::Broadcast),
        2 => (0..POOLS, flag()).prop_map(|(pool, install)| Step::Call { pool, install }),
        3 => Just(Step::Lock(0)),
    ];
    let mut tree = leaf.prop_map(|step| Node { id: 0, step, children: Vec::new() }).boxed();
    let leaf = tree.clone();
    for _ in 0..7 {
        let child = prop_oneof![1 => leaf.clone(), 3 => tree].prop_map(Arc::new);
        let parts = (inner.clone(), prop::collection::vec(child, 1..4));
        tree = parts.prop_map(|(step, children)| Node { id: 0, step, children }).boxed();
    }
    tree
}

/// What code at some point of a program may do.
///
/// Any waiter serves broadcasts, and one that waits on another pool or yields runs strangers' jobs.
/// So in a program with locks, code under a lock or in a broadcast only forks and spawns, and a
/// broadcast takes no lock.
#[derive(Clone, Copy)]
struct Rights {
    /// The next lock in the order of locking, or `LOCKS` for none.
    next_lock: usize,
    only_forks: bool,
}

struct Legaliser {
    has_locks: bool,
    most_threads: usize,
    nodes: usize,
}

impl Node {
    /// Numbers the nodes, and makes a `Sequence` of each step that is not allowed where it stands.
    /// Returns the number of nodes too.
    pub fn made_legal(&self, has_locks: bool, most_threads: usize) -> (Arc<Node>, usize) {
        let mut legaliser = Legaliser { has_locks, most_threads, nodes: 0 };
        (legaliser.visit(self, legaliser.fresh_rights(), &[], 1), legaliser.nodes)
    }
}

impl Legaliser {
    fn fresh_rights(&self) -> Rights {
        Rights { next_lock: if self.has_locks { 0 } else { LOCKS }, only_forks: false }
    }

    /// `scopes` has the rights of the enclosing scopes, outermost first. A task gets its scope's.
    fn visit(
        &mut self,
        node: &Node,
        mut rights: Rights,
        scopes: &[Rights],
        mut runs: usize,
    ) -> Arc<Node> {
        let in_broadcast = Rights { next_lock: LOCKS, only_forks: self.has_locks };
        let fits = |times: usize| runs * times <= MOST_RUNS;
        let (mut step, mut scopes) = (node.step, scopes.to_vec());
        match &mut step {
            Step::Yield | Step::Call { .. } | Step::Broadcast if rights.only_forks => {
                step = Step::Sequence
            }
            Step::Loop(times) if fits(*times) => runs *= *times,
            Step::Broadcast if fits(self.most_threads) => {
                (rights, runs) = (in_broadcast, runs * self.most_threads)
            }
            Step::Lock(lock) if rights.next_lock < LOCKS => {
                *lock = rights.next_lock;
                rights = Rights { next_lock: *lock + 1, only_forks: true };
            }
            Step::Scope { pool, .. } => {
                *pool = pool.filter(|_| !rights.only_forks);
                scopes.push(rights);
            }
            Step::Task { level, everywhere } if !scopes.is_empty() => {
                *level %= scopes.len();
                scopes.truncate(scopes.len() - *level);
                rights = scopes[scopes.len() - 1];
                *everywhere &= !rights.only_forks && fits(self.most_threads);
                if *everywhere {
                    (rights, runs) = (in_broadcast, runs * self.most_threads);
                }
            }
            Step::Detach { .. } => (rights, scopes) = (self.fresh_rights(), Vec::new()),
            Step::Loop(_) | Step::Broadcast | Step::Lock(_) | Step::Task { .. } => {
                step = Step::Sequence
            }
            _ => {}
        }
        let children =
            node.children.iter().map(|child| self.visit(child, rights, &scopes, runs)).collect();
        self.nodes += 1;
        Arc::new(Node { id: self.nodes - 1, step, children })
    }
}
