//! One thread's way through a part of a tree.

use crate::iter::engine::{Context, Spare};

/// Recursion is quicker than a list, and goes this deep before it starts afresh from the list.
const DEEPEST_CALL: u32 = 24;
const LARGEST_FRAME: usize = 256;

/// What is left of a walk, with the next node last. A flag says that a node's children are listed.
pub(super) type ToDo<S> = Vec<(S, bool)>;

/// The front of a walk. It ends early when the walk is not wanted, or can be shared and should be.
pub(super) struct Nodes<'a, S, B, const PARENTS_FIRST: bool> {
    pub(super) to_do: &'a mut ToDo<S>,
    pub(super) children_of: &'a B,
    /// While this has work, other threads need none of the walk.
    pub(super) spare: Spare<'a>,
    pub(super) context: &'a Context<'a>,
}

impl<S, I, B, const PARENTS_FIRST: bool> Nodes<'_, S, B, PARENTS_FIRST>
where
    I: IntoIterator<Item = S>,
    B: Fn(&S) -> I,
{
    #[inline]
    fn may_go_on(&self) -> bool {
        self.spare.has_work() && !self.context.is_done()
    }

    /// Folds a subtree, parents last. An error is a pause: the nodes that are left are then listed, next one first.
    #[inline(always)]
    fn descend<A>(
        &mut self,
        node: S,
        depth: u32,
        sum: A,
        op: &mut impl FnMut(A, S) -> A,
    ) -> Result<A, A> {
        let children = (self.children_of)(&node).into_iter();
        if children.size_hint().1 == Some(0) {
            drop(children);
            return Ok(op(sum, node));
        }
        match self.each(children, depth + 1, sum, op) {
            Ok(sum) => Ok(op(sum, node)),
            Err(sum) => {
                self.to_do.push((node, true));
                Err(sum)
            }
        }
    }

    fn each<A>(
        &mut self,
        mut nodes: I::IntoIter,
        depth: u32,
        mut sum: A,
        op: &mut impl FnMut(A, S) -> A,
    ) -> Result<A, A> {
        loop {
            let Some(node) = nodes.next() else {
                // If this panicked later, the value being returned would leak.
                drop(nodes);
                return Ok(sum);
            };
            if depth == DEEPEST_CALL || !self.may_go_on() {
                self.to_do.push((node, false));
                break;
            }
            match self.descend(node, depth, sum, op) {
                Ok(next) => sum = next,
                Err(next) => {
                    sum = next;
                    break;
                }
            }
        }
        self.list(nodes);
        Err(sum)
    }

    #[cold]
    fn list(&mut self, nodes: I::IntoIter) {
        self.to_do.extend(nodes.map(|node| (node, false)));
    }
}

impl<S, I, B, const PARENTS_FIRST: bool> Iterator for Nodes<'_, S, B, PARENTS_FIRST>
where
    I: IntoIterator<Item = S>,
    B: Fn(&S) -> I,
{
    type Item = S;

    #[inline]
    fn next(&mut self) -> Option<S> {
        loop {
            if self.to_do.len() > 1 && !self.spare.has_work() || self.context.is_done() {
                return None;
            }
            let (node, is_open) = self.to_do.pop()?;
            if is_open {
                return Some(node);
            }
            let (children, before) = ((self.children_of)(&node), self.to_do.len());
            self.to_do.extend(children.into_iter().map(|child| (child, false)));
            if PARENTS_FIRST || self.to_do.len() == before {
                self.to_do[before..].reverse();
                return Some(node);
            }
            self.to_do.push((node, true));
            self.to_do[before..].reverse();
        }
    }

    fn fold<A, F: FnMut(A, S) -> A>(mut self, mut sum: A, mut op: F) -> A {
        // A walk with parents first is done with a node's children before it yields the node: their
        // iterator may hold a lock. And each level of a recursion keeps copies of these.
        let may_recurse = !PARENTS_FIRST && size_of::<(A, S, I::IntoIter)>() <= LARGEST_FRAME;
        loop {
            if may_recurse
                && self.may_go_on()
                && self.to_do.last().is_some_and(|(_, is_open)| !is_open)
            {
                let (node, _) = self.to_do.pop().expect("it has a last");
                let before = self.to_do.len();
                let (Ok(next) | Err(next)) = self.descend(node, 0, sum, &mut op);
                self.to_do[before..].reverse();
                sum = next;
            } else {
                let Some(node) = self.next() else { return sum };
                sum = op(sum, node);
            }
        }
    }
}
