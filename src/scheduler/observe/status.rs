//! What the holder of a place is in the middle of, for a dump. Nothing else reads it.

use std::ptr;

use crate::sync::statistic::Statistic;

/// What a worker waits for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum WaitKind {
    Join,
    Scope,
    /// A call or a scope in another pool.
    Call,
    Task,
    Future,
    BlockOn,
    Stream,
}

/// Why a job runs on top of another that does not need it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stacked {
    AnyRule,
    Yield,
    Broadcast,
    /// It is a call from another pool, or no spare could start.
    Exception,
}

/// One worker's innermost activity.
#[derive(Clone, Copy, Default)]
pub(crate) struct Doing {
    /// The wait, and the address that its records have.
    pub(crate) wait: Option<(WaitKind, usize)>,
    pub(crate) stacked: Option<Stacked>,
    /// Whether it is inside `blocking`.
    pub(crate) is_blocking: bool,
}

/// Only the holder writes it. A reader may see the two words of different moments.
#[derive(Default)]
pub(crate) struct Status {
    /// A byte for each field of `Doing`, which is zero for none.
    kinds: Statistic,
    address: Statistic,
}

/// What a status was before a change.
#[must_use]
pub(crate) struct Saved(u64, u64);

impl Status {
    const WAIT: u32 = 0;
    const STACKED: u32 = 8;
    const BLOCKING: u32 = 16;

    #[inline]
    fn replace(&self, cleared: u64, field: u32, value: u64) -> Saved {
        let saved = Saved(self.kinds.get(), self.address.get());
        self.kinds.set(saved.0 & !cleared & !(0xff << field) | value << field);
        saved
    }

    #[inline]
    pub(crate) fn begin_wait(&self, kind: WaitKind, address: *mut ()) -> Saved {
        let saved = self.replace(0, Self::WAIT, kind as u64 + 1);
        self.address.set(address.addr() as u64);
        saved
    }

    /// A job starts on top of whatever the holder was doing.
    #[inline]
    pub(crate) fn begin_job(&self, stacked: Option<Stacked>) -> Saved {
        let cleared = 0xff << Self::WAIT | 0xff << Self::BLOCKING;
        match stacked {
            Some(why) => self.replace(cleared, Self::STACKED, why as u64 + 1),
            None => self.replace(cleared, Self::WAIT, 0),
        }
    }

    pub(crate) fn begin_blocking(&self) -> Saved {
        self.replace(0, Self::BLOCKING, 1)
    }

    #[inline]
    pub(crate) fn restore(&self, saved: &Saved) {
        self.kinds.set(saved.0);
        self.address.set(saved.1);
    }

    pub(crate) fn read(&self) -> Doing {
        use {Stacked::*, WaitKind::*};
        let kinds = self.kinds.get();
        let position = |field: u32| usize::from((kinds >> field) as u8).wrapping_sub(1);
        let waits = [Join, Scope, Call, Task, Future, BlockOn, Stream];
        Doing {
            wait: waits.get(position(Self::WAIT)).map(|&it| (it, self.address.get() as usize)),
            stacked: [AnyRule, Yield, Broadcast, Exception].get(position(Self::STACKED)).copied(),
            is_blocking: position(Self::BLOCKING) == 0,
        }
    }
}

impl Doing {
    pub(crate) fn address(self) -> *mut () {
        ptr::without_provenance_mut(self.wait.map_or(0, |wait| wait.1))
    }
}
