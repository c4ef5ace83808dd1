//! Making a failing program smaller.

use std::sync::Arc;

use crate::program::{Api, Flag, Kind, Node, Op, Pool, Program};

impl Program {
    /// Simplifies this program for as long as some simpler one `fails`.
    pub fn shrunk(mut self, api: Api, mut fails: impl FnMut(&Self) -> bool) -> Self {
        // After a success the search goes on from the same place, since what came before has passed.
        let (mut next, mut passed) = (0, 0);
        loop {
            let mut simpler: Vec<_> =
                self.neighbours().iter().map(|it| it.made_legal(api)).collect();
            simpler.retain(|other| other.bulk() < self.bulk());
            simpler.dedup();
            loop {
                if passed >= simpler.len() {
                    return self;
                }
                next %= simpler.len();
                if fails(&simpler[next]) {
                    (self, passed) = (simpler.swap_remove(next), 0);
                    break;
                }
                (next, passed) = (next + 1, passed + 1);
            }
        }
    }

    /// Falls with each step of shrinking, which therefore ends.
    fn bulk(&self) -> usize {
        let mut bulk = self.pools.iter().map(|pool| 10 + pool.bulk()).sum();
        for caller in &self.callers {
            caller.walk(&mut |node| {
                let op = usize::from(node.op != Op::Seq) + usize::from(plainer(node.op).is_some());
                bulk += 10 + op + node.n + node.pool.map_or(0, |pool| pool + 1);
            });
        }
        bulk
    }

    fn neighbours(&self) -> Vec<Self> {
        let mut all = Vec::new();
        for index in 0..self.callers.len() {
            let mut callers = self.callers.clone();
            callers.remove(index);
            all.push(Self { callers, ..self.clone() });
        }
        for index in (0..self.pools.len()).rev().filter(|_| self.pools.len() > 1) {
            let mut pools = self.pools.clone();
            pools.remove(index);
            let callers = self.callers.iter().map(|caller| caller.without_pool(index)).collect();
            all.push(Self { pools, callers });
        }
        for (index, caller) in self.callers.iter().enumerate() {
            for children in forests(&caller.children) {
                let mut program = self.clone();
                Arc::make_mut(&mut program.callers[index]).children = children;
                all.push(program);
            }
        }
        for (index, pool) in self.pools.iter().enumerate() {
            for simpler in pool.neighbours() {
                let mut program = self.clone();
                program.pools[index] = simpler;
                all.push(program);
            }
        }
        all
    }
}

impl Pool {
    fn bulk(mut self) -> usize {
        let switches = self.switches().into_iter().filter(|(on, _)| **on).count();
        self.threads + usize::from(self.kind != Kind::Plain) + switches
    }

    fn neighbours(self) -> Vec<Self> {
        let mut all = vec![self; 5];
        all.iter_mut().enumerate().for_each(|(index, pool)| *pool.switches()[index].0 = false);
        all.push(Self { kind: Kind::Plain, ..self });
        all.extend((1..self.threads).map(|threads| Self { threads, ..self }));
        all
    }
}

impl Node {
    fn without_pool(&self, gone: usize) -> Arc<Self> {
        let pool = self.pool.map(|pool| {
            if pool > gone {
                pool - 1
            } else if pool == gone {
                0
            } else {
                pool
            }
        });
        let children = self.children.iter().map(|child| child.without_pool(gone)).collect();
        Arc::new(Self { pool, children, ..*self })
    }

    /// The same step with one detail made plainer.
    fn variants(&self) -> Vec<Self> {
        let mut all = Vec::from_iter(plainer(self.op).map(|op| Self { op, ..self.clone() }));
        all.extend(self.pool.map(|_| Self { pool: None, ..self.clone() }));
        let least = usize::from(self.op.is(Flag::Times));
        let smaller =
            [least, self.n / 2].into_iter().chain((self.n < 8).then(|| self.n.saturating_sub(1)));
        all.extend(smaller.map(|n| Self { n, ..self.clone() }));
        all
    }
}

/// Each list that differs from `nodes` in one step, the largest cuts first.
fn forests(nodes: &[Arc<Node>]) -> Vec<Vec<Arc<Node>>> {
    let mut all = Vec::new();
    for (index, node) in nodes.iter().enumerate() {
        let mut put =
            |new: &[Arc<Node>]| all.push([&nodes[..index], new, &nodes[index + 1..]].concat());
        put(&[]);
        put(&node.children);
        if !node.children.is_empty() {
            put(&[Arc::new(Node { op: Op::Pause, pool: None, n: 0, children: Vec::new() })]);
        }
        for children in forests(&node.children) {
            put(&[Arc::new(Node { children, ..**node })]);
        }
        node.variants().into_iter().for_each(|variant| put(&[Arc::new(variant)]));
    }
    all
}

/// The plainest operation of the same kind.
fn plainer(op: Op) -> Option<Op> {
    Some(match op {
        Op::JoinContext | Op::JoinLazy => Op::Join,
        Op::ScopeFifo | Op::InPlace | Op::InPlaceFifo => Op::Scope,
        Op::ForkAll | Op::ForkTree | Op::NestedTree => Op::Fork,
        Op::Collect
        | Op::Find
        | Op::Stream
        | Op::Narrow
        | Op::Ordered
        | Op::Fed
        | Op::ByKey
        | Op::TryScope => Op::ForEach,
        Op::Run => Op::Install,
        Op::SpawnFifo
        | Op::SpawnUrgent
        | Op::TrySpawn
        | Op::SpawnAll
        | Op::SpawnFuture
        | Op::Tree
        | Op::Respawn => Op::Spawn,
        Op::TaskUrgent
        | Op::TryTask
        | Op::Await
        | Op::Future
        | Op::Relay
        | Op::Cancel
        | Op::CancelFuture
        | Op::Chain => Op::Task,
        Op::Once => Op::Lock,
        Op::HoldScope => Op::Hold,
        Op::AskBlocking | Op::AskScope => Op::Ask,
        _ => return None,
    })
}
