//! How long an idle worker stays awake.
//!
//! A *gap* runs from the moment that a worker has no job until it is wanted again. Staying awake
//! through a short one spares a wake-up to a thread that waits for the work. Nobody waits for a
//! detached job, so a trickle of those never lengthens the spin.

use std::time::Duration;

use crate::sync::{Instant, Spin, reclaim};

/// About what parking and waking cost together.
const SHORTEST: Duration = Duration::from_micros(20);
/// Beside a longer gap, a wake-up is small.
const LONGEST: Duration = Duration::from_micros(600);

/// One thread's memory of its recent gaps.
pub(crate) struct SpinBudget {
    budget: Duration,
    /// The user has set the budget.
    is_fixed: bool,
    gap_began: Option<Instant>,
}

impl SpinBudget {
    pub(crate) fn new(fixed: Option<Duration>) -> Self {
        Self { budget: fixed.unwrap_or(SHORTEST), is_fixed: fixed.is_some(), gap_began: None }
    }

    /// For a spare, which must soon leave the jobs to the pool's own threads again.
    pub(crate) fn brief() -> Self {
        Self::new(Some(SHORTEST))
    }

    /// Starts a gap, unless one is still open.
    pub(crate) fn spin(&mut self) -> Spin {
        self.gap_began.get_or_insert_with(Instant::now);
        Spin::idle(self.budget)
    }

    /// Pauses for a moment. Returns false when it is time to sleep.
    pub(crate) fn step(&self, spin: &mut Spin, pool_is_closed: bool) -> bool {
        let has_lasted = |time| self.gap_began.is_some_and(|then| then.elapsed() > time);
        // A thread that never sleeps would never collect its garbage.
        if self.budget > LONGEST && has_lasted(LONGEST) {
            reclaim::flush_if_due();
        }
        !(pool_is_closed && has_lasted(SHORTEST)) && spin.step()
    }

    /// Returns the gap's length.
    pub(crate) fn end_gap(&mut self) -> Duration {
        self.gap_began.take().map_or(Duration::MAX, |then| then.elapsed())
    }

    /// Learns from a gap, and from whether somebody waited for the work that ended it.
    pub(crate) fn learn(&mut self, gap: Duration, was_awaited: bool) {
        if self.is_fixed {
            return;
        }
        let next = if was_awaited && gap < LONGEST {
            // It falls slowly, as a long step may come only once among many short ones.
            (2 * gap).max(self.budget - self.budget / 16)
        } else {
            self.budget / 2
        };
        self.budget = next.clamp(SHORTEST, LONGEST);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn budget_after(fixed: Option<Duration>, gaps: &[(u64, bool)]) -> Duration {
        let mut spin_budget = SpinBudget::new(fixed);
        for &(micros, was_awaited) in gaps {
            spin_budget.learn(Duration::from_micros(micros), was_awaited);
        }
        spin_budget.budget
    }

    #[test]
    fn the_spin_covers_short_gaps_between_calls() {
        let step = Duration::from_micros(200);
        assert!(budget_after(None, &[(200, true)]) > step);
        assert!(budget_after(None, &[(200, true), (3, true), (3, true), (3, true)]) > step);
    }

    #[test]
    fn long_gaps_and_detached_jobs_shorten_it_again() {
        for gap in [(1000, true), (200, false)] {
            assert_eq!(budget_after(None, &[(500, true), gap, gap, gap, gap, gap]), SHORTEST);
        }
    }

    #[test]
    fn a_spin_that_the_user_has_set_stays() {
        for fixed in [Duration::ZERO, Duration::MAX] {
            assert_eq!(budget_after(Some(fixed), &[(200, true), (1000, false)]), fixed);
        }
    }
}
