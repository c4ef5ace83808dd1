//! Queueing a job, and waking whoever may take it.

use std::sync::{Arc, PoisonError};

use super::job::unwind::{self, Payload};
use super::job::{Claimable, Job, Ticket, TicketKind};
use super::lineage::Mailbox;
use super::queues::SpawnOrder;
use super::registry::Registry;
use super::sleep::Kinds;
use super::worker::Worker;
use crate::sync::{Relaxed, reached};

/// Where a job that is no fork is queued. From outside, only an urgent one avoids the injector.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Destination {
    /// The submitting worker runs it before its older jobs.
    Lifo,
    /// The same, but among themselves such jobs start oldest first.
    Fifo,
    /// Behind the jobs from outside.
    Injector,
    /// The same, but it counts as detached if a worker submits it, who may go on to block on it.
    Woken,
    /// The next worker that is between jobs runs it.
    Urgent,
}

/// Queues a job and wakes a worker for it. The pool cannot end meanwhile, and if it has ended, the
/// caller is a worker that will run what it queues.
#[inline]
pub(super) fn job(registry: &Registry, job: Job, destination: Destination) {
    match (destination, Worker::current_in(registry)) {
        (Destination::Lifo, Some(worker)) => return worker.push_detached(job, SpawnOrder::Lifo),
        (Destination::Fifo, Some(worker)) => return worker.push_detached(job, SpawnOrder::Fifo),
        (Destination::Urgent, _) => registry.urgent.push(job),
        (Destination::Lifo | Destination::Fifo | Destination::Woken, _)
            if Worker::current().is_some() =>
        {
            registry.injector.push_detached(job);
            registry.sleep().notify();
            return registry.sleep().announce(Kinds::DETACHED);
        }
        _ => registry.injector.push(job),
    }
    registry.sleep().notify();
}

/// Makes the ticket that is to be queued for `work`.
#[inline]
pub(crate) fn ticket(registry: &Registry, work: Arc<dyn Claimable>) -> Job {
    tidy(registry);
    Ticket { work, kind: TicketKind::Plain }.into_job()
}

/// Call this after winning a claim by other means than its queued ticket, which is now spent.
pub(crate) fn spend_ticket(registry: &Registry) {
    registry.spent.add_one();
    if let Some(worker) = Worker::current_in(registry) {
        if worker.queues().trim(&registry.spent) {
            worker.announce_detached();
        }
    }
    tidy(registry);
}

/// Runs work whose ticket is queued, unless somebody has claimed it.
pub(super) fn run_out_of_turn(registry: &Registry, work: Arc<dyn Claimable>) {
    if work.claim().win() {
        spend_ticket(registry);
        // SAFETY: this thread has just won the claim.
        unsafe { work.run() };
    }
}

/// Sweeps, now and then, the queues that the calling thread can (Q3). Call this for each ticket that
/// it makes too, since other threads may be spending those just as fast.
#[inline]
pub(super) fn tidy(registry: &Registry) {
    if registry.spent.may_exist() {
        sweep_if_due(registry);
    }
}

fn sweep_if_due(registry: &Registry) {
    if let Some(worker) = Worker::current_in(registry) {
        if worker.queues().tidy(&registry.spent) && worker.has_jobs() {
            worker.announce_detached();
        }
    }
    if !registry.injector.is_empty() {
        registry.injector.tidy(&registry.spent);
    }
}

/// Call this after `spend_ticket` for an urgent one. A sweep can let a newer job overtake, so only
/// urgent tickets count towards one.
pub(crate) fn tidy_urgent(registry: &Registry) {
    // The pool must not end while the jobs are in this thread's hands.
    if registry.urgent_sweeps.is_due(registry.urgent.len()) && registry.sleep().add_activity() {
        registry.urgent.sweep(&registry.spent);
        registry.sleep().notify();
        registry.sleep().drop_activity();
    }
}

/// Runs a job that is no fork. Returns false if it was a spent ticket.
#[inline]
pub(super) fn redeem(registry: &Registry, job: Job) -> bool {
    match job.into_ticket() {
        Err(job) => job.run(),
        Ok(Ticket { work, kind }) if work.claim().win() => {
            match kind {
                TicketKind::Mailed => spend_ticket(registry),
                TicketKind::ScopeTask | TicketKind::MovedFork => reached("mailbox: ticket took"),
                TicketKind::Plain => {}
            }
            // SAFETY: this thread has just won the claim.
            unsafe { work.run() };
        }
        Ok(Ticket { work, kind }) => {
            registry.spent.lost(kind);
            drop(work);
            return false;
        }
    }
    true
}

