//! Ends that stop early.
//!
//! Rust leaks a value that is being returned if a local's destructor then panics. So what is not
//! needed is dropped first.

use std::marker::PhantomData;

use crate::iter::engine::{Context, Lane, Order, Parts, Sink, Source, drive, drive_and_reduce};
use crate::iter::fallible::Try;

// Which match a search wants.
pub(crate) const ANY: u8 = 0;
pub(crate) const FIRST: u8 = 1;
pub(crate) const LAST: u8 = 2;

/// In a block of this many items, a search looks for a stop only after every `STRIDE`.
const LONG_BLOCK: usize = 1024;
const STRIDE: usize = 4;

/// Returns the first answer that `test` gives, unless the block stops being wanted before that.
#[inline]
fn find<T, R>(
    mut items: impl Iterator<Item = T>,
    context: &Context<'_>,
    mut test: impl FnMut(T) -> Option<R>,
) -> Option<R> {
    let answer = 'search: {
        // From one end, blocks this long are mostly of cheap items, whose cost a look would double.
        if context.order() != Order::Any && items.size_hint().0 >= LONG_BLOCK {
            while !context.is_done() {
                for _ in 0..STRIDE {
                    if let Some(answer) = test(items.next()?) {
                        break 'search answer;
                    }
                }
            }
            return None;
        }
        items
            .find_map(|item| test(item).map(Some).or_else(|| context.is_done().then_some(None)))??
    };
    context.found();
    drop(items);
    Some(answer)
}

struct Search<F, const WANTED: u8>(F);

impl<T, R: Send, F: Fn(T) -> Option<R> + Sync, const WANTED: u8> Sink<T> for Search<F, WANTED> {
    type State = ();
    type Part = R;
    const ORDER: Order = [Order::Any, Order::First, Order::Last][WANTED as usize];

    #[inline]
    fn feed(&self, mut items: impl Iterator<Item = T>, lane: Lane<'_, (), R>) {
        if WANTED != LAST {
            if lane.parts.open.is_none() {
                lane.parts.open = find(items, lane.context, &self.0);
            }
        } else if let Some(mut answer) = find(&mut items, lane.context, &self.0) {
            for item in items.take_while(|_| !lane.context.is_done()) {
                if let Some(later) = self.0(item) {
                    answer = later;
                }
            }
            lane.parts.open = Some(answer);
        }
    }
}

#[inline]
pub(crate) fn search<const WANTED: u8, I: Source, R: Send>(
    source: I,
    test: impl Fn(I::Out) -> Option<R> + Sync,
) -> Option<R> {
    let answers = drive(source, &Search::<_, WANTED>(test));
    pick(answers, WANTED == LAST)
}

fn pick<R>(answers: Parts<R>, is_last: bool) -> Option<R> {
    let mut answers = answers.in_order();
    let answer = if is_last { answers.next_back() } else { answers.next() };
    drop(answers);
    answer
}

struct TryReduce<F>(F);

impl<R: Try + Send, F: Fn(R::Output, R::Output) -> R + Sync> Sink<R> for TryReduce<F> {
    type State = ();
    type Part = R;
    const ORDER: Order = Order::First;

    #[inline]
    fn feed(&self, items: impl Iterator<Item = R>, lane: Lane<'_, (), R>) {
        let mut sum = match lane.parts.open.take().map(R::branch).transpose() {
            Ok(sum) => sum,
            Err(failure) => return lane.parts.open = Some(failure),
        };
        let failure = find(items, lane.context, |item| {
            let next = item.branch().and_then(|value| match sum.take() {
                Some(sum) => self.0(sum, value).branch(),
                None => Ok(value),
            });
            next.map(|next| sum = Some(next)).err()
        });
        lane.parts.open = failure.or_else(|| sum.take().map(R::from_output));
    }
}

/// All the items combined, or the first failure.
pub(crate) fn try_reduce<I: Source<Out = R>, R: Try + Send>(
    source: I,
    op: impl Fn(R::Output, R::Output) -> R + Sync,
) -> Option<R> {
    let merge = |left: R, right: R| match (left.branch(), right.branch()) {
        (Ok(left), Ok(right)) => op(left, right),
        (Err(failure), other) | (other, Err(failure)) => {
            drop(other);
            failure
        }
    };
    drive_and_reduce(source, &TryReduce(&op), &merge)
}

struct TryGather<T, E>(PhantomData<fn(T, E)>);

impl<T: Send, E: Send> Sink<Result<T, E>> for TryGather<T, E> {
    type State = ();
    type Part = Result<Vec<T>, E>;
    const ORDER: Order = Order::First;

    #[inline]
    fn feed(&self, items: impl Iterator<Item = Result<T, E>>, lane: Lane<'_, (), Self::Part>) {
        let part = lane.parts.open.get_or_insert(Ok(Vec::new()));
        let Ok(values) = part else { return };
        values.reserve(items.size_hint().0.min(1 << 12));
        if let Some(error) =
            find(items, lane.context, |item| item.map(|value| values.push(value)).err())
        {
            *part = Err(error);
        }
    }
}

/// The values in order, in a few vectors, or the first error.
pub(super) fn try_gather<T: Send, E: Send>(
    source: impl Source<Out = Result<T, E>>,
) -> Result<Vec<Vec<T>>, E> {
    let mut parts = drive(source, &TryGather(PhantomData)).in_order();
    let mut values = Vec::new();
    let outcome = parts.try_for_each(|part| part.map(|part| values.push(part)));
    drop(parts);
    if outcome.is_err() {
        values.clear();
    }
    outcome.map(|()| values)
}
