//! Which threads are in a loop.

use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::sync::per_thread;

/// Locks a mutex whose contents a panic cannot leave unfit for use.
pub(crate) fn lock<T: ?Sized>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Tells a thread from all others that are alive.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct ThisThread(usize);

impl ThisThread {
    #[inline]
    pub(crate) fn get() -> Self {
        per_thread!(
            static MARK: u8 = 0;
        );
        Self(MARK.with(|mark| std::ptr::from_ref(mark).addr()))
    }
}

/// Room for a limited number of threads, of which the one that makes this is the first.
pub(super) struct Seats<'a> {
    pub(super) most: usize,
    first: ThisThread,
    others: Mutex<Vec<ThisThread>>,
    /// A limit that applies as well.
    outer: Option<&'a Seats<'a>>,
}

impl<'a> Seats<'a> {
    #[inline]
    pub(super) fn new(most: usize, outer: Option<&'a Self>) -> Self {
        let most = outer.map_or(most, |outer| outer.most.min(most));
        Self { most, first: ThisThread::get(), others: Mutex::default(), outer }
    }

    pub(super) fn has_this_thread(&self) -> bool {
        self.first == ThisThread::get() || lock(&self.others).contains(&ThisThread::get())
    }

    /// Runs `code` if this thread has a seat already, or can get one for that long.
    pub(super) fn admit(seats: Option<&Self>, code: &mut dyn FnMut()) {
        struct Seat<'s, 'a>(&'s Seats<'a>);

        impl Drop for Seat<'_, '_> {
            fn drop(&mut self) {
                lock(&self.0.others).retain(|&thread| thread != ThisThread::get());
            }
        }

        let Some(seats) = seats else { return code() };
        if seats.has_this_thread() {
            return Self::admit(seats.outer, code);
        }
        let mut others = lock(&seats.others);
        if others.len() + 1 < seats.most {
            others.push(ThisThread::get());
            drop(others);
            let _seat = Seat(seats);
            Self::admit(seats.outer, code);
        }
    }
}
