//! One thread's way through a part of a tree.

use crate::iter::engine::{Context, Shortcut, Spare};

/// Recursion is quicker than a list, and goes this many calls deep before it starts afresh from the list.
const DEEPEST_CALL: u32 = 12;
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

/// A recursion through a subtree, parents last. An error is a pause: the nodes that are left are then
/// listed, next one first.
struct Descent<'d, S, B, F> {
    to_do: &'d mut ToDo<S>,
    /// What `shortcut` stands for.
    may_go_on: &'d dyn Fn() -> bool,
    children_of: &'d B,
    shortcut: Shortcut<'d>,
    op: &'d mut F,
}

impl<S, I, B, F> Descent<'_, S, B, F>
where
    I: IntoIterator<Item = S>,
    B: Fn(&S) -> I,
{
    /// Levels take turns to be inlined, which halves the calls.
    #[inline(always)]
    fn one<A, const INLINES: bool>(&mut self, node: S, room: u32, sum: A) -> Result<A, A>
    where
        F: FnMut(A, S) -> A,
    {
        let children = (self.children_of)(&node).into_iter();
        if children.size_hint().1 == Some(0) {
            drop(children);
            return Ok((self.op)(sum, node));
        }
        let outcome = match room {
            _ if INLINES => self.each::<A, false>(children, room, sum),
            0 => self.list(None, children, sum),
            _ => self.call_each(children, room - 1, sum),
        };
        match outcome {
            Ok(sum) => Ok((self.op)(sum, node)),
            Err(sum) => self.list_parent(node, sum),
        }
    }

    #[inline(never)]
    fn call_each<A>(&mut self, nodes: I::IntoIter, room: u32, sum: A) -> Result<A, A>
    where
        F: FnMut(A, S) -> A,
    {
        self.each::<A, true>(nodes, room, sum)
    }

    #[inline(always)]
    fn each<A, const INLINES: bool>(
        &mut self,
        mut nodes: I::IntoIter,
        room: u32,
        mut sum: A,
    ) -> Result<A, A>
    where
        F: FnMut(A, S) -> A,
    {
        loop {
            let Some(node) = nodes.next() else {
                // If this panicked later, the value being returned would leak.
                drop(nodes);
                return Ok(sum);
            };
            if !self.shortcut.is_fine() && !self.looks_closer() {
                return self.list(Some(node), nodes, sum);
            }
            match self.one::<A, INLINES>(node, room, sum) {
                Ok(next) => sum = next,
                Err(next) => return self.list(None, nodes, next),
            }
        }
    }

    #[cold]
    #[inline(never)]
    fn looks_closer(&self) -> bool {
        (self.may_go_on)()
    }

    #[cold]
    #[inline(never)]
    fn list<A>(&mut self, first: Option<S>, rest: I::IntoIter, sum: A) -> Result<A, A> {
        self.to_do.extend(first.into_iter().chain(rest).map(|node| (node, false)));
        Err(sum)
    }

    #[cold]
    #[inline(never)]
    fn list_parent<A>(&mut self, node: S, sum: A) -> Result<A, A> {
        self.to_do.push((node, true));
        Err(sum)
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
        let (spare, context, children_of) = (self.spare, self.context, self.children_of);
        let may_go_on = &|| spare.has_work() && !context.is_done();
        loop {
            if may_recurse && may_go_on() && self.to_do.last().is_some_and(|(_, is_open)| !is_open)
            {
                let (node, _) = self.to_do.pop().expect("it has a last");
                let before = self.to_do.len();
                let (to_do, op) = (&mut *self.to_do, &mut op);
                let (Ok(next) | Err(next)) = context.with_shortcut(spare, |shortcut| {
                    let mut descent = Descent { to_do, may_go_on, children_of, shortcut, op };
                    descent.one::<A, false>(node, DEEPEST_CALL, sum)
                });
                self.to_do[before..].reverse();
                sum = next;
            } else {
                let Some(node) = self.next() else { return sum };
                sum = op(sum, node);
            }
        }
    }
}
