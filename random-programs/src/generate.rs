//! Making a program from a seed.

use std::sync::Arc;

use fastrand::Rng;

use crate::program::{Api, Flag, Kind, Node, Op, Pool, Program};

/// How much a program may do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Size {
    /// For shuttle: every count is small, so that a schedule is cheap.
    Small,
    /// One count may be in the thousands, so that stacks and memory can grow.
    Large,
}

struct Generator {
    rng: Rng,
    api: Api,
    /// Each operation as often as its weight.
    bag: Vec<Op>,
    pools: usize,
    /// How many in a hundred steps name a pool.
    naming: u32,
    may_be_large: bool,
}

impl Program {
    /// Makes the program of a seed.
    ///
    /// Each uses only a random part of the operations, so that those few meet often.
    pub fn generate(seed: u64, api: Api, size: Size) -> Self {
        let mut rng = Rng::with_seed(seed);
        let pools = [1, 1, 2, 2, 2, 3, 3, 3, 4][rng.usize(..9)];
        let share = rng.u32(15..60);
        let mut bag = Vec::new();
        for &op in Op::ALL.iter().filter(|&&op| api.has(op)) {
            let is_in = match op {
                _ if op.is(Flag::Real) && size == Size::Small => continue,
                Op::Pause | Op::Fork => true,
                Op::Install | Op::Run if pools == 1 => false,
                Op::Join => rng.u32(..100) < 80,
                Op::Claim => bag.contains(&Op::Share),
                Op::TaskUrgent if bag.contains(&Op::YieldUrgent) => true,
                Op::Wait => bag.contains(&Op::Raise),
                _ => rng.u32(..100) < share,
            };
            // A plain thread matters more where it may wait for a pool.
            let weight = if op == Op::Thread && api == Api::Exact { 5 } else { op.weight() };
            bag.extend((0..weight).filter(|_| is_in).map(|_| op));
        }
        // One operation that has children is always in.
        bag.push(Op::Seq);

        // Peaks differ only in large programs.
        let one_in = if api == Api::Exact { 2 } else { 4 };
        let (naming, may_be_large) =
            (rng.u32(10..80), size == Size::Large && rng.u8(..one_in) == 0);
        let mut generator = Generator { rng, api, bag, pools, naming, may_be_large };
        let pools: Vec<_> = (0..pools).map(|_| generator.pool()).collect();
        let mut callers = Vec::new();
        for _ in 0..generator.rng.usize(1..=3) {
            callers.push(generator.caller(None));
        }
        for pool in (0..pools.len()).filter(|&pool| pools[pool].kind == Kind::Adopting) {
            callers.push(generator.caller(Some(pool)));
        }
        Self { pools, callers }.made_legal(api)
    }
}

impl Generator {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.rng.usize(..choices.len())]
    }

    fn pool(&mut self) -> Pool {
        use Kind::*;
        Pool {
            threads: self.pick(&[1, 1, 1, 2, 2, 2, 2, 2, 2, 3, 3, 3, 4, 6]),
            kind: self.pick(&[Plain, Plain, Plain, Plain, Named, Handler, Handler, Adopting]),
            any: self.rng.u8(..if self.bag.contains(&Op::Isolate) { 3 } else { 8 }) == 0,
            works: self.rng.u8(..3) > 0,
            bounded: self.rng.u8(..4) == 0,
            joined: self.rng.bool(),
            unguarded: self.api == Api::Exact && self.rng.bool(),
        }
    }

    fn caller(&mut self, pool: Option<usize>) -> Arc<Node> {
        let nodes = self.rng.usize(2..18);
        Arc::new(Node { op: Op::Seq, pool, n: 0, children: self.forest(nodes, false) })
    }

    /// Makes up to three trees, with this many steps in all.
    fn forest(&mut self, mut nodes: usize, in_scope: bool) -> Vec<Arc<Node>> {
        let mut trees = Vec::new();
        while nodes > 0 {
            let is_last = trees.len() == 2 || self.rng.u8(..4) == 0;
            let size = if is_last { nodes } else { self.rng.usize(1..=nodes) };
            trees.push(self.tree(size, in_scope));
            nodes -= size;
        }
        trees
    }

    fn large_count(&mut self, op: Op) -> usize {
        if self.api != Api::Exact || op == Op::Rounds {
            self.pick(&[1000, 2000, 5000])
        } else if matches!(op, Op::Tree | Op::ForkTree) {
            // A search that only now and then goes breadth first shows it only in a large tree.
            self.pick(&[1000, 15_000])
        } else {
            // The smaller counts pass a scheduler's own limits, and do not overflow rayon's stack.
            self.pick(&[70, 300, 1000, 2000, 5000])
        }
    }

    fn tree(&mut self, nodes: usize, in_scope: bool) -> Arc<Node> {
        let op = loop {
            let op = self.bag[self.rng.usize(..self.bag.len())];
            let lacks_scope = Op::FORKING.contains(&op) && !in_scope;
            if !(lacks_scope || nodes > 1 && op.is(Flag::Leaf)) {
                break op;
            }
        };
        let names_pool = matches!(op, Op::Install | Op::Run) || self.rng.u32(..100) < self.naming;
        let pool = (names_pool && self.pools > 1).then(|| self.rng.usize(1..self.pools));
        let n = if !op.is(Flag::Times) {
            self.pick(&[0, 0, 0, 1, 1, 2])
        } else if self.may_be_large && (op == Op::Rounds || self.rng.bool()) {
            self.may_be_large = false;
            self.large_count(op)
        } else {
            self.rng.usize(2..6)
        };
        let opens = Op::SCOPES.contains(&op);
        Arc::new(Node { op, pool, n, children: self.forest(nodes - 1, in_scope || opens) })
    }
}
