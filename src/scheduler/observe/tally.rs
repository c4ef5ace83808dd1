//! Counts of what happened at a place.

use std::time::Duration;

use super::status::Status;
use super::timeline::{Activity, Timeline, Track};
use crate::sync::statistic::{Statistic, uptime};

/// Nothing on the path of an unstolen join touches these.
#[derive(Default)]
pub(crate) struct Tally {
    pub(crate) jobs: Statistic,
    pub(crate) probes: Statistic,
    pub(crate) steals: Statistic,
    pub(crate) failed_steals: Statistic,
    pub(crate) rescues: Statistic,
    pub(crate) sleep_barriers: Statistic,
    pub(crate) parks: Statistic,
    pub(crate) parked: Stopwatch,
    pub(crate) status: Status,
    pub(crate) timeline: Timeline,
}

impl Tally {
    /// Counts what `park` does as a sleep. A guest's overlaps that of the place's own thread, and
    /// so shows only in the timeline.
    pub(crate) fn asleep(&self, track: Track, park: impl FnOnce()) {
        self.timeline.mark(track, Activity::Sleep);
        if track == Track::Own {
            self.parks.bump();
            self.parked.time(park);
        } else {
            park();
        }
        self.timeline.mark(track, Activity::Search);
    }
}

/// A time that one thread runs up and any may read, in one word so that no reading is torn. While
/// it is stopped the word is twice the total; while it runs, one plus twice the total less the start.
#[derive(Default)]
pub(crate) struct Stopwatch(Statistic);

impl Stopwatch {
    fn ticks() -> u64 {
        uptime().as_nanos() as u64 * 2
    }

    fn time(&self, activity: impl FnOnce()) {
        self.0.add(1u64.wrapping_sub(Self::ticks()));
        activity();
        self.0.add(Self::ticks().wrapping_sub(1));
    }

    pub(crate) fn total(&self) -> Duration {
        let word = self.0.get();
        let ticks = if word % 2 == 1 { word.wrapping_add(Self::ticks()) } else { word };
        Duration::from_nanos((ticks as i64).max(0) as u64 / 2)
    }
}
