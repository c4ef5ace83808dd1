//! Adapters that pick, turn round or group the positions of one indexed iterator.

use std::thread;

use crate::iter::ends::ForEach;
use crate::iter::engine::{
    Claim, Indexed, Items, Loan, Pending, Shape, Source, at_positions, drive, one_by_one,
};
use crate::iter::locked::Locked;

/// The one item of a claim.
#[inline]
pub(super) fn only<I: Indexed>(source: &I, state: &mut I::State, claim: Claim) -> I::Out {
    source.items(state, claim).next().expect("each position has an item")
}

// In all of these, `len` is the length of the base.

adapter!("IndexedParallelIterator::rev", Rev<I> { len: usize });

impl<I: Indexed> Source for Rev<I> {
    source!(I::Out, |this| this.base.shape());
}

impl<I: Indexed> Indexed for Rev<I> {
    type State = I::State;
    over_base!(|this, claim| claim.mirrored(this.len));

    #[inline]
    fn items(&self, state: &mut I::State, claim: Claim) -> impl Items<I::Out> {
        self.base.items(state, claim.mirrored(self.len)).rev()
    }
}

adapter!("IndexedParallelIterator::take", Take<I> { len: usize, taken: usize });

impl<I: Source> Take<I> {
    #[track_caller]
    pub(crate) fn new(base: I, count: usize) -> Self {
        let len = base.shape().exact_len();
        Self { base, len, taken: count.min(len) }
    }
}

impl<I: Indexed> Source for Take<I> {
    source!(I::Out, |this| this.base.shape().with_len(Some(this.taken)));
}

impl<I: Indexed> Indexed for Take<I> {
    type State = I::State;
    over_base!(|_this, claim| claim, |loan| _this
        .base
        .discard(loan.leftover(_this.taken.._this.len)));

    #[inline]
    fn items(&self, state: &mut I::State, claim: Claim) -> impl Items<I::Out> {
        self.base.items(state, claim)
    }
}

adapter!("IndexedParallelIterator::skip", Skip<I> { len: usize, skipped: usize });

impl<I: Indexed> Source for Skip<I> {
    source!(I::Out, |this| this.base.shape().with_len(Some(this.len - this.skipped)));
}

impl<I: Indexed> Indexed for Skip<I> {
    type State = I::State;
    over_base!(|this, claim| claim.through(|at| this.skipped + at), |loan| this.make_skipped(loan));

    #[inline]
    fn items(&self, state: &mut I::State, claim: Claim) -> impl Items<I::Out> {
        self.base.items(state, claim.through(|at| self.skipped + at))
    }
}

impl<I: Indexed> Skip<I> {
    /// As in a serial loop, the closures before `skip` see the items that it skips.
    fn make_skipped(&self, loan: &Loan) {
        let skipped = Pending { source: &self.base, claim: loan.leftover(0..self.skipped) };
        let shape = Shape { max_threads: loan.max_threads(), ..self.base.shape() };
        if shape.has_effects && self.skipped > 0 && !thread::panicking() {
            drive(Stretch(skipped, shape), &ForEach(drop));
        }
    }
}

/// Some items of a source that has been lent, as a loop of their own.
struct Stretch<'a, I: Indexed>(Pending<'a, I>, Shape);

impl<I: Indexed> Source for Stretch<'_, I> {
    source!(I::Out, |this| this.1.inexact(), |sink, lane| {
        let Stretch(mut pending, shape) = this;
        at_positions(pending.source, &shape, pending.take(), sink, lane)
    });
}

adapter!("IndexedParallelIterator::step_by", StepBy<I> { len: usize, step: usize });

impl<I: Indexed> Source for StepBy<I> {
    source!(I::Out, |this| this.base.shape().in_chunks(this.step));
}

impl<I: Indexed> Indexed for StepBy<I> {
    type State = I::State;
    over_base!(|this, claim| claim.in_chunks(this.step, this.len));

    #[inline]
    fn items(&self, state: &mut I::State, claim: Claim) -> impl Items<I::Out> {
        one_by_one(self, claim, move |claim| {
            let mut gap = claim.in_chunks(self.step, self.len);
            let mut first = Pending { source: &self.base, claim: gap.take_front(1) };
            self.base.discard(gap);
            only(&self.base, state, first.take())
        })
    }
}

/// An adapter that makes one item of each `size` items.
macro_rules! per_chunk {
    ([$($generics:tt)*] $type:ty => $out:ty, |$this:pat_param, $items:ident| $body:expr) => {
        impl<I: Indexed, $($generics)*> Source for $type {
            source!($out, |this| this.base.shape().in_chunks(this.size).with_effects());
        }

        impl<I: Indexed, $($generics)*> Indexed for $type {
            type State = I::State;
            over_base!(|this, claim| claim.in_chunks(this.size, this.len));

            #[inline]
            fn items(&self, state: &mut I::State, claim: Claim) -> impl Items<$out> {
                one_by_one(self, claim, move |claim| {
                    let claim = claim.in_chunks(self.size, self.len);
                    let ($this, $items) = (self, self.base.items(state, claim));
                    $body
                })
            }
        }
    };
}

adapter!("IndexedParallelIterator::chunks", Chunks<I> { len: usize, size: usize });
per_chunk!([] Chunks<I> => Vec<I::Out>, |_, items| items.collect());

adapter!(
    "IndexedParallelIterator::fold_chunks",
    FoldChunks<I, ID, F> { len: usize, size: usize, identity: ID, op: F }
);
per_chunk! {
    [T: Send, ID: Fn() -> T + Send + Sync, F: Fn(T, I::Out) -> T + Send + Sync]
    FoldChunks<I, ID, F> => T, |this, items| items.fold((this.identity)(), &this.op)
}

adapter!(
    "IndexedParallelIterator::fold_chunks_with",
    FoldChunksWith<I, T, F> { len: usize, size: usize, init: Locked<T>, op: F }
);

impl<I: Indexed, T: Send + Clone, F: Fn(T, I::Out) -> T + Send + Sync> Source
    for FoldChunksWith<I, T, F>
{
    source!(T, |this| this.base.shape().in_chunks(this.size).with_effects());
}

impl<I: Indexed, T: Send + Clone, F: Fn(T, I::Out) -> T + Send + Sync> Indexed
    for FoldChunksWith<I, T, F>
{
    /// Each thread clones a copy of its own, which takes no lock.
    type State = (I::State, Option<T>);
    over_base!(|this, claim| claim.in_chunks(this.size, this.len));

    #[inline]
    fn items(&self, (state, init): &mut Self::State, claim: Claim) -> impl Items<T> {
        one_by_one(self, claim, move |claim| {
            let items = self.base.items(state, claim.in_chunks(self.size, self.len));
            items.fold(init.get_or_insert_with(|| self.init.copy()).clone(), &self.op)
        })
    }
}
