//! The few rules for [`Api::Exact`](crate::Api::Exact), where rayon decides which programs count.
//!
//! Nothing here keeps a program from hanging. A step is taken out only if it lacks what it refers
//! to, such as a scope, or if it would make a run take too long.

use std::sync::Arc;

use crate::legal::{MOST_RUNS, fits};
use crate::program::{Api, FLAGS, Flag, LOCKS, Node, Op, Place, Program};

/// Where a step stands.
#[derive(Clone)]
struct Position {
    place: Place,
    /// How often the step runs.
    runs: usize,
    /// The pool of each enclosing scope, outermost first.
    scopes: Vec<Place>,
    is_in_feed: bool,
    /// Whether it is part of a detached job.
    is_detached: bool,
}

impl Position {
    /// The start of a detached job, which can reach none of the steps around it.
    fn apart(place: Place, runs: usize) -> Self {
        Self { place, runs, scopes: Vec::new(), is_in_feed: false, is_detached: true }
    }
}

impl Program {
    /// Makes a `Seq` of each of a caller's steps that cannot run where it stands.
    pub(crate) fn well_formed(&self, steps: &[Arc<Node>], place: Place) -> Vec<Arc<Node>> {
        self.well_formed_at(steps, &Position { is_detached: false, ..Position::apart(place, 1) })
    }

    fn well_formed_at(&self, steps: &[Arc<Node>], at: &Position) -> Vec<Arc<Node>> {
        let mut formed = Vec::new();
        for step in steps {
            let mut node = step.tidied(self.pools.len());
            if let Some(inside) = self.position_inside(&mut node, at) {
                node.children = self.well_formed_at(&node.children, &inside);
            } else {
                let children = self.well_formed_at(&step.children, at);
                node = Node { op: Op::Seq, pool: None, n: 0, children };
            }
            formed.push(Arc::new(node));
        }
        formed
    }

    /// Brings `node.n` into range, and says where the children stand. `None` if the step cannot run.
    fn position_inside(&self, node: &mut Node, at: &Position) -> Option<Position> {
        if !Api::Exact.has(node.op) {
            return None;
        }
        let target = at.place.target(node.pool);
        let is_rare = at.runs <= MOST_RUNS;
        let mut inside = at.clone();
        match node.op {
            Op::Pause | Op::Hear => {
                node.op = if at.is_in_feed { Op::Hear } else { Op::Pause };
                node.n = usize::from(node.n == 1 && is_rare && !at.is_in_feed);
            }
            Op::Sleep => node.n = if node.n == 2 && at.runs <= 2 { 2 } else { 0 },
            Op::Yield | Op::Poll => node.n %= 2,
            Op::Lock | Op::Once => node.n %= LOCKS,
            Op::Raise => node.n %= FLAGS,
            Op::Wait => node.n = self.raised_flag(node.n)?,
            // The job would wait for itself.
            Op::Outwait if at.is_detached => return None,
            Op::Meet => node.n = at.runs,
            Op::Sort | Op::Abandon if !is_rare => return None,
            Op::Install if node.pool.is_none() => return None,
            Op::Join
            | Op::JoinContext
            | Op::Install
            | Op::Broadcast
            | Op::ForEach
            | Op::Collect
            | Op::Find
            | Op::Stream
            | Op::Split => inside.place = target,
            Op::Scope | Op::ScopeFifo => {
                inside.place = target;
                inside.scopes.push(target);
            }
            Op::InPlace | Op::InPlaceFifo => inside.scopes.push(target),
            Op::Fork | Op::ForkAll => {
                node.n = node.n.checked_rem(at.scopes.len())?;
                inside.scopes.truncate(at.scopes.len() - node.n);
                inside.place = *inside.scopes.last()?;
                inside.is_in_feed = false;
            }
            Op::ForkTree | Op::NestedTree => {
                inside.place = *at.scopes.last()?;
                inside.is_in_feed = false;
            }
            Op::AskScope | Op::HoldScope => node.n = node.n.checked_rem(at.scopes.len())?,
            Op::Spawn | Op::SpawnFifo | Op::SpawnAll | Op::Tree | Op::Respawn => {
                inside = Position::apart(target, at.runs);
            }
            Op::Abandon => {
                node.n %= self.pools.len();
                inside = Position::apart(Place::Private(node.n), at.runs);
            }
            Op::Thread => inside.place = Place::Outside,
            Op::Feed | Op::Drain => {
                inside.scopes.clear();
                inside.is_in_feed |= node.op == Op::Feed;
            }
            _ => {}
        }
        if node.op.is(Flag::Times) {
            inside.runs *= node.n;
        }
        if Op::BROADCASTING.contains(&node.op) {
            inside.runs *= self.settings(inside.place).threads;
        }
        if fits(at.runs, inside.runs, true) { Some(inside) } else { None }
    }

    /// A flag that some step raises: `wanted`, if that is one.
    fn raised_flag(&self, wanted: usize) -> Option<usize> {
        let mut raised = Vec::new();
        for caller in &self.callers {
            caller.walk(&mut |node| {
                if node.op == Op::Raise {
                    raised.push(node.n % FLAGS);
                }
            });
        }
        if raised.contains(&wanted) { Some(wanted) } else { raised.first().copied() }
    }
}
