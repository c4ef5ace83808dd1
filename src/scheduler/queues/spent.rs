//! Counting spent tickets, and deciding when a queue is worth sweeping (Q3).

use crate::scheduler::job::{Job, TicketKind};
use crate::sync::statistic::Statistic;
use crate::sync::tunable;

/// A queue may keep this many spent tickets however short it is.
const SLACK: u32 = 32;

/// How many tickets in a pool's deques and injector are spent. Only tidiness depends on it, and it
/// is exact while nobody takes a ticket.
#[derive(Default)]
pub(crate) struct Spent(Statistic);

impl Spent {
    /// Call this after winning a claim by other means than its queued ticket.
    pub(crate) fn add_one(&self) {
        self.0.add(1);
    }

    #[inline]
    pub(crate) fn may_exist(&self) -> bool {
        self.0.get() != 0
    }

    pub(crate) fn count(&self) -> usize {
        (self.0.get() as i64).max(0) as usize
    }

    /// Returns the job, unless it is a spent ticket.
    #[inline]
    pub(crate) fn filter(&self, job: Job) -> Option<Job> {
        if !job.is_spent() {
            return Some(job);
        }
        self.discard(job);
        None
    }

    /// Drops a ticket that is spent, or whose work can still be had from a mailbox.
    pub(crate) fn discard(&self, job: Job) {
        match job.into_ticket() {
            Ok(ticket) => self.lost(ticket.kind),
            Err(_) => unreachable!("only a ticket can be dropped"),
        }
    }

    /// A ticket has left its queue without winning its claim.
    pub(crate) fn lost(&self, kind: TicketKind) {
        if kind != TicketKind::Mailed {
            self.0.subtract(1);
        }
    }
}

/// How many tickets may have been spent in one queue since it was last swept.
#[derive(Default)]
pub(crate) struct SweepTimer(Statistic);

impl SweepTimer {
    /// Adds one, and returns whether that pays for a sweep of `len` jobs.
    pub(crate) fn is_due(&self, len: usize) -> bool {
        self.0.add(1);
        let is_due = self.0.get() > u64::from(tunable("spent slack", SLACK)) + len as u64 / 4;
        if is_due {
            self.0.set(0);
        }
        is_due
    }
}
