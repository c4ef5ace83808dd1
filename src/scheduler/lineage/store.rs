//! The memory of records. A lineage crosses pools, and a stale pointer may outlive any of them, so
//! records belong to the process: there are as many as were ever live at once (L2).

use std::ops::Deref;
use std::ptr::NonNull;

pub(crate) use imp::Store;

use super::record::{Lineage, Record};

/// Owns a record. Unlike a `Box`, it lets other threads read the record while it moves.
pub(crate) struct RecordBox(NonNull<Record>);

// SAFETY: a record is all atomics.
unsafe impl Send for RecordBox {}
// SAFETY: as above.
unsafe impl Sync for RecordBox {}

impl RecordBox {
    #[inline]
    pub(crate) fn lineage(&self) -> Lineage<'_> {
        // SAFETY: it is a record.
        unsafe { Lineage::from_ptr(self.0.as_ptr()) }
    }

    pub(super) fn into_raw(self) -> *mut Record {
        std::mem::ManuallyDrop::new(self).0.as_ptr()
    }

    /// # Safety
    ///
    /// `record` came from `into_raw`, and is taken back once.
    pub(super) unsafe fn from_raw(record: *mut Record) -> Self {
        // SAFETY: it came from a box, so it is not null.
        Self(unsafe { NonNull::new_unchecked(record) })
    }
}

impl Deref for RecordBox {
    type Target = Record;

    #[inline]
    fn deref(&self) -> &Record {
        // SAFETY: records are never freed (L2).
        unsafe { self.0.as_ref() }
    }
}

#[cfg(not(purloin_loom))]
mod imp {
    use super::{NonNull, RecordBox};
    use crate::stack::Stack;

    static UNUSED: Stack<RecordBox> = Stack::new();

    /// A pool's access to unused records. It has a size only in a model.
    pub(crate) struct Store;

    impl Store {
        pub(crate) fn new() -> Self {
            Self
        }

        #[cold]
        pub(crate) fn take(&self) -> RecordBox {
            UNUSED.pop().unwrap_or_else(|| RecordBox(NonNull::from(Box::leak(Box::default()))))
        }
    }

    impl Drop for RecordBox {
        fn drop(&mut self) {
            UNUSED.push(Self(self.0));
        }
    }
}

/// A model's atomics belong to one execution, so there the records go with its last pool.
#[cfg(purloin_loom)]
mod imp {
    use std::sync::{Arc, Mutex, Weak};

    use super::{NonNull, RecordBox};

    #[derive(Default)]
    struct Made(Mutex<Vec<RecordBox>>);

    impl Drop for Made {
        fn drop(&mut self) {
            for record in self.0.get_mut().into_iter().flat_map(std::mem::take) {
                // SAFETY: each came from a box, and no pool is left to read it.
                drop(unsafe { Box::from_raw(record.into_raw()) });
            }
        }
    }

    // A whole model runs on one system thread.
    thread_local!(static MADE: std::cell::RefCell<Weak<Made>> = const { std::cell::RefCell::new(Weak::new()) });

    pub(crate) struct Store(Arc<Made>);

    impl Store {
        pub(crate) fn new() -> Self {
            let made = MADE.with_borrow(Weak::upgrade).unwrap_or_default();
            MADE.set(Arc::downgrade(&made));
            Self(made)
        }

        pub(crate) fn take(&self) -> RecordBox {
            let record = NonNull::from(Box::leak(Box::default()));
            if let Ok(mut made) = self.0.0.lock() {
                made.push(RecordBox(record));
            }
            RecordBox(record)
        }
    }
}
