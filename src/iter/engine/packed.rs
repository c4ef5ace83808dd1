//! A value that takes a few words of stack, however large its type.

use std::marker::PhantomData;
use std::mem::{ManuallyDrop, MaybeUninit};

type Room = [usize; 6];

/// Holds the value itself if that fits, and otherwise a box.
pub(super) struct Packed<T>(MaybeUninit<Room>, PhantomData<T>);

impl<T> Packed<T> {
    const FITS: bool = size_of::<T>() <= size_of::<Room>() && align_of::<T>() <= align_of::<Room>();

    pub(super) fn new(value: T) -> Self {
        let mut room = MaybeUninit::<Room>::uninit();
        // SAFETY: whichever is written fits the room.
        unsafe {
            match Self::FITS {
                true => room.as_mut_ptr().cast::<T>().write(value),
                false => room.as_mut_ptr().cast::<Box<T>>().write(Box::new(value)),
            }
        }
        Self(room, PhantomData)
    }

    pub(super) fn into_inner(self) -> T {
        // SAFETY: `self` is not dropped.
        unsafe { ManuallyDrop::new(self).take() }
    }

    /// # Safety
    ///
    /// This is the last use of `self`.
    unsafe fn take(&mut self) -> T {
        // SAFETY: it reads what `new` wrote, once.
        unsafe {
            match Self::FITS {
                true => self.0.as_ptr().cast::<T>().read(),
                false => *self.0.as_ptr().cast::<Box<T>>().read(),
            }
        }
    }
}

impl<T> Drop for Packed<T> {
    fn drop(&mut self) {
        // SAFETY: nothing follows a drop.
        drop(unsafe { self.take() });
    }
}
