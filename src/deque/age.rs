//! The paper's `age`: `top` and `tag` in one word, with the bias mode beside them.

/// Who may take items, and at what cost to the owner.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(super) enum Mode {
    /// The owner pops without a fence, and thieves may not take.
    Biased = 0,
    /// A thief wants in, but the owner may not have noticed yet.
    Asked = 1,
    /// The paper's algorithm.
    Open = 2,
}

/// From the low bits up: 2 of mode, where one instruction can test them, 30 of `tag`, 32 of `top`.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(super) struct Age(pub(super) u64);

impl Age {
    const MODE: u64 = 0b11;
    const TAG: u64 = u32::MAX as u64 & !Self::MODE;
    const ONE_TAG: u64 = Self::MODE + 1;
    const TOP_SHIFT: u32 = 32;

    pub(super) fn new(top: u32, mode: Mode) -> Self {
        Self(0).with_top(top).with_mode(mode)
    }

    #[inline(always)]
    pub(super) fn top(self) -> u32 {
        (self.0 >> Self::TOP_SHIFT) as u32
    }

    pub(super) fn tag(self) -> u64 {
        (self.0 & Self::TAG) / Self::ONE_TAG
    }

    #[inline(always)]
    pub(super) fn is(self, mode: Mode) -> bool {
        match mode {
            // No mode has both bits set.
            Mode::Asked => self.0 & mode as u64 != 0,
            _ => self.0 & Self::MODE == mode as u64,
        }
    }

    /// How many items lie between `top` and `bot`. It is negative while a pop has overshot.
    #[inline(always)]
    pub(super) fn len(self, bot: u32) -> i32 {
        bot.wrapping_sub(self.top()) as i32
    }

    /// Where a reset puts both indices.
    ///
    /// The paper says 0, but indices wrap here, and 0 lies *ahead* of a `top` past 2^31: between
    /// lines 10 and 17 a thief would see items that are not there. The start of `top`'s own half of
    /// the index space is never ahead of it.
    pub(super) fn origin(self) -> u32 {
        self.top() & (1 << 31)
    }

    pub(super) fn after_steal(self) -> Self {
        self.with_top(self.top().wrapping_add(1))
    }

    pub(super) fn after_reset(self) -> Self {
        self.with_top(self.origin()).with_next_tag()
    }

    /// The new tag keeps a thief's stale view of one biased spell from matching in the next.
    pub(super) fn after_rebias(self) -> Self {
        self.with_mode(Mode::Biased).with_next_tag()
    }

    pub(super) fn with_mode(self, mode: Mode) -> Self {
        Self(self.0 & !Self::MODE | mode as u64)
    }

    fn with_top(self, top: u32) -> Self {
        Self(self.0 & (Self::TAG | Self::MODE) | u64::from(top) << Self::TOP_SHIFT)
    }

    fn with_next_tag(self) -> Self {
        Self(self.0 & !Self::TAG | self.0.wrapping_add(Self::ONE_TAG) & Self::TAG)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fields_wrap_without_touching_each_other() {
        let last = Age(u64::MAX).with_mode(Mode::Open);
        let stolen = last.after_steal();
        assert_eq!((stolen.top(), stolen.tag()), (0, last.tag()));
        let reset = last.after_reset();
        assert_eq!((reset.top(), reset.tag()), (1 << 31, 0));
        assert!(stolen.is(Mode::Open) && reset.is(Mode::Open));
    }

    #[test]
    fn a_reset_bot_never_looks_ahead_of_top() {
        for top in [0, 1, (1 << 31) - 1, 1 << 31, (1 << 31) + 1, u32::MAX] {
            let age = Age::new(top, Mode::Open);
            assert!(age.len(age.origin()) <= 0);
            assert!(age.after_steal().len(age.origin()) <= 0);
        }
    }
}
