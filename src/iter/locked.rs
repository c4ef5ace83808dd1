//! A value that is only `Send`, inside an iterator that must be `Sync`.

use std::fmt;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::engine::lock;

pub(crate) struct Locked<T>(Mutex<T>);

impl<T> Locked<T> {
    #[inline]
    pub(crate) fn new(value: T) -> Self {
        Self(Mutex::new(value))
    }

    #[inline]
    pub(crate) fn into_inner(self) -> T {
        self.0.into_inner().unwrap_or_else(PoisonError::into_inner)
    }

    #[inline]
    pub(crate) fn lock(&self) -> MutexGuard<'_, T> {
        lock(&self.0)
    }
}

impl<T: Clone> Locked<T> {
    #[inline]
    pub(crate) fn copy(&self) -> T {
        self.lock().clone()
    }
}

impl<T: Clone> Clone for Locked<T> {
    fn clone(&self) -> Self {
        Self::new(self.copy())
    }
}

impl<T: fmt::Debug> fmt::Debug for Locked<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.lock().fmt(f)
    }
}
