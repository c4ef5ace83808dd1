//! The life of the process-wide barrier, as `src/sync/barrier.rs` sees it.

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Barrier {
    /// Registration is under way, or never happens.
    Registering,
    Working,
    /// The system will refuse the next call, but nobody knows.
    Revoked,
    /// A call was refused, and the store that says so is still in the caller's buffer.
    Refused,
    /// Every thread can see that it is refused.
    Gone,
}

impl Barrier {
    pub fn is_ready(self) -> bool {
        matches!(self, Self::Working | Self::Revoked | Self::Refused)
    }

    /// Calls the heavy barrier. If this returns true, the caller empties the store buffers.
    pub fn heavy(&mut self) -> bool {
        if *self == Self::Revoked {
            *self = Self::Refused;
        }
        *self == Self::Working
    }

    /// The change that may come at any moment.
    pub fn next(self, may_be_revoked: bool) -> Option<Self> {
        match self {
            Self::Registering => Some(Self::Working),
            Self::Working => may_be_revoked.then_some(Self::Revoked),
            Self::Refused => Some(Self::Gone),
            Self::Revoked | Self::Gone => None,
        }
    }
}
