//! Any ordinary iterator as a source.

use crate::iter::engine::{Shape, Source, from_shared, from_shared_in_batches};
use crate::iter::locked::Locked;

/// Turns an ordinary iterator into a parallel one.
///
/// Threads take turns to ask it for one item, and do that item before they ask again. So it may be
/// endless, block, or wait for the result of its last item. The items lose their order, except in
/// [`for_each_ordered`](crate::iter::ParallelIterator::for_each_ordered).
///
/// ```
/// # use purloin::prelude::*;
/// let (sender, receiver) = std::sync::mpsc::sync_channel(4);
/// std::thread::spawn(move || (1..=100).try_for_each(|n| sender.send(n)));
/// assert_eq!(receiver.into_iter().par_bridge().sum::<u32>(), 5050);
/// ```
pub trait ParallelBridge: Sized {
    /// Shares `self` between the threads of a loop.
    fn par_bridge(self) -> IterBridge<Self>;
}

impl<I: Iterator<Item: Send> + Send> ParallelBridge for I {
    fn par_bridge(self) -> IterBridge<Self> {
        IterBridge { items: Locked::new(self), is_batched: false }
    }
}

/// The result of [`ParallelBridge::par_bridge`].
#[must_use = "parallel iterators do nothing until they are consumed"]
#[derive(Clone, Debug)]
pub struct IterBridge<I> {
    items: Locked<I>,
    is_batched: bool,
}

impl<I> IterBridge<I> {
    /// Lets threads take several items at a time while items are quick. Without this, taking turns at
    /// the source costs more than an item of under a microsecond does.
    ///
    /// ```
    /// # use purloin::prelude::*;
    /// let text = "1 2 3 4";
    /// let sum: u32 = text.split(' ').par_bridge().batched().map(|it| it.parse::<u32>().unwrap()).sum();
    /// assert_eq!(sum, 10);
    /// ```
    ///
    /// The source then must not wait for the result of an item, since a thread reads its whole batch
    /// before it starts on any. Nor may an item wait for a later one.
    pub fn batched(self) -> Self {
        Self { is_batched: true, ..self }
    }
}

impl<I: Iterator<Item: Send> + Send> Source for IterBridge<I> {
    source!(I::Item, |this| Shape::unknown(), |sink, lane| {
        if this.is_batched {
            from_shared_in_batches(this.items.into_inner(), sink, lane)
        } else {
            from_shared(this.items.into_inner(), sink, lane)
        }
    });
}
