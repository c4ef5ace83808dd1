//! Moving forks out of a deque and into mailboxes, where their waiters can still find them (L5).
//!
//! Thieves reach only a deque's oldest job. So a worker moves its own forks before it runs another
//! job on top of a wait: they would bar the way to whatever that job forks (L3). And a spare that
//! relieves a stall moves the forks that are ahead of the job that it wants.

use super::group::{self, Fork};
use super::job::{Awaited, Job, Offer, TicketKind};
use super::places::Place;
use super::run;
use super::submit;
use super::worker::Worker;
use crate::sync::reached;

/// Each leaves a ticket in its position.
#[inline]
pub(super) fn move_own_forks(worker: Worker<'_>) {
    worker.replace_forks(|job| to_mailbox(worker, job, worker.place));
}

/// `owner` pushed the fork. It leaves no ticket, so idle workers take it when they have no other job.
pub(super) fn move_stolen_fork(worker: Worker<'_>, job: Job, owner: &Place) {
    let registry = worker.registry();
    reached("relief: moved a fork");
    registry.spent.discard(to_mailbox(worker, job, owner));
    registry.sleep().notify();
    registry.sleep().wake_waiters();
}

/// Returns the fork's ticket.
fn to_mailbox(worker: Worker<'_>, job: Job, owner: &Place) -> Job {
    reached("fork: moved");
    match Fork::of(job) {
        Fork::Task(task) => task.mail(TicketKind::MovedFork),
        Fork::Half(half) => mail_half(worker, half, owner),
    }
}

fn mail_half(worker: Worker<'_>, half: Awaited, owner: &Place) -> Job {
    let registry = worker.registry();
    let record = worker.record(group::lineage_of(&half.0), owner.member.awaits(half.0.address()));
    let mailbox = registry.mail.open(record.lineage(), None);
    let run = move || {
        mailbox.close(&registry.spent);
        match Worker::current_in(registry) {
            Some(worker) => {
                worker.retire(record);
                run::half(worker, half, owner);
            }
            // Only a thread that dropped or forked its pool in mid-job has lost its place.
            None => {
                half.run_and_finish(Job::run);
                owner.sleeper.parking.parker().unpark();
            }
        }
    };
    // SAFETY: the closure borrows only from the pool, which whoever runs it keeps.
    let job = unsafe { Job::borrowing(run) };
    submit::mail(mailbox, Offer::new(move || job.run()), TicketKind::MovedFork)
}
