//! Running a job that a worker has found.

use super::group::{self, Fork};
use super::job::{Awaited, Job};
use super::lineage::Lineage;
use super::observe::status::Stacked;
use super::places::Place;
use super::submit;
use super::worker::Worker;

/// A job that this worker has taken and must run.
#[must_use]
pub(super) enum Found<'pool> {
    /// A fork, and the place that pushed it.
    Fork(Job, &'pool Place),
    Broadcast(Job),
    /// Any other job. If it has a lineage, it enters that itself.
    Plain(Job),
}

/// Returns false if the job was a spent ticket.
#[inline]
pub(super) fn found(worker: Worker<'_>, found: Found<'_>) -> bool {
    match found {
        Found::Fork(job, owner) => match Fork::of(job) {
            Fork::Half(half) => self::half(worker, half, owner),
            Fork::Task(task) => task.run(worker),
        },
        Found::Broadcast(job) => {
            let depth = &worker.private().broadcasts;
            let below = depth.replace(depth.get() + 1);
            plain(worker, job);
            depth.set(below);
        }
        Found::Plain(job) => return plain(worker, job),
    }
    true
}

/// As `found`, on top of a job that waits or yields. Unless that needs it, `stacked` says why.
pub(super) fn nested(worker: Worker<'_>, job: Found<'_>, stacked: Option<Stacked>) -> bool {
    let (status, mut has_run) = (&worker.place.tally.status, false);
    let saved = status.begin_job(stacked);
    worker.nest(|| has_run = found(worker, job));
    status.restore(&saved);
    has_run
}

#[inline]
fn plain(worker: Worker<'_>, job: Job) -> bool {
    if worker.context() == Lineage::NONE && worker.place.member.label() == Lineage::NONE {
        return submit::redeem(worker.registry(), job);
    }
    let mut has_run = false;
    // SAFETY: there is no record to keep live.
    unsafe { worker.run_under(Lineage::NONE, || has_run = submit::redeem(worker.registry(), job)) };
    has_run
}

/// Runs the second half of a join that the holder of `owner` will wait for.
pub(super) fn half(worker: Worker<'_>, half: Awaited, owner: &Place) {
    worker.place.tally.jobs.bump();
    half.run_and_finish(|job| {
        let awaiting = owner.member.awaits(job.address());
        let record = worker.record(group::lineage_of(&job), awaiting);
        // SAFETY: the join cannot return before the latch is set.
        unsafe { worker.run_under(record.lineage(), || job.run()) };
        worker.retire(record);
    });
    owner.sleeper.parking.parker().unpark();
}
