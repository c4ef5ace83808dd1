//! What a deque can hold.

use std::ptr;
use std::sync::Arc;

/// A value that fits in one atomic word.
///
/// A thief reads an item before it knows that it has won it, which is sound only for an atomic
/// read. Box anything larger.
///
/// # Safety
///
/// `from_word(into_word(x))` must give back `x`, on whichever thread `Self` may be sent to.
pub unsafe trait Item: Sized {
    /// Gives up the value in exchange for a word.
    fn into_word(self) -> *mut ();

    /// Takes the value back.
    ///
    /// # Safety
    ///
    /// `word` came from this type's `into_word`, and is taken back at most once.
    unsafe fn from_word(word: *mut ()) -> Self;
}

// SAFETY: `from_raw` undoes `into_raw`.
unsafe impl<T> Item for Box<T> {
    fn into_word(self) -> *mut () {
        Box::into_raw(self).cast()
    }

    unsafe fn from_word(word: *mut ()) -> Self {
        // SAFETY: the word is a `Box<T>` that nobody else takes back.
        unsafe { Box::from_raw(word.cast()) }
    }
}

// SAFETY: `from_raw` undoes `into_raw`.
unsafe impl<T> Item for Arc<T> {
    fn into_word(self) -> *mut () {
        Arc::into_raw(self).cast_mut().cast()
    }

    unsafe fn from_word(word: *mut ()) -> Self {
        // SAFETY: the word is an `Arc<T>` that nobody else takes back.
        unsafe { Arc::from_raw(word.cast()) }
    }
}

// SAFETY: the pointer keeps the reference's address and provenance, and `Self` its lifetime.
unsafe impl<T> Item for &T {
    fn into_word(self) -> *mut () {
        ptr::from_ref(self).cast_mut().cast()
    }

    unsafe fn from_word(word: *mut ()) -> Self {
        // SAFETY: the word is a reference of this very type.
        unsafe { &*word.cast() }
    }
}

macro_rules! integer_items {
    ($($int:ty)*) => {$(
        // SAFETY: the type is no wider than an address, so the two casts undo each other.
        unsafe impl Item for $int {
            #[inline]
            fn into_word(self) -> *mut () {
                ptr::without_provenance_mut(self as usize)
            }

            #[inline]
            unsafe fn from_word(word: *mut ()) -> Self {
                word.addr() as $int
            }
        }
    )*};
}

integer_items!(u8 u16 u32 usize i8 i16 i32 isize);
#[cfg(target_pointer_width = "64")]
integer_items!(u64 i64);
