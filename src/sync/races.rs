//! loom's atomics, able to show its search two kinds of race that it overlooks.
//!
//! loom reorders a write only with the *last* access to its atomic. Where a thread loads and then
//! CASes, that is the thread's own load, so the CAS is never tried ahead of a rival's earlier load.
//! And loom never switches threads at a fence, though the order of two `SeqCst` fences matters.
//!
//! So each load leaves a mark, the next write touches the marks, and each `SeqCst` fence touches one
//! common object. loom reorders those touches, and none of them orders any memory.
//!
//! Each access is also reported to `steps`.

use std::cell::RefCell;
use std::ops::{Deref, DerefMut};
use std::rc::Rc;
use std::sync::atomic::Ordering::{self, Relaxed, SeqCst};

use loom::sync::{Notify, atomic};

use super::steps::{Atomic, report};

struct Watch {
    /// For each atomic, a mark for each load since its last write.
    marks: RefCell<Vec<Vec<Rc<Notify>>>>,
    fences: atomic::AtomicBool,
}

thread_local!(static WATCH: RefCell<Option<Rc<Watch>>> = const { RefCell::new(None) });

/// Makes loom try the schedules in purloin's code that it would skip: a CAS ahead of another
/// thread's load, and two `SeqCst` fences in either order. The search grows about tenfold.
///
/// Call this first in every execution, and [`reset`](super::model::reset) after the last. The model
/// must not call `loom::stop_exploring`.
pub fn expose_races() {
    let watch = Watch { marks: RefCell::default(), fences: atomic::AtomicBool::new(false) };
    WATCH.set(Some(Rc::new(watch)));
}

pub(super) fn forget() {
    WATCH.take();
}

fn watch() -> Option<Rc<Watch>> {
    WATCH.with_borrow(Clone::clone)
}

/// While loom is not exploring, it charges a race to the step before: the access itself.
fn touch(mark: &Notify) {
    loom::stop_exploring();
    mark.notify();
    loom::explore();
}

#[track_caller]
pub(crate) fn fence(order: Ordering) {
    if let (SeqCst, Some(watch)) = (order, watch()) {
        // This always fails, so it conflicts with its like but writes nothing.
        let _ = watch.fences.compare_exchange(true, true, Relaxed, Relaxed);
    }
    atomic::fence(order);
    report("fence", None, &[order], &[]);
}

/// An atomic, its index among the marks if races are exposed, and its name in reports.
pub(crate) struct Watched<A>(A, Option<usize>, Atomic);

impl<A> Watched<A> {
    #[track_caller]
    fn wrap(atomic: A, value: u64) -> Self {
        let index = watch().map(|watch| {
            let mut marks = watch.marks.borrow_mut();
            marks.push(Vec::new());
            marks.len() - 1
        });
        Self(atomic, index, Atomic::new(std::any::type_name::<A>(), value))
    }

    #[track_caller]
    fn report(&self, what: &'static str, orderings: &[Ordering], values: &[u64]) {
        report(what, Some(self.2), orderings, values);
    }

    fn loaded<T>(&self, value: T) -> T {
        if let Some((index, watch)) = self.1.zip(watch()) {
            let mark = Rc::new(Notify::new());
            touch(&mark);
            watch.marks.borrow_mut()[index].push(mark);
        }
        value
    }

    fn wrote<T>(&self, result: T) -> T {
        if let Some((index, watch)) = self.1.zip(watch()) {
            let marks = std::mem::take(&mut watch.marks.borrow_mut()[index]);
            marks.iter().rev().for_each(|mark| touch(mark));
        }
        result
    }
}

impl<A: Default> Default for Watched<A> {
    #[track_caller]
    fn default() -> Self {
        Self::wrap(A::default(), 0)
    }
}

/// The operations that are not wrapped below. No proof describes one, so its replay fails.
impl<A> Deref for Watched<A> {
    type Target = A;

    fn deref(&self) -> &A {
        self.report("other", &[], &[]);
        &self.0
    }
}

impl<A> DerefMut for Watched<A> {
    fn deref_mut(&mut self) -> &mut A {
        self.report("other", &[], &[]);
        &mut self.0
    }
}

impl AtomicU32 {
    /// # Safety
    ///
    /// No other thread writes the atomic meanwhile.
    #[track_caller]
    pub(super) unsafe fn unsync_load(&self) -> u32 {
        // SAFETY: the caller promises it.
        let value = unsafe { self.0.unsync_load() };
        self.report("peek", &[], &[value.into()]);
        value
    }
}

macro_rules! watched {
    ($name:ident $(<$param:ident>)?, $value:ty, [$($update:ident)*]) => {
        pub(crate) type $name$(<$param>)? = Watched<atomic::$name$(<$param>)?>;

        #[allow(dead_code, reason = "not every type needs every operation")]
        impl$(<$param>)? $name$(<$param>)? {
            #[track_caller]
            pub(crate) fn new(value: $value) -> Self {
                Self::wrap(atomic::$name::new(value), value as u64)
            }

            #[track_caller]
            pub(crate) fn load(&self, order: Ordering) -> $value {
                let value = self.0.load(order);
                self.report("load", &[order], &[value as u64]);
                self.loaded(value)
            }

            #[track_caller]
            pub(crate) fn store(&self, value: $value, order: Ordering) {
                self.0.store(value, order);
                self.report("store", &[order], &[value as u64]);
                self.wrote(());
            }

            watched!(@exchanges $value, compare_exchange compare_exchange_weak);

            $(#[track_caller]
            pub(crate) fn $update(&self, value: $value, order: Ordering) -> $value {
                let old = self.0.$update(value, order);
                self.report(stringify!($update), &[order], &[value as u64, old as u64]);
                self.wrote(old)
            })*
        }
    };
    (@exchanges $value:ty, $($exchange:ident)*) => {$(
        #[track_caller]
        pub(crate) fn $exchange(
            &self,
            old: $value,
            new: $value,
            success: Ordering,
            failure: Ordering,
        ) -> Result<$value, $value> {
            let result = self.0.$exchange(old, new, success, failure);
            let (Ok(seen) | Err(seen)) = result;
            let values = [old as u64, new as u64, seen as u64, result.is_ok().into()];
            self.report(stringify!($exchange), &[success, failure], &values);
            self.wrote(result)
        }
    )*};
}

watched!(AtomicBool, bool, [swap fetch_and fetch_or]);
watched!(AtomicPtr<T>, *mut T, [swap]);
watched!(AtomicU8, u8, [swap fetch_add fetch_sub fetch_and fetch_or fetch_xor]);
watched!(AtomicU32, u32, [swap fetch_add fetch_sub fetch_and fetch_or]);
watched!(AtomicU64, u64, [swap fetch_add fetch_sub fetch_and fetch_or]);
watched!(AtomicUsize, usize, [swap fetch_add fetch_sub fetch_and fetch_or]);
