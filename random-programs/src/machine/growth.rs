//! The steps whose use of memory depends on the order in which jobs start.

use std::ops::Range;
use std::sync::Arc;

use random_programs::{Node, Op};

use super::peaks::HELD;
use super::scopes::spawn_into;
use super::{Frame, Outcome, Part, Scopes, call, catch};
use crate::api;

impl Frame {
    pub(super) fn hold(self: &Arc<Self>, node: &Node, scopes: Scopes<'_>) -> Outcome {
        HELD.add(1);
        let outcome = self.all(&node.children, scopes);
        if node.op == Op::HoldScope {
            let free = |_: &Arc<Frame>, _: Scopes<'_>| {
                HELD.remove_one();
                Ok(())
            };
            spawn_into(scopes, node.n, false, Box::new(free));
        } else {
            let debt = Arc::new(self.detached(self.place.target(node.pool))).debt();
            call!(self, node, spawn(move || debt.pay_with(|| HELD.remove_one())));
        }
        outcome
    }

    pub(super) fn split(self: &Arc<Self>, node: &Node, scopes: Scopes<'_>) -> Outcome {
        let (frame, parts) = (self.inner(node), Part::many(node.n));
        let leaf =
            |index: usize| _ = parts[index].run(&frame, || frame.all(&node.children, scopes));
        let result = catch(|| halve(0..node.n, &leaf));
        Part::check(&parts, node.n, node.op, result.map(|()| Vec::new()))
    }

    /// Spawns the root of a `Tree` or a `Respawn`, which has `jobs` jobs in all.
    pub(super) fn grow(self: &Arc<Self>, node: &Arc<Node>, jobs: usize) {
        if jobs == 0 {
            return;
        }
        let (debt, own) =
            (Arc::new(self.detached(self.place.target(node.pool))).debt(), node.clone());
        let job = move || {
            let rest = jobs - 1;
            let beside = if own.op == Op::Tree { rest / 2 } else { 0 };
            debt.frame.grow(&own, beside);
            debt.frame.grow(&own, rest - beside);
            debt.pay(if rest == 0 { &own.children } else { &[] });
        };
        call!(self, node, spawn(job));
    }
}

/// Spawns the root of a `ForkTree` or a `NestedTree`, which has `tasks` tasks in all.
pub(super) fn grow_in_scope(node: &Arc<Node>, tasks: usize, scopes: Scopes<'_>) {
    if tasks == 0 {
        return;
    }
    let (node, rest) = (node.clone(), tasks - 1);
    let task = move |frame: &Arc<Frame>, scopes: Scopes<'_>| {
        if rest == 0 {
            return frame.all(&node.children, scopes);
        }
        let spawn_both = || {
            grow_in_scope(&node, rest / 2, scopes);
            grow_in_scope(&node, rest - rest / 2, scopes);
        };
        if node.op == Op::NestedTree {
            api::scope(|_| spawn_both());
        } else {
            spawn_both();
        }
        Ok(())
    };
    spawn_into(scopes, 0, false, Box::new(task));
}

/// Calls `leaf` with each index, through a recursion of joins. There is always at least one join.
fn halve(indices: Range<usize>, leaf: &(dyn Fn(usize) + Sync)) {
    let visit = |half: Range<usize>| match half.len() {
        0 => {}
        1 => leaf(half.start),
        _ => halve(half, leaf),
    };
    let middle = indices.start + indices.len() / 2;
    api::join(|| visit(indices.start..middle), || visit(middle..indices.end));
}
