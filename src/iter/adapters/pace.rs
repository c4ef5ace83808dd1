//! Adapters that change how a loop is shared out, and not its items.

use crate::iter::engine::{Indexed, LaneOf, Pending, Shape, Sink, Source, at_positions, lending};

adapter!("ParallelIterator::reproducible", Reproducible<I> {});

impl<I: Source> Source for Reproducible<I> {
    source!(I::Out, |this| Shape { is_reproducible: true, ..this.base.shape() }, |sink, lane| {
        this.base.feed_sink(sink, lane)
    });
}

impl<I: Indexed> Indexed for Reproducible<I> {
    same_items!(I);
}

adapter!("ParallelIterator::panic_fuse", PanicFuse<I> {});

impl<I: Source> Source for PanicFuse<I> {
    source!(I::Out, |this| this.base.shape(), |sink, lane| this.base.feed_sink(sink, lane));
}

impl<I: Indexed> Indexed for PanicFuse<I> {
    same_items!(I);
}

adapter!("ParallelIterator::with_max_threads", MaxThreads<I> { threads: usize });

impl<I: Source> Source for MaxThreads<I> {
    source!(
        I::Out,
        |this| {
            let shape = this.base.shape();
            Shape { max_threads: shape.max_threads.min(this.threads), ..shape }
        },
        |sink, lane| lane.with_max_threads(this.threads, |lane| this.base.feed_sink(sink, lane))
    );
}

impl<I: Indexed> Indexed for MaxThreads<I> {
    same_items!(I);
}

adapter!("IndexedParallelIterator::with_min_len", MinLen<I> { len: usize });

impl<I: Indexed> Source for MinLen<I> {
    source!(I::Out, |this| {
        let shape = this.base.shape();
        Shape { min_len: shape.min_len.max(this.len), ..shape }
    });
}

impl<I: Indexed> Indexed for MinLen<I> {
    same_items!(I);
}

adapter!("IndexedParallelIterator::with_max_len", MaxLen<I> { len: usize });

impl<I: Indexed> Source for MaxLen<I> {
    source!(I::Out, |this| {
        let shape = this.base.shape();
        Shape { max_len: shape.max_len.min(this.len).max(1), ..shape }
    });
}

impl<I: Indexed> Indexed for MaxLen<I> {
    same_items!(I);
}

adapter!("IndexedParallelIterator::by_uniform_blocks", UniformBlocks<I> { size: usize });

impl<I: Indexed> Source for UniformBlocks<I> {
    source!(I::Out, |this| this.base.shape(), |sink, lane| in_stages(
        this.base, this.size, 1, sink, lane
    ));
}

adapter!("IndexedParallelIterator::by_exponential_blocks", ExponentialBlocks<I> {});

impl<I: Indexed> Source for ExponentialBlocks<I> {
    source!(I::Out, |this| this.base.shape(), |sink, lane| {
        let first = if lane.context.is_reproducible() { 1 } else { lane.context.threads() };
        in_stages(this.base, first, 2, sink, lane)
    });
}

/// Runs one loop after another, each over `growth` times as many items as the last.
fn in_stages<I: Indexed, K: Sink<I::Out>>(
    base: I,
    mut size: usize,
    growth: usize,
    sink: &K,
    mut lane: LaneOf<'_, K, I::Out>,
) {
    lending(base, lane.context, |source, shape, claim| {
        let mut rest = Pending { source, claim };
        while rest.claim.len() > 0 && !lane.is_over(sink.outlet()) {
            at_positions(source, shape, rest.claim.take_front(size), sink, lane.reborrow());
            size = size.saturating_mul(growth);
        }
    });
}