/// Puts awaited work in a mailbox, where its waiters can find it (L5). Returns a ticket, with which
/// it can also take its turn among the other jobs. The caller must announce both.
pub(super) fn mail(mailbox: &Mailbox, work: Arc<dyn Claimable>, kind: TicketKind) -> Job {
    mail_again(mailbox, work.clone());
    Ticket { work, kind }.into_job()
}

/// As `mail`, for work whose ticket is queued already.
pub(super) fn mail_again(mailbox: &Mailbox, work: Arc<dyn Claimable>) {
    mailbox.push(Ticket { work, kind: TicketKind::Mailed }.into_job());
}

/// Wakes a waiter that may take a job from this mailbox. The caller has fenced since the push.
///
/// # Safety
///
/// The mailbox is open, and its lineage is live.
pub(super) unsafe fn announce_mail(registry: &Registry, mailbox: &Mailbox) {
    // SAFETY: the caller keeps it live.
    if !unsafe { registry.wake_waiter(mailbox.lineage()) } && mailbox.is_call() {
        registry.sleep().announce(Kinds::CALLS);
    }
}

/// Queues one job for each regular place, in the order of their indices.
pub(super) fn broadcast(registry: &Registry, jobs: Vec<Job>, is_awaited: bool) {
    let (sleep, own) = (registry.sleep(), Worker::current_in(registry).map(Worker::index));
    let (is_running, mut orphans) = (sleep.add_activity(), Vec::new());
    let one_order = registry.broadcasting.lock().unwrap_or_else(PoisonError::into_inner);
    for (index, job) in jobs.into_iter().enumerate() {
        // Jobs outlive the handle, and so may outlast a place's thread. Then another steps in.
        let has_left = !is_running || index == 0 && registry.is_abandoned.load(Relaxed);
        if has_left && own != Some(index) {
            orphans.push(job);
        } else {
            registry.places.get(index).broadcasts.push(job, is_awaited);
        }
    }
    drop(one_order);
    for index in 0..registry.num_threads() {
        sleep.wake_place(index);
    }
    orphan(registry, orphans);
    if is_running {
        sleep.drop_activity();
    }
}

/// Queues broadcasts for any thread to run.
pub(super) fn orphan(registry: &Registry, jobs: Vec<Job>) {
    if !jobs.is_empty() {
        for job in jobs {
            registry.orphans.push(job);
        }
        registry.sleep().notify();
        registry.sleep().wake_waiters();
    }
}

/// Moves a place's jobs to the injector, because its holder is leaving. Only an adopted thread can
/// leave in the middle of a call, which it will finish; its forks stay.
#[inline]
pub(super) fn return_jobs(worker: Worker<'_>) {
    if worker.private().has_detached.get() && worker.has_jobs() {
        return_all_jobs(worker);
    }
}

#[cold]
fn return_all_jobs(worker: Worker<'_>) {
    let registry = worker.registry();
    // A thief would have taken the oldest, and a worker on its own the newest (Q1).
    let jobs = worker.queues().take_detached(registry.num_threads() > 1);
    reached("entry: jobs returned");
    for job in jobs.into_iter().filter_map(|job| registry.spent.filter(job)) {
        registry.injector.push_detached(job);
    }
    registry.sleep().notify();
    registry.sleep().announce(Kinds::DETACHED);
}

/// Runs the user's part of a detached job, and passes a panic to the current pool's handler.
#[inline]
pub(crate) fn contain(code: impl FnOnce()) {
    if let Err(payload) = unwind::catch(code) {
        report(payload);
    }
}

#[cold]
fn report(payload: Payload) {
    // The panic hook has reported it already, so without a handler there is nothing left to do.
    match Worker::current().and_then(|worker| worker.registry().config.handlers.panic.as_ref()) {
        Some(handler) => unwind::catch(|| handler(payload)).unwrap_or_else(unwind::discard),
        None => unwind::discard(payload),
    }
}
