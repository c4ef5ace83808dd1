//! A view inside a pool.

use std::time::Duration;

use crate::launch::global;
use crate::scheduler::{Registry, Tally};

/// Returns the statistics of the current pool, or else of the global pool, which this starts.
///
/// ```
/// purloin::task(|| ()).join().unwrap();
/// let jobs: u64 = purloin::stats().workers.iter().map(|worker| worker.jobs_run).sum();
/// assert!(jobs >= 1);
/// ```
pub fn stats() -> Stats {
    Stats::of(global::current_registry())
}

/// What a pool has done since it started. It is exact if the pool was at rest.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// Each worker's counts, by index. They include those of callers that worked in its place.
    pub workers: Vec<WorkerStats>,
    /// The counts of all spare threads together. See [`blocking`](crate::blocking).
    pub spares: WorkerStats,
    /// The jobs in the pool's queues, including halves of joins that are on offer.
    pub queued: usize,
}

/// What one worker has done. A `join` whose second half is not stolen counts nowhere.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct WorkerStats {
    /// Detached jobs, tasks, polls of futures, scope tasks, stolen halves and queued calls started.
    pub jobs_run: u64,
    /// Jobs taken from other workers.
    pub steals: u64,
    /// Attempts on a job that another thread got first.
    pub failed_steals: u64,
    /// Process-wide barriers that it ran to reach the jobs of a worker that did not answer.
    pub barrier_rescues: u64,
    /// Process-wide barriers that it ran before it parked.
    pub sleep_barriers: u64,
    /// Looks at a worker's queues, in search of a job.
    pub probes: u64,
    /// How often its thread went to sleep.
    pub parks: u64,
    /// How long its thread has slept, up to now.
    pub time_parked: Duration,
}

impl Stats {
    pub(crate) fn of(registry: &Registry) -> Self {
        let mut stats = Self { queued: registry.queued(), ..Self::default() };
        stats.workers.resize_with(registry.num_threads(), WorkerStats::default);
        for (index, tally) in registry.tallies() {
            stats.workers.get_mut(index).unwrap_or(&mut stats.spares).add(tally);
        }
        stats
    }
}

impl WorkerStats {
    fn add(&mut self, tally: &Tally) {
        self.jobs_run += tally.jobs.get();
        self.steals += tally.steals.get();
        self.failed_steals += tally.failed_steals.get();
        self.barrier_rescues += tally.rescues.get();
        self.sleep_barriers += tally.sleep_barriers.get();
        self.probes += tally.probes.get();
        self.parks += tally.parks.get();
        self.time_parked += tally.parked.total();
    }
}
