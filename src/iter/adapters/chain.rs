//! One iterator after another, or one of two.

use either::{Either, for_both};

use crate::iter::engine::{
    Claim, Counted, Indexed, Items, Lane, LaneOf, Loan, Pending, Source, both, fork,
};

adapter!("ParallelIterator::chain", Chain<I, J> { other: J });

impl<I: Source, J: Source<Out = I::Out>> Source for Chain<I, J> {
    source!(I::Out, |this| this.base.shape().plus(this.other.shape()), |sink, lane| {
        let (index, is_inner, len) = (lane.index, lane.is_inner, this.base.shape().len);
        let feed = |(side, _): (Either<I, J>, bool), lane: LaneOf<'_, K, I::Out>| {
            let index = if side.is_left() { index } else { index.wrapping_add(len) };
            side.feed_sink(sink, Lane { index, is_inner, ..lane });
        };
        fork((Either::Left(this.base), Either::Right(this.other)), &feed, sink.outlet(), lane)
    });
}

impl<I: Indexed, J: Indexed<Out = I::Out>> Chain<I, J> {
    #[inline]
    fn sides(&self, claim: Claim) -> (Claim, Claim) {
        let (len, (first, second)) = (self.base.shape().len, claim.for_both());
        (first.through(|at| at.min(len)), second.through(|at| at.saturating_sub(len)))
    }
}

/// The methods of `Indexed`, but for `items`, where `sides` shares a claim between `base` and `other`.
macro_rules! over_sides {
    () => {
        type State = (I::State, J::State);

        #[inline]
        fn lend(&mut self, loan: &Loan) {
            self.base.lend(loan);
            self.other.lend(loan);
        }

        #[inline]
        fn discard(&self, claim: Claim) {
            let (first, second) = self.sides(claim);
            both(|| self.base.discard(first), || self.other.discard(second));
        }

        #[inline]
        fn settle_loan(&self, loan: &Loan) {
            both(|| self.base.settle_loan(loan), || self.other.settle_loan(loan));
        }
    };
}

pub(super) use over_sides;

impl<I: Indexed, J: Indexed<Out = I::Out>> Indexed for Chain<I, J> {
    over_sides!();

    #[inline]
    fn items(&self, state: &mut Self::State, claim: Claim) -> impl Items<I::Out> {
        let (len, (first, claim)) = (claim.len(), self.sides(claim));
        let mut second = Pending { source: &self.other, claim };
        let first = self.base.items(&mut state.0, first);
        Counted::<_, true> {
            items: first.chain(self.other.items(&mut state.1, second.take())),
            len,
        }
    }
}

impl<L: Source, R: Source<Out = L::Out>> Source for Either<L, R> {
    source!(L::Out, |this| for_both!(this, side => side.shape()), |sink, lane| {
        for_both!(this, side => side.feed_sink(sink, lane))
    });
}

impl<L: Indexed, R: Indexed<Out = L::Out>> Indexed for Either<L, R> {
    type State = (L::State, R::State);

    #[inline]
    fn lend(&mut self, loan: &Loan) {
        for_both!(self, side => side.lend(loan));
    }

    #[inline]
    fn items(&self, state: &mut Self::State, claim: Claim) -> impl Items<L::Out> {
        match self {
            Self::Left(left) => Either::Left(left.items(&mut state.0, claim)),
            Self::Right(right) => Either::Right(right.items(&mut state.1, claim)),
        }
    }

    #[inline]
    fn discard(&self, claim: Claim) {
        for_both!(self, side => side.discard(claim));
    }

    #[inline]
    fn settle_loan(&self, loan: &Loan) {
        for_both!(self, side => side.settle_loan(loan));
    }
}
