//! Counts of what happened at a place.

use crate::sync::statistic::Statistic;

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
    pub(crate) parked_nanos: Statistic,
}
