//! Reports each step that a thread takes under loom, so that the proofs can replay it.
#![allow(dead_code, reason = "only `loom-tests/tests/record` listens")]

use std::cell::RefCell;
use std::panic::Location;
use std::rc::Rc;
use std::sync::atomic::Ordering;

/// One of purloin's atomics.
#[derive(Clone, Copy)]
pub(crate) struct Atomic {
    /// Each atomic has a higher number than those made before it.
    pub(crate) number: u64,
    pub(crate) type_name: &'static str,
    pub(crate) made_at: &'static Location<'static>,
}

/// An access to an atomic, a fence, a barrier, or a use of the collector.
pub(crate) struct Step<'a> {
    pub(crate) what: &'static str,
    pub(crate) atomic: Option<Atomic>,
    pub(crate) orderings: &'a [Ordering],
    /// The operands, and then the results.
    pub(crate) values: &'a [u64],
    pub(crate) taken_at: &'static Location<'static>,
}

type Listener = Rc<dyn Fn(&Step<'_>)>;

thread_local! {
    static LISTENER: RefCell<Option<Listener>> = const { RefCell::new(None) };
}

/// Calls `listener` straight after each step, before any other thread runs.
pub(crate) fn listen(listener: impl Fn(&Step<'_>) + 'static) {
    LISTENER.set(Some(Rc::new(listener)));
}

pub(super) fn forget() {
    LISTENER.take();
}

#[track_caller]
pub(super) fn report(
    what: &'static str,
    atomic: Option<Atomic>,
    orderings: &[Ordering],
    values: &[u64],
) {
    if let Some(listener) = LISTENER.with_borrow(Clone::clone) {
        listener(&Step { what, atomic, orderings, values, taken_at: Location::caller() });
    }
}

/// Reports a step that touches no atomic.
#[track_caller]
pub(super) fn note(what: &'static str, values: &[u64]) {
    report(what, None, &[], values);
}

#[cfg(not(purloin_shuttle))]
impl Atomic {
    #[track_caller]
    pub(super) fn new(type_name: &'static str, value: u64) -> Self {
        thread_local!(static ATOMICS: std::cell::Cell<u64> = const { std::cell::Cell::new(0) });
        let number = ATOMICS.replace(ATOMICS.get() + 1);
        let atomic = Self { number, type_name, made_at: Location::caller() };
        report("new", Some(atomic), &[], &[value]);
        atomic
    }
}
