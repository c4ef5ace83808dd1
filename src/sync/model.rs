//! Settings for loom models. This module exists only under `--cfg purloin_loom`.
//!
//! loom runs a whole model on one system thread, and each setting belongs to that thread.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::rc::Rc;

#[cfg(purloin_shuttle)]
pub use super::primitives::{
    statics::drop_global_pool,
    time::{between_executions, expire_timer},
};
#[cfg(not(purloin_shuttle))]
pub use super::races::expose_races;

/// How a model stands in for the process-wide barrier, which loom lacks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Barrier {
    /// There is no barrier: deques stay open, and pushes fence.
    #[default]
    Absent,
    /// Deques are biased, and both the light and the heavy barrier are `SeqCst` fences.
    Fences,
    /// Deques are biased, the light barrier is nothing, and the heavy one always fails.
    Handshake,
}

type Observer = Rc<dyn Fn(&'static str)>;

thread_local! {
    static BARRIER: Cell<Barrier> = const { Cell::new(Barrier::Absent) };
    static COLLECTS: Cell<bool> = const { Cell::new(false) };
    static OBSERVER: RefCell<Option<Observer>> = const { RefCell::new(None) };
    static TUNED: RefCell<BTreeMap<&'static str, u32>> = const { RefCell::new(BTreeMap::new()) };
    static REACHED: RefCell<BTreeMap<&'static str, u64>> = const { RefCell::new(BTreeMap::new()) };
}

/// Chooses the barrier for the models that this thread runs.
pub fn set_barrier(barrier: Barrier) {
    BARRIER.set(barrier);
}

/// Makes the models that this thread runs free memory through crossbeam-epoch, as a real build does,
/// and not when a structure is dropped. Such a search needs a preemption bound.
///
/// This exists under `--cfg crossbeam_loom`, which needs crossbeam-epoch's `loom` feature.
#[cfg(crossbeam_loom)]
pub fn use_real_collector() {
    COLLECTS.set(true);
}

pub(super) fn collects() -> bool {
    COLLECTS.get()
}

/// Restores the default settings.
pub fn reset() {
    #[cfg(not(purloin_shuttle))]
    super::races::forget();
    super::steps::forget();
    COLLECTS.take();
    BARRIER.take();
    OBSERVER.take();
    TUNED.take();
    REACHED.take();
}

pub(super) fn barrier() -> Barrier {
    BARRIER.get()
}

/// Overrides one of the crate's internal constants. The names are not stable.
#[doc(hidden)]
pub fn tune(name: &'static str, value: u32) {
    TUNED.with_borrow_mut(|tuned| tuned.insert(name, value));
}

pub(crate) fn tunable(name: &'static str, value: u32) -> u32 {
    TUNED.with_borrow(|tuned| tuned.get(name).copied().unwrap_or(value))
}

/// How often each named path was taken since the last call. The names are not stable.
#[doc(hidden)]
pub fn take_reached() -> BTreeMap<&'static str, u64> {
    REACHED.take()
}

/// Calls `observer` from each named path, on the thread that takes it. The names are not stable.
#[doc(hidden)]
pub fn observe(observer: impl Fn(&'static str) + 'static) {
    OBSERVER.set(Some(Rc::new(observer)));
}

pub(crate) fn reached(path: &'static str) {
    if let Some(observer) = OBSERVER.with_borrow(Clone::clone) {
        observer(path);
    }
    REACHED.with_borrow_mut(|reached| *reached.entry(path).or_default() += 1);
}
