//! Running totals.

use super::gather::to_vec;
use super::reduce::ForEach;
use crate::iter::adapters::MaxThreads;
use crate::iter::engine::{Source, drive};
use crate::iter::sources::raw::IntoIter;

/// The most stretches. Their length depends on nothing but the loop's, and so do the results.
const STRETCHES: usize = 256;

/// Scans each stretch by itself, then their last items, and then adds those to the next stretch.
pub(crate) fn prefix_scan<I: Source<Out = T>, T: Clone + Send>(
    source: I,
    op: impl Fn(&T, &T) -> T + Sync,
) -> Vec<T> {
    let threads = source.shape().max_threads;
    let mut items = to_vec(source);
    let size = items.len().div_ceil(STRETCHES).max(items.len().isqrt()).max(1);
    each(items.chunks_mut(size).collect(), threads, |stretch: &mut [T]| {
        stretch.iter_mut().reduce(|before, item| {
            *item = op(before, item);
            item
        });
    });
    // The serial step is a loop too, so that it runs where the items do.
    let mut later = Vec::new();
    each(vec![(&mut items, &mut later)], 1, |(items, later)| {
        let mut total: Option<&mut T> = None;
        for (last, others) in items.chunks_mut(size).filter_map(<[T]>::split_last_mut) {
            if let Some(before) = total {
                *last = op(before, last);
                later.push((before.clone(), others));
            }
            total = Some(last);
        }
    });
    each(later, threads, |(before, others)| others.iter_mut().for_each(|it| *it = op(&before, it)));
    items
}

fn each<T: Send>(jobs: Vec<T>, threads: usize, work: impl Fn(T) + Sync) {
    drive(MaxThreads { base: IntoIter::new(jobs), threads }, &ForEach(work));
}
