//! Telling memory that is flat from memory that grows with each round.
//!
//! With `PURLOIN_TEST_SCALE=1000`, every program runs a million rounds or more:
//!
//! ```sh
//! PURLOIN_TEST_SCALE=1000 PURLOIN_TEST_TIMEOUT=1800 cargo test --release --test scenarios -- memory fenced
//! ```

use crate::allocator::live_bytes;
use crate::support::scaled;

/// What caches and the collector's unfinished bags may keep, however many rounds there are.
const SLACK: usize = 256 << 10;

/// Runs a scaled number of rounds, and fails if the process then holds more memory than before.
#[track_caller]
pub fn assert_flat(rounds: usize, mut round: impl FnMut()) {
    (0..50).for_each(|_| round());
    let (rounds, baseline) = (scaled(rounds), live_bytes());
    (0..rounds).for_each(|_| round());
    let kept = live_bytes().saturating_sub(baseline);
    assert!(kept <= SLACK, "{rounds} rounds kept {kept} bytes, or {} each", kept / rounds);
}
