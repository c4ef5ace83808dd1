//! The results of runs, and how they are put in order and combined.

use super::pool::in_pool;
use crate::stack::Stack;

/// Results in order. One of them needs no allocation.
pub struct Parts<P> {
    pub(super) closed: Vec<P>,
    /// The result so far of the run in progress.
    pub(crate) open: Option<P>,
}

impl<P> Parts<P> {
    #[inline]
    pub(super) fn new() -> Self {
        Self { closed: Vec::new(), open: None }
    }

    pub(super) fn close(&mut self) {
        self.closed.extend(self.open.take());
    }

    pub(super) fn append(&mut self, later: Self) {
        self.close();
        self.closed.extend(later.closed);
        self.open = later.open;
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &P> {
        self.closed.iter().chain(&self.open)
    }

    pub(crate) fn in_order(self) -> impl DoubleEndedIterator<Item = P> {
        self.closed.into_iter().chain(self.open)
    }
}

impl<P: Send> Parts<P> {
    /// Combines neighbours, in a tree whose shape depends only on the number of parts.
    pub(crate) fn reduce(
        mut self,
        max_threads: usize,
        combine: &(dyn Fn(P, P) -> P + Sync),
    ) -> Option<P> {
        if self.closed.is_empty() {
            return self.open.take();
        }
        let (mut parts, mut result): (Vec<_>, _) = (self.in_order().map(Some).collect(), None);
        // Only values that own something can be slow to combine.
        let is_worth_forking = std::mem::needs_drop::<P>() && max_threads == usize::MAX;
        in_pool(&mut || {
            result = reduce_tree(&mut parts, combine, is_worth_forking);
        });
        result
    }
}

fn reduce_tree<P: Send>(
    parts: &mut [Option<P>],
    combine: &(dyn Fn(P, P) -> P + Sync),
    in_parallel: bool,
) -> Option<P> {
    if let [part] = parts {
        return part.take();
    }
    let in_parallel = in_parallel && parts.len() > 3;
    let (left, right) = parts.split_at_mut(parts.len() / 2);
    let reduce = |half: &mut [Option<P>]| reduce_tree(half, combine, in_parallel);
    let (left, right) = match std::mem::needs_drop::<P>() && in_parallel {
        true => crate::join(|| reduce(left), || reduce(right)),
        false => (reduce(left), reduce(right)),
    };
    Some(combine(left?, right?))
}

/// The parts that one thread has made, each with the position where its run began.
pub(super) struct Runs<P>(Vec<(usize, P)>);

impl<P: Send> Runs<P> {
    #[inline]
    pub(super) fn new() -> Self {
        Self(Vec::new())
    }

    /// Empties `parts`, which are those of the run from `start`.
    pub(super) fn record(&mut self, start: usize, parts: &mut Parts<P>) {
        for part in parts.closed.drain(..).chain(parts.open.take()) {
            self.0.push((start, part));
        }
    }

    /// Leaves a helper's runs for `finish`. One with none leaves no trace, or whether a reproducible
    /// loop's part is closed would depend on who came.
    pub(super) fn hand_in(self, helped: &Stack<Self>) {
        if !self.0.is_empty() {
            helped.push(self);
        }
    }

    /// Appends these runs and those of the helpers to `parts`, in order.
    #[inline]
    pub(super) fn finish(self, helped: &Stack<Self>, parts: &mut Parts<P>) {
        if !self.0.is_empty() || !helped.is_empty() {
            self.sort_into(helped, parts);
        }
    }

    fn sort_into(mut self, helped: &Stack<Self>, parts: &mut Parts<P>) {
        helped.take_all().into_iter().for_each(|mut more| self.0.append(&mut more.0));
        parts.close();
        let order = order_of(self.0.iter().map(|run| run.0).collect());
        let mut runs: Vec<_> = self.0.into_iter().map(|run| Some(run.1)).collect();
        parts.closed.extend(order.into_iter().filter_map(|(_, index)| runs[index].take()));
    }
}

/// The positions with their indices, sorted. A program has one copy of this sort.
fn order_of(positions: Vec<usize>) -> Vec<(usize, usize)> {
    let mut order: Vec<_> = positions.into_iter().zip(0..).collect();
    order.sort_unstable();
    order
}
