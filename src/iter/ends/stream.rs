//! Handing the items to the calling thread, in order.

use std::cell::RefCell;

use crate::iter::engine::{Belt, Lane, Order, Outlet, Sink, Source, ThisThread, drive};

/// The most items in one part.
const PART: usize = 128;

/// A value that other threads can hold a reference to, but not use.
struct Confined<T>(T, ThisThread);

// SAFETY: `get` is the only way in, and it lets in only the thread that made the value. That thread
// outlives it, as it is a local of `stream`, so no other can have the same mark meanwhile.
unsafe impl<T> Sync for Confined<T> {}

impl<T> Confined<T> {
    fn get(&self) -> &T {
        assert!(self.1 == ThisThread::get(), "the sink stays on the calling thread");
        &self.0
    }
}

/// Calls `sink` with each item until it fails, and returns the failure.
pub(crate) fn stream<I: Source, E>(source: I, sink: impl FnMut(I::Out) -> Option<E>) -> Option<E> {
    let caller = Confined(RefCell::new((Some(sink), None)), ThisThread::get());
    let deliver = |part: Option<Vec<I::Out>>| {
        let (sink, failure) = &mut *caller.get().borrow_mut();
        match (part, sink.as_mut()) {
            (Some(part), Some(sink)) => *failure = part.into_iter().find_map(sink),
            _ => *sink = None,
        }
        sink.is_some() && failure.is_none()
    };
    drive(source, &Loading(Belt::new(&deliver)));
    let (sink, failure) = caller.0.into_inner();
    drop(sink);
    failure
}

struct Loading<'a, T>(Belt<'a, Vec<T>>);

impl<T: Send> Sink<T> for Loading<'_, T> {
    type State = ();
    type Part = Vec<T>;
    const ORDER: Order = Order::Stream;

    fn outlet(&self) -> &dyn Outlet<(), Vec<T>> {
        self
    }

    fn feed(&self, items: impl Iterator<Item = T>, lane: Lane<'_, (), Vec<T>>) {
        let turn = lane.context.turn().expect("a stream's items are made in turns");
        let part = lane.parts.open.get_or_insert_default();
        part.reserve(items.size_hint().0.min(PART));
        for item in items {
            part.push(item);
            if part.len() == PART {
                self.0.pass_on(turn, std::mem::take(part));
            }
            if self.0.is_halted() {
                break;
            }
        }
    }
}

impl<T: Send> Outlet<(), Vec<T>> for Loading<'_, T> {
    fn may_fill(&self) -> bool {
        true
    }

    fn is_full(&self) -> bool {
        self.0.is_halted()
    }

    fn belt(&self) -> Option<&Belt<'_, Vec<T>>> {
        Some(&self.0)
    }
}
