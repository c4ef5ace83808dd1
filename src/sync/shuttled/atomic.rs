//! std's atomics, with a chance of a switch before each access. All are sequentially consistent.
//!
//! shuttle's own ask its scheduler every time, which would be most of a schedule's cost. These ask
//! after gaps of random length, so any access can still be the one at which a thread is stopped.

use std::cell::Cell;
use std::ops::{Deref, DerefMut};
use std::sync::atomic;
use std::time::Duration;

use shuttle::rand::{RngCore, thread_rng};

use super::tunable;

thread_local! {
    /// How many accesses the execution has made.
    static ACCESSES: Cell<u64> = const { Cell::new(0) };
    static NEXT_SWITCH: Cell<u64> = const { Cell::new(0) };
    static LONGEST_GAP: Cell<u32> = const { Cell::new(1) };
}

pub(super) fn accesses() -> u64 {
    ACCESSES.get()
}

pub(super) fn restart() {
    ACCESSES.take();
    NEXT_SWITCH.take();
    LONGEST_GAP.set(tunable("longest gap", 1));
}

#[cold]
fn offer_switch() {
    let gap = thread_rng().next_u32() % LONGEST_GAP.get();
    NEXT_SWITCH.set(accesses() + u64::from(gap));
    // shuttle has no time, so this is only a point where it may switch.
    shuttle::thread::sleep(Duration::ZERO);
}

#[derive(Debug, Default)]
pub(crate) struct Switching<A>(pub(super) A);

impl<A> Deref for Switching<A> {
    type Target = A;

    fn deref(&self) -> &A {
        if ACCESSES.replace(accesses() + 1) >= NEXT_SWITCH.get() {
            offer_switch();
        }
        &self.0
    }
}

impl<A> DerefMut for Switching<A> {
    fn deref_mut(&mut self) -> &mut A {
        &mut self.0
    }
}

macro_rules! switching {
    ($($name:ident $(<$param:ident>)?: $value:ty),*) => {$(
        pub(crate) type $name$(<$param>)? = Switching<atomic::$name$(<$param>)?>;

        impl$(<$param>)? $name$(<$param>)? {
            pub(crate) const fn new(value: $value) -> Self {
                Self(atomic::$name::new(value))
            }
        }
    )*};
}

switching!(AtomicBool: bool, AtomicPtr<T>: *mut T, AtomicU8: u8);
switching!(AtomicU32: u32, AtomicU64: u64, AtomicUsize: usize);

pub(crate) fn fence(_order: atomic::Ordering) {}
