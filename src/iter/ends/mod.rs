//! The few ways to consume a source, from which all the public ones are made.

mod collect;
pub(crate) mod ordered;

use std::iter::Sum;
use std::ops::ControlFlow;

use crate::iter::engine::drive::{Runs, Wanted, drive};
use crate::iter::engine::source::Source;
use crate::iter::sources::raw::collect_in_place;

#[inline]
pub(crate) fn reduce<S: Source>(
    source: S,
    op: impl Fn(S::Out, S::Out) -> S::Out + Sync,
) -> Option<S::Out> {
    let merge = |left, right| match (left, right) {
        (Some(left), Some(right)) => Some(op(left, right)),
        (left, right) => left.or(right),
    };
    let runs = drive(source, |result: Option<Option<S::Out>>, block| {
        let mut items = block.items();
        let first = result.flatten().or_else(|| items.next())?;
        Some(items.fold(first, &op))
    });
    runs.reduce(merge).flatten()
}

#[inline]
pub(crate) fn sum<S: Source, T: Send + Sum<S::Out> + Sum<T>>(source: S) -> T {
    let add = |left, right| [left, right].into_iter().sum::<T>();
    let runs = drive(source, |total, block| {
        let part = block.items().sum();
        match total {
            Some(total) => add(total, part),
            None => part,
        }
    });
    runs.reduce(add).unwrap_or_else(|| std::iter::empty::<S::Out>().sum())
}

#[inline]
pub(crate) fn search<S: Source, R: Send>(
    source: S,
    wanted: Wanted,
    test: impl Fn(S::Out) -> Option<R> + Sync,
) -> Option<R> {
    let runs = drive(source, |found: Option<Option<R>>, block| {
        let answer = block.search(wanted, &test);
        found.flatten().or(answer)
    });
    runs.reduce(Option::or).flatten()
}

/// The items in order, in a few vectors.
pub(crate) fn gather<S: Source>(source: S) -> Vec<Vec<S::Out>> {
    let runs = drive(source, |part: Option<Vec<_>>, block| {
        let mut part = part.unwrap_or_default();
        part.extend(block.items());
        part
    });
    runs.in_order().collect()
}

pub(crate) fn to_vec<S: Source>(source: S) -> Vec<S::Out> {
    match source.ready_made() {
        Ok(vec) => vec,
        Err(source) if source.shape().is_exact => collect_in_place(source),
        Err(source) => concatenate(gather(source)),
    }
}

/// The values in order, or the first error.
pub(crate) fn try_to_vec<S, T: Send, E: Send>(source: S) -> Result<Vec<T>, E>
where
    S: Source<Out = Result<T, E>>,
{
    let runs: Runs<Result<Vec<T>, E>> = drive(source, |part, block| {
        // A run has no blocks after its error but an empty one, which owns nothing.
        let mut part: Vec<T> = part.transpose()?.unwrap_or_default();
        let error = block.search(Wanted::First, |item| item.map(|value| part.push(value)).err());
        error.map_or(Ok(part), Err)
    });
    runs.in_order().collect::<Result<_, E>>().map(concatenate)
}

fn concatenate<T>(parts: Vec<Vec<T>>) -> Vec<T> {
    let len: usize = parts.iter().map(Vec::len).sum();
    let mut parts = parts.into_iter();
    let mut all = parts.next().unwrap_or_default();
    all.reserve_exact(len - all.len());
    parts.for_each(|mut part| all.append(&mut part));
    all
}

/// What the closure of `try_for_each` may return. std's trait for this is not stable.
pub trait Try: Sized {
    type Output;

    fn from_output(output: Self::Output) -> Self;
    fn is_failure(&self) -> bool;
}

impl<T> Try for Option<T> {
    type Output = T;

    fn from_output(output: T) -> Self {
        Some(output)
    }

    fn is_failure(&self) -> bool {
        self.is_none()
    }
}

impl<T, E> Try for Result<T, E> {
    type Output = T;

    fn from_output(output: T) -> Self {
        Ok(output)
    }

    fn is_failure(&self) -> bool {
        self.is_err()
    }
}

impl<B, C> Try for ControlFlow<B, C> {
    type Output = C;

    fn from_output(output: C) -> Self {
        Self::Continue(output)
    }

    fn is_failure(&self) -> bool {
        self.is_break()
    }
}
