//! Queueing a job, and waking whoever may take it.

use std::sync::{Arc, PoisonError};

use super::job::unwind::{self, Payload};
use super::job::{Claimable, Job, Ticket, Turn};
use super::lineage::{Lineage, Mailbox};
use super::queues::Order;
use super::registry::Registry;
use super::sleep::Kinds;
use super::worker::Worker;
use crate::sync::{Relaxed, SeqCst, fence, reached};

/// Where a job that is no fork is queued. From outside, only an urgent one avoids the inbox.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Lane {
    /// The submitting worker runs it before its older jobs.
    Lifo,
    /// The same, but among themselves such jobs start oldest first.
    Fifo,
    /// Behind the jobs from outside.
    Inbox,
    /// The same, but it counts as detached if a worker submits it, who may go on to block on it.
    Woken,
    /// The next worker that is between jobs runs it.
    Urgent,
}

/// Queues a job and wakes a worker for it. The pool cannot end meanwhile, and if it has ended, the
/// caller is a worker that will run what it queues.
#[inline]
pub(super) fn job(registry: &Registry, job: Job, lane: Lane) {
    match (lane, Worker::current_in(registry)) {
        (Lane::Lifo, Some(worker)) => return worker.push_detached(job, Order::Lifo),
        (Lane::Fifo, Some(worker)) => return worker.push_detached(job, Order::Fifo),
        (Lane::Urgent, _) => registry.urgent.push(job),
        (Lane::Lifo | Lane::Fifo | Lane::Woken, _) if Worker::current().is_some() => {
            registry.inbox.push_detached(job);
            registry.sleep().notify();
            return registry.sleep().wake_listeners(Kinds::DETACHED);
        }
        _ => registry.inbox.push(job),
    }
    registry.sleep().notify();
}

/// Makes the ticket that is to be queued for `work`.
#[inline]
pub(crate) fn ticket(registry: &Registry, work: Arc<dyn Claimable>) -> Job {
    if registry.spent.may_exist() {
        // Other threads may be spending this one's tickets as fast as it makes them.
        tidy(registry);
    }
    Ticket { work, turn: Turn::InOrder }.into_job()
}

/// Call this after winning a claim by other means than its queued ticket, which is now spent.
pub(crate) fn spend_ticket(registry: &Registry) {
    registry.spent.add_one();
    if let Some(worker) = Worker::current_in(registry) {
        if worker.queues().trim(&registry.spent) {
            worker.announce_detached();
        }
    }
    if registry.spent.may_exist() {
        tidy(registry);
    }
}

/// Sweeps, now and then, the queues that the calling thread can (Q3).
fn tidy(registry: &Registry) {
    if let Some(worker) = Worker::current_in(registry) {
        if worker.queues().tidy(&registry.spent) && worker.has_jobs() {
            worker.announce_detached();
        }
    }
    if !registry.inbox.is_empty() {
        registry.inbox.tidy(&registry.spent);
    }
}

/// Runs a job that is no fork. Returns false if it was a spent ticket.
#[inline]
pub(super) fn redeem(registry: &Registry, job: Job) -> bool {
    match job.into_ticket() {
        Err(job) => job.run(),
        Ok(Ticket { work, turn }) if work.claim().win() => {
            match turn {
                Turn::Mailed => spend_ticket(registry),
                Turn::InOrderFork => reached("mailbox: ticket took"),
                Turn::InOrder => {}
            }
            // SAFETY: this thread has just won the claim.
            unsafe { work.run() };
        }
        Ok(Ticket { work, turn }) => {
            registry.spent.lost(turn);
            drop(work);
            return false;
        }
    }
    true
}

/// Puts awaited work in a mailbox, where its waiters can find it (L5). It also takes its turn
/// among the other jobs, unless its ticket is queued already.
///
/// # Safety
///
/// The mailbox stays open, and its lineage live, until this returns.
pub(super) unsafe fn offer(
    registry: &Registry,
    mailbox: &Mailbox,
    work: Arc<dyn Claimable>,
    turn: Option<Turn>,
) {
    mailbox.push(Ticket { work: work.clone(), turn: Turn::Mailed }.into_job());
    match turn {
        Some(turn) => {
            if registry.spent.may_exist() {
                tidy(registry);
            }
            let lane = if turn == Turn::InOrderFork { Lane::Lifo } else { Lane::Inbox };
            job(registry, Ticket { work, turn }.into_job(), lane);
        }
        // ORDERING: pairs with the fence in `begin_wait`. Idle workers know of the queued ticket.
        None => fence(SeqCst),
    }
    // SAFETY: the caller keeps it live.
    unsafe { announce_mail(registry, mailbox.lineage(), mailbox.is_call()) };
}

/// Wakes the waiters that may take a job from a mailbox. The caller has fenced since the push.
///
/// # Safety
///
/// `lineage` is live.
pub(super) unsafe fn announce_mail(registry: &Registry, lineage: Lineage<'_>, is_call: bool) {
    // SAFETY: the caller keeps it live.
    if !unsafe { registry.wake_waiter(lineage) } && is_call {
        registry.sleep().wake_listeners(Kinds::CALLS);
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
        match has_left && own != Some(index) {
            true => orphans.push(job),
            false => registry.places.get(index).broadcasts.push(job, is_awaited),
        }
    }
    drop(one_order);
    (0..registry.num_threads()).for_each(|index| sleep.rouse(index));
    orphan(registry, orphans);
    if is_running {
        sleep.drop_activity();
    }
}

/// Queues broadcasts for any thread to run.
pub(super) fn orphan(registry: &Registry, jobs: Vec<Job>) {
    if !jobs.is_empty() {
        jobs.into_iter().for_each(|job| registry.orphans.push(job));
        registry.sleep().notify();
        registry.sleep().wake_waiters();
    }
}

/// Moves a place's jobs to the inbox, because its holder is leaving. Only an adopted thread can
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
    jobs.into_iter()
        .filter_map(|job| registry.spent.filter(job))
        .for_each(|job| registry.inbox.push_detached(job));
    registry.sleep().notify();
    registry.sleep().wake_listeners(Kinds::DETACHED);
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
