//! When a place's threads ran, searched and slept. Without the `trace` feature this is nothing.

/// What a thread starts to do.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Activity {
    Run,
    Search,
    Sleep,
    /// It leaves the pool.
    Leave,
    /// It has just stolen from this place, and goes on as before.
    Steal(usize),
}

/// A place's own thread and its guests overlap in time, so each has a track.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Track {
    Own,
    Guest,
}

#[cfg(not(feature = "trace"))]
#[derive(Default)]
pub(crate) struct Timeline {}

#[cfg(not(feature = "trace"))]
impl Timeline {
    #[inline(always)]
    pub(crate) fn mark(&self, _: Track, _: Activity) {}
}

#[cfg(feature = "trace")]
pub(crate) use recording::{Mark, Timeline};

#[cfg(feature = "trace")]
mod recording {
    use std::time::Duration;

    use super::{Activity, Track};
    use crate::sync::statistic::{Statistic, uptime};

    /// How many marks a place keeps.
    const KEPT: usize = 1 << 14;

    #[derive(Clone, Copy)]
    pub(crate) struct Mark {
        pub(crate) time: Duration,
        pub(crate) track: Track,
        pub(crate) activity: Activity,
    }

    /// A mark is one word, so no reader sees half of one. From the low bits up: 1 of track, 13 of
    /// activity, and 50 of time in ticks, which last over a year. No mark is zero.
    impl Mark {
        const TICK_NANOS: u64 = 32;
        const STATES: [Activity; 4] =
            [Activity::Run, Activity::Search, Activity::Sleep, Activity::Leave];

        fn pack(self) -> u64 {
            let activity = match self.activity {
                Activity::Steal(victim) => Self::STATES.len() + victim,
                state => Self::STATES.iter().take_while(|&&it| it != state).count(),
            };
            let ticks = self.time.as_nanos() as u64 / Self::TICK_NANOS + 1;
            ticks << 14 | (activity as u64) << 1 | u64::from(self.track == Track::Guest)
        }

        fn unpack(word: u64) -> Self {
            let activity = (word >> 1) as usize % (1 << 13);
            let steal = || Activity::Steal(activity - Self::STATES.len());
            Self {
                time: Duration::from_nanos(((word >> 14) - 1) * Self::TICK_NANOS),
                track: if word & 1 == 1 { Track::Guest } else { Track::Own },
                activity: Self::STATES.get(activity).copied().unwrap_or_else(steal),
            }
        }
    }

    /// A ring of the latest marks.
    pub(crate) struct Timeline {
        written: Statistic,
        marks: Box<[Statistic]>,
    }

    impl Default for Timeline {
        fn default() -> Self {
            Self {
                written: Statistic::default(),
                marks: (0..KEPT).map(|_| Statistic::default()).collect(),
            }
        }
    }

    impl Timeline {
        pub(crate) fn mark(&self, track: Track, activity: Activity) {
            let mark = Mark { time: uptime(), track, activity };
            self.marks[self.written.next() as usize % KEPT].set(mark.pack());
        }

        /// The marks that are kept, oldest first.
        pub(crate) fn marks(&self) -> Vec<Mark> {
            let (newer, older) = self.marks.split_at(self.written.get() as usize % KEPT);
            let words = older.iter().chain(newer).map(Statistic::get).filter(|&word| word != 0);
            let mut marks: Vec<_> = words.map(Mark::unpack).collect();
            // Writers may have lapped this reader.
            marks.sort_by_key(|mark| mark.time);
            marks
        }
    }
}
