//! The kinds of job that are unrelated to a wait.

use std::ops::BitOr;

/// A set of such kinds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Kinds(pub(super) u8);

impl Kinds {
    pub(crate) const NONE: Self = Self(0);
    /// Jobs that a worker has detached.
    pub(crate) const DETACHED: Self = Self(1);
    /// Jobs that a worker of another pool waits for.
    pub(crate) const CALLS: Self = Self(2);
    /// Jobs from outside, and urgent ones.
    pub(crate) const OUTSIDE: Self = Self(4);
    /// The forks that are in mailboxes.
    pub(crate) const MOVED_FORKS: Self = Self(8);
    /// The forks that are in deques.
    pub(crate) const FORKS: Self = Self(16);

    pub(crate) const ALL_BUT_FORKS: Self = Self(7);
    pub(crate) const ALL: Self = Self(31);

    /// The kinds that are announced. Whoever listens for forks hears them as jobs from outside.
    pub(super) const ANNOUNCED: [Self; 3] = [Self::DETACHED, Self::CALLS, Self::OUTSIDE];

    #[inline]
    pub(crate) fn is_empty(self) -> bool {
        self == Self::NONE
    }

    #[inline]
    pub(crate) fn has(self, kinds: Self) -> bool {
        self.0 & kinds.0 == kinds.0
    }

    pub(crate) fn without_forks(self) -> Self {
        Self(self.0 & Self::ALL_BUT_FORKS.0)
    }

    /// The position of an announced kind in `ANNOUNCED`.
    pub(super) fn position(self) -> usize {
        self.0.trailing_zeros() as usize
    }
}

impl BitOr for Kinds {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}
