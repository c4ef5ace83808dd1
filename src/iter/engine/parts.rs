//! The results of runs, in order, and how they are combined.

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
    /// Combines neighbours into one part, in a tree whose shape depends only on their number.
    #[inline]
    pub(super) fn reduce(&mut self, may_fork: bool, combine: &(dyn Fn(P, P) -> P + Sync)) {
        if !self.closed.is_empty() {
            self.reduce_several(may_fork, combine);
        }
    }

    // Out of line, its copies of a large part stay out of the frame that the loop runs on.
    #[inline(never)]
    fn reduce_several(&mut self, may_fork: bool, combine: &(dyn Fn(P, P) -> P + Sync)) {
        let parts = self.closed.drain(..).chain(self.open.take());
        self.open = reduce_tree(&mut Vec::from_iter(parts.map(Some)), combine, may_fork);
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
    // Only values that own something can be slow to combine.
    let (left, right) = match std::mem::needs_drop::<P>() && in_parallel {
        true => crate::join(|| reduce(left), || reduce(right)),
        false => (reduce(left), reduce(right)),
    };
    Some(combine(left?, right?))
}
