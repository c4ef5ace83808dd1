//! `traced.rs`, doing nothing.

pub(crate) struct Origin;

impl Origin {
    #[inline(always)]
    pub(crate) fn here() -> Self {
        Self
    }

    #[inline(always)]
    pub(crate) fn mark<R>(&self, code: impl FnOnce() -> R) -> R {
        code()
    }

    #[inline(always)]
    pub(crate) fn enter<R>(&self, code: impl FnOnce() -> R) -> R {
        code()
    }
}

#[inline(always)]
pub(crate) fn carry<F>(code: F) -> F {
    code
}

pub(crate) use carry as carry_call;

/// # Safety
///
/// There is nothing to uphold.
#[inline(always)]
pub(crate) unsafe fn for_half<F>(code: F) -> F {
    code
}
