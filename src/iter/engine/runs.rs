//! Bringing the runs of several threads back into order.
//!
//! A short loop has one helper, and that has one run. A small part then comes back without the heap:
//! memory that one thread allocates and another frees would cost such a loop a tenth of its time.

use super::packed::Packed;
use super::parts::Parts;
use crate::stack::Stack;
use crate::sync::{AtomicBool, CachePadded, Relaxed, UnsafeCell};

/// So many runs are sorted where they lie.
const FEW: usize = 8;

/// A part, and the position where its run began.
type Run<P> = (usize, Packed<P>);

/// The parts that one thread has made.
pub(super) struct Runs<P> {
    first: Option<Run<P>>,
    later: Vec<Run<P>>,
}

impl<P> Runs<P> {
    #[inline]
    pub(super) fn new() -> Self {
        Self { first: None, later: Vec::new() }
    }

    /// Empties `parts`, which are those of the run from `start`.
    pub(super) fn record(&mut self, start: usize, parts: &mut Parts<P>) {
        for part in parts.closed.drain(..).chain(parts.open.take()).map(Packed::new) {
            match self.first {
                None => self.first = Some((start, part)),
                Some(_) => self.later.push((start, part)),
            }
        }
    }

    fn move_to(&mut self, all: &mut Vec<Run<P>>) {
        all.extend(self.first.take());
        all.append(&mut self.later);
    }
}

/// Where helpers leave their runs.
pub(super) struct Tray<P> {
    /// Whoever sets the flag has the cell, until the helpers have been waited for.
    first: CachePadded<(AtomicBool, UnsafeCell<Runs<P>>)>,
    others: Stack<Runs<P>>,
}

// SAFETY: the flag gives the cell to one thread, which only moves parts into it.
unsafe impl<P: Send> Sync for Tray<P> {}

impl<P: Send> Tray<P> {
    #[inline]
    pub(super) fn new() -> Self {
        let first = CachePadded::new((AtomicBool::new(false), UnsafeCell::new(Runs::new())));
        Self { first, others: Stack::new() }
    }

    /// A helper with no run leaves no trace, or whether a reproducible loop's part is closed would
    /// depend on who came.
    pub(super) fn put(&self, runs: Runs<P>) {
        let (is_taken, cell) = &*self.first;
        match runs.first {
            None => {}
            Some(_) if is_taken.swap(true, Relaxed) => self.others.push(runs),
            // SAFETY: the swap gave it to this thread.
            Some(_) => cell.with_mut(|first| unsafe { *first = runs }),
        }
    }

    /// Appends the helpers' runs and the caller's `own` to `parts`, in order.
    #[inline]
    pub(super) fn finish(&mut self, own: &mut Runs<P>, parts: &mut Parts<P>) {
        if own.first.is_some() || self.first.0.load(Relaxed) {
            self.sort_into(own, parts);
        }
    }

    #[inline(never)]
    fn sort_into(&mut self, own: &mut Runs<P>, parts: &mut Parts<P>) {
        let mut all = Vec::new();
        // SAFETY: the tray is borrowed mutably, so no helper is left.
        self.first.1.with_mut(|first| unsafe { &mut *first }.move_to(&mut all));
        own.move_to(&mut all);
        if !self.others.is_empty() {
            self.others.take_all().iter_mut().for_each(|runs| runs.move_to(&mut all));
        }
        if all.len() <= FEW {
            for end in 1..all.len() {
                let at = all[..end].partition_point(|run| run.0 <= all[end].0);
                (at..end).for_each(|index| all.swap(index, end));
            }
        } else {
            let order = order_of(all.iter().map(|run| run.0).collect());
            let mut runs: Vec<_> = all.drain(..).map(Some).collect();
            all.extend(order.into_iter().filter_map(|(_, index)| runs[index].take()));
        }
        parts.close();
        parts.closed.extend(all.into_iter().map(|run| run.1.into_inner()));
    }
}

/// The positions with their indices, sorted. A program has one copy of this sort.
fn order_of(positions: Vec<usize>) -> Vec<(usize, usize)> {
    let mut order: Vec<_> = positions.into_iter().zip(0..).collect();
    order.sort_unstable();
    order
}
