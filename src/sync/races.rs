//! loom's atomics, able to show its search two kinds of race that it overlooks.
//!
//! loom reorders a write only with the *last* access to its atomic. Where a thread loads and then
//! CASes, that is the thread's own load, so the CAS is never tried ahead of a rival's earlier load.
//! And loom never switches threads at a fence, though the order of two `SeqCst` fences matters.
//!
//! So each load leaves a mark, the next write touches the marks, and each `SeqCst` fence touches one
//! common object. loom reorders those touches, and none of them orders any memory.

use std::cell::RefCell;
use std::ops::{Deref, DerefMut};
use std::rc::Rc;
use std::sync::atomic::Ordering::{self, Relaxed, SeqCst};

use loom::sync::{Notify, atomic};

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

pub(crate) fn fence(order: Ordering) {
    if let (SeqCst, Some(watch)) = (order, watch()) {
        // This always fails, so it conflicts with its like but writes nothing.
        let _ = watch.fences.compare_exchange(true, true, Relaxed, Relaxed);
    }
    atomic::fence(order);
}

/// An atomic, and its index among the marks if races are exposed.
pub(crate) struct Watched<A>(A, Option<usize>);

impl<A> Watched<A> {
    fn wrap(atomic: A) -> Self {
        let index = watch().map(|watch| {
            let mut marks = watch.marks.borrow_mut();
            marks.push(Vec::new());
            marks.len() - 1
        });
        Self(atomic, index)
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
    fn default() -> Self {
        Self::wrap(A::default())
    }
}

impl<A> Deref for Watched<A> {
    type Target = A;

    fn deref(&self) -> &A {
        &self.0
    }
}

impl<A> DerefMut for Watched<A> {
    fn deref_mut(&mut self) -> &mut A {
        &mut self.0
    }
}

macro_rules! watched {
    ($name:ident $(<$param:ident>)?, $value:ty, [$($update:ident)*]) => {
        pub(crate) type $name$(<$param>)? = Watched<atomic::$name$(<$param>)?>;

        #[allow(dead_code, reason = "not every type needs every operation")]
        impl$(<$param>)? $name$(<$param>)? {
            #[track_caller]
            pub(crate) fn new(value: $value) -> Self {
                Self::wrap(atomic::$name::new(value))
            }

            #[track_caller]
            pub(crate) fn load(&self, order: Ordering) -> $value {
                self.loaded(self.0.load(order))
            }

            #[track_caller]
            pub(crate) fn store(&self, value: $value, order: Ordering) {
                self.0.store(value, order);
                self.wrote(());
            }

            watched!(@exchanges $value, compare_exchange compare_exchange_weak);

            $(#[track_caller]
            pub(crate) fn $update(&self, value: $value, order: Ordering) -> $value {
                self.wrote(self.0.$update(value, order))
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
            self.wrote(self.0.$exchange(old, new, success, failure))
        }
    )*};
}

watched!(AtomicBool, bool, [swap fetch_and fetch_or]);
watched!(AtomicPtr<T>, *mut T, [swap]);
watched!(AtomicU8, u8, [swap fetch_add fetch_sub fetch_and fetch_or fetch_xor]);
watched!(AtomicU32, u32, [swap fetch_add fetch_sub fetch_and fetch_or]);
watched!(AtomicU64, u64, [swap fetch_add fetch_sub fetch_and fetch_or]);
watched!(AtomicUsize, usize, [swap fetch_add fetch_sub fetch_and fetch_or]);
