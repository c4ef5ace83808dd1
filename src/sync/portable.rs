//! What std lacks on some targets.

#[cfg(target_has_atomic = "64")]
pub(crate) use std::sync::atomic::AtomicU64;
#[cfg(not(all(target_family = "wasm", target_os = "unknown")))]
pub(crate) use std::time::Instant;

#[cfg(all(target_family = "wasm", target_os = "unknown"))]
pub(crate) use counted::Instant;
/// It may take a lock.
#[cfg(not(target_has_atomic = "64"))]
pub(crate) use portable_atomic::AtomicU64;

/// On a browser's main thread, which may not block, wasm_sync's locks spin. Elsewhere they are std's.
#[cfg(not(purloin_loom))]
pub(super) mod locks {
    #[cfg(not(feature = "web_spin_lock"))]
    pub(crate) use std::sync::*;

    #[cfg(feature = "web_spin_lock")]
    pub(crate) use wasm_sync::*;
}

/// With no clock, time passes as a thread looks at it. That is enough to bound a spin.
#[cfg(any(
    all(target_family = "wasm", target_os = "unknown"),
    all(purloin_loom, not(purloin_shuttle))
))]
pub(super) mod counted {
    use std::cell::Cell;
    use std::ops::{Add, Sub};
    use std::time::Duration;

    /// About what a turn of a spin takes. Under loom each execution must repeat the one before.
    const TICK: Duration = Duration::from_nanos(if cfg!(purloin_loom) { 0 } else { 20 });

    #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
    pub(crate) struct Instant(Duration);

    impl Instant {
        pub(crate) fn now() -> Self {
            thread_local!(static NOW: Cell<Duration> = const { Cell::new(Duration::ZERO) });
            NOW.set(NOW.get() + TICK);
            Self(NOW.get())
        }

        pub(crate) fn elapsed(&self) -> Duration {
            Self::now() - *self
        }
    }

    impl Add<Duration> for Instant {
        type Output = Self;

        fn add(self, time: Duration) -> Self {
            Self(self.0 + time)
        }
    }

    impl Sub for Instant {
        type Output = Duration;

        fn sub(self, earlier: Self) -> Duration {
            self.0.saturating_sub(earlier.0)
        }
    }
}
