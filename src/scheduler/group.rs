//! The tasks of a scope: counting them, queueing them, and running them.
//!
//! - **G1** `pending` is the number of unfinished tasks plus the *credit* that workers hold. A
//!   worker pays for a spawn from its credit and is paid for a finished task in credit, so most
//!   tasks cost no atomic operation. The group lives while `pending` is above zero, or its body runs.
//! - **G2** A task is pushed as a fork only when it is spawned in the group's own context. Any other
//!   is queued as a detached job, so that a deque holds no fork that its label does not need (L3).
//!   It goes to the group's mailbox too, unless every waiter that needs it takes any job.

use std::ptr;

use super::job::unwind::{self, Payload};
use super::job::{Awaited, Job, Offer, TicketKind};
use super::lineage::{Awaiting, Lineage, Mailbox, Record};
use super::queues::Verdict;
use super::registry::Registry;
use super::submit::{self, Destination};
use super::worker::Worker;
use crate::sync::{
    Acquire, Arc, AtomicPtr, AtomicUsize, Parker, Relaxed, Release, reached, tunable,
};

/// How much credit a worker buys at once.
const CREDIT: u32 = 256;
/// How many detached jobs a worker digs through for each task.
const MOST_SKIPPED: usize = 32;
/// Marks a job's link as a task's. A record's address is even.
const TASK: usize = 1;

/// A scope task, with the group's record in its link.
#[must_use]
pub(super) struct Task(Job);

pub(super) enum Fork {
    Half(Awaited),
    Task(Task),
}

impl Fork {
    #[inline]
    pub(super) fn of(job: Job) -> Self {
        if Self::is_task(&job) { Fork::Task(Task(job)) } else { Fork::Half(Awaited(job)) }
    }

    #[inline]
    pub(super) fn is_task(job: &Job) -> bool {
        job.link().addr() & TASK != 0
    }
}

/// Who waits for a group.
#[derive(Clone)]
pub(super) enum Owner {
    /// The holder of this place.
    Member(usize),
    /// A worker of another pool.
    Worker(Arc<Parker>),
    /// A thread without a place, and whether it may take its tasks back.
    Thread(Arc<Parker>, bool),
}

/// The part of a scope that is not generic. `scope.rs` has its owner's side.
pub(crate) struct Group {
    registry: *const Registry,
    record: *mut Record,
    owner: Owner,
    uses_mailbox: bool,
    pending: AtomicUsize,
    /// It is opened on first use.
    mailbox: AtomicPtr<Mailbox>,
    /// The first panic, boxed.
    panic: AtomicPtr<Payload>,
}

// SAFETY: the pointers lead to shared data that outlives the group, and the rest is `Sync`.
unsafe impl Send for Group {}
// SAFETY: as above.
unsafe impl Sync for Group {}

impl Group {
    /// `record` must be live, and stand for the group, for as long as it has tasks.
    #[inline]
    pub(super) fn new(
        registry: &Registry,
        record: Lineage<'_>,
        owner: Owner,
        uses_mailbox: bool,
    ) -> Self {
        Self {
            registry,
            record: record.as_ptr(),
            owner,
            uses_mailbox,
            pending: AtomicUsize::new(0),
            mailbox: AtomicPtr::new(ptr::null_mut()),
            panic: AtomicPtr::new(ptr::null_mut()),
        }
    }

    #[inline]
    pub(crate) fn registry(&self) -> &Registry {
        // SAFETY: a group lives within the call that borrowed its pool.
        unsafe { &*self.registry }
    }

    #[inline]
    pub(super) fn address(&self) -> *mut () {
        ptr::from_ref(self).cast_mut().cast()
    }

    #[inline]
    fn task(&self, job: Job) -> Task {
        job.set_link(self.record.map_addr(|record| record | TASK).cast());
        Task(job)
    }

    /// Queues a task (G2). The group's owner will not return before it has run.
    #[inline]
    pub(super) fn add(&self, job: Job) {
        let task = self.task(job);
        match Worker::current() {
            Some(worker) if worker.context().as_ptr() == self.record => {
                let credit = &worker.private().credit;
                credit.set(match credit.get() {
                    0 => self.buy(tunable("credit", CREDIT) as usize) - 1,
                    held => held - 1,
                });
                worker.push_fork(task.0);
            }
            _ => {
                self.buy(1);
                self.post(task);
            }
        }
    }

    /// Queues one task for each regular place.
    pub(super) fn add_everywhere(&self, jobs: Vec<Job>) {
        self.buy(jobs.len());
        let tasks = jobs.into_iter().map(|job| self.task(job));
        let jobs = tasks.map(|task| Job::new(|| task.run_here(Task::run_alone))).collect();
        submit::broadcast(self.registry(), jobs, true);
    }

    #[inline]
    fn buy(&self, credit: usize) -> usize {
        self.pending.fetch_add(credit, Relaxed);
        credit
    }

    /// Queues a task as a detached job. The caller is inside the group.
    #[cold]
    fn post(&self, task: Task) {
        let registry = self.registry();
        if !self.uses_mailbox {
            return submit::job(registry, task.detach(), Destination::Lifo);
        }
        submit::tidy(registry);
        submit::job(registry, task.mail(TicketKind::ScopeTask), Destination::Lifo);
        // SAFETY: the caller keeps the group, and so its mailbox and its record.
        unsafe { submit::announce_mail(registry, self.mailbox()) };
        if let Owner::Thread(parker, true) = &self.owner {
            parker.unpark();
        }
    }

    fn mailbox(&self) -> &Mailbox {
        self.mail().unwrap_or_else(|| {
            let registry = self.registry();
            let call = if matches!(self.owner, Owner::Worker(_)) { Some(0) } else { None };
            reached("mailbox: none yet");
            // SAFETY: it is a record.
            let new = registry.mail.open(unsafe { Lineage::from_ptr(self.record) }, call);
            let pointer = ptr::from_ref(new).cast_mut();
            // ORDERING: publishes the mailbox to the load in `mail`.
            match self.mailbox.compare_exchange(ptr::null_mut(), pointer, Release, Acquire) {
                Ok(_) => new,
                Err(theirs) => {
                    new.close(&registry.spent);
                    reached("mailbox: made twice");
                    // SAFETY: a mailbox lives as long as its pool.
                    unsafe { &*theirs }
                }
            }
        })
    }

    #[inline]
    fn mail(&self) -> Option<&Mailbox> {
        // SAFETY: a mailbox lives as long as its pool.
        unsafe { self.mailbox.load(Acquire).as_ref() }
    }

    pub(super) fn has_mail(&self) -> bool {
        self.mail().is_some_and(|mailbox| !mailbox.is_empty())
    }

    /// Runs a task from the mailbox, for the owner. Returns whether there was one.
    pub(super) fn run_mail(&self) -> bool {
        let registry = self.registry();
        let Some(job) = self.mail().and_then(|it| it.pop_if(|_| true, &registry.spent)) else {
            return false;
        };
        reached("mailbox: owner took");
        submit::redeem(registry, job);
        true
    }

    /// Returns whether every task has finished, given the caller's own `credit`.
    #[inline]
    pub(super) fn is_done(&self, credit: usize) -> bool {
        // ORDERING: pairs with `pay_back`, to see all that the tasks did.
        self.pending.load(Acquire) == credit
    }

    /// Gives up `credit`, and wakes the owner if it was the last.
    ///
    /// # Safety
    ///
    /// `registry` is the group's pool, and outlives the call. The caller holds that credit, which is
    /// above zero.
    pub(super) unsafe fn pay_back(group: *const Group, credit: usize, registry: &Registry) {
        // SAFETY: the credit keeps the group alive up to the subtraction, the last touch (J2).
        let (owner, before) =
            unsafe { ((*group).owner.clone(), (*group).pending.fetch_sub(credit, Release)) };
        if before == credit {
            match &owner {
                Owner::Member(index) => {
                    registry.places.get(*index).sleeper.parking.parker().unpark()
                }
                Owner::Worker(parker) | Owner::Thread(parker, _) => parker.unpark(),
            }
        }
    }

    /// Runs the user's part of a task, and keeps the group's first panic.
    #[inline]
    pub(crate) fn contain(&self, code: impl FnOnce()) {
        if let Err(payload) = unwind::catch(code) {
            self.keep_panic(payload);
        }
    }

    #[cold]
    fn keep_panic(&self, payload: Payload) {
        let boxed = Box::into_raw(Box::new(payload));
        // The owner reads it only after this task is paid for, which orders the two.
        if self.panic.compare_exchange(ptr::null_mut(), boxed, Relaxed, Relaxed).is_err() {
            // SAFETY: the box was never shared.
            unwind::discard(unsafe { Box::from_raw(boxed) });
        }
    }

    /// Closes the mailbox, and returns the first panic.
    ///
    /// # Safety
    ///
    /// The group is done, and is not used again.
    #[inline]
    pub(super) unsafe fn dismantle(&self) -> Option<Payload> {
        if let Some(mailbox) = self.mail() {
            mailbox.close(&self.registry().spent);
        }
        let panic = self.panic.load(Relaxed);
        if panic.is_null() {
            return None;
        }
        // SAFETY: the group owns the box, and gives it up here.
        Some(*unsafe { Box::from_raw(panic) })
    }
}

impl Task {
    #[inline]
    fn lineage<'pool>(&self) -> Lineage<'pool> {
        lineage_of(&self.0)
    }

    /// The group, which lives at least until this task has been paid for (G1).
    fn group(&self) -> *const Group {
        self.lineage().address().cast()
    }

    /// Puts the task in its group's mailbox, after which the group may end. Returns its ticket.
    pub(super) fn mail(self, kind: TicketKind) -> Job {
        // SAFETY: the task has not been paid for. A mailbox lives as long as its pool.
        let mailbox = unsafe { &*self.group() }.mailbox();
        submit::mail(mailbox, Offer::new(|| self.run_from_mailbox()), kind)
    }

    /// Makes a job that can be queued anywhere in the group's pool.
    fn detach(self) -> Job {
        Job::new(|| self.run_here(Self::run))
    }

    fn run_from_mailbox(self) {
        // SAFETY: the task has not been paid for.
        let group = unsafe { &*self.group() };
        group.mailbox().tidy(&group.registry().spent);
        self.run_here(Self::run);
    }

    fn run_here(self, run: fn(Self, Worker<'_>)) {
        let group = self.group();
        // SAFETY: the task has not been paid for. The thread that took it keeps the pool.
        let registry = unsafe { &*(*group).registry };
        match Worker::current_in(registry) {
            Some(worker) => run(self, worker),
            // Only a thread that dropped or forked its pool in mid-job has lost its place.
            None => {
                self.0.run();
                // SAFETY: the task stood for one unit.
                unsafe { Group::pay_back(group, 1, registry) };
            }
        }
    }

    /// Runs a task of any group, and then the tasks that it spawns into that group.
    pub(super) fn run(self, worker: Worker<'_>) {
        let (lineage, group) = (self.lineage(), self.group());
        if lineage == worker.context() {
            // The frame below is in this group too, and takes over what the task spawns.
            return self.run_in_context(worker);
        }
        // SAFETY: the task keeps its group's record live.
        let takes_any_job = unsafe { worker.takes_any_job_under(lineage) };
        // rayon's waiter runs one job, and then sees whether its wait is over.
        if worker.place.queues.has_forks() || takes_any_job && worker.private().nested.get() > 0 {
            return self.run_alone(worker);
        }
        // The credit that this worker holds keeps the scope from ending, so it must run no other job.
        let run_all = || {
            self.run_in_context(worker);
            while worker.place.queues.forks() > 0 {
                let is_buried = takes_any_job && worker.queues().newest_detached().is_some();
                if is_buried || must_give_way(worker) {
                    return Self::detach_all(worker);
                }
                match Self::pop(worker, Self::detach_all) {
                    Some(task) => task.run_in_context(worker),
                    None => break,
                }
            }
        };
        // SAFETY: the first task keeps the record live, and then the credit for it does. The last
        // task that ran was paid for in credit, and nothing was spawned since.
        unsafe {
            let credit = worker.run_under(lineage, run_all);
            Group::pay_back(group, credit, worker.registry());
        }
    }

    /// Runs a task on top of frames that may not need what it spawns. It gets a context of its own,
    /// so those are queued as detached jobs (G2).
    fn run_alone(self, worker: Worker<'_>) {
        let (record, group) = (worker.record(self.lineage(), Awaiting::NOBODY), self.group());
        worker.place.tally.jobs.bump();
        // SAFETY: the task keeps its group's record live, and stands for one unit.
        unsafe {
            worker.run_under(record.lineage(), || self.0.run());
            worker.retire(record);
            Group::pay_back(group, 1, worker.registry());
        }
    }

    /// Runs a task of the current context's group (G1).
    #[inline]
    pub(super) fn run_in_context(self, worker: Worker<'_>) {
        worker.place.tally.jobs.bump();
        self.0.run();
        let credit = &worker.private().credit;
        credit.set(credit.get() + 1);
    }

    /// Takes the worker's newest fork if it is a task of the current context's group. If that lay
    /// beneath many detached jobs, this calls `move_forks`, or each task would dig through them again.
    #[inline]
    pub(super) fn pop(worker: Worker<'_>, move_forks: fn(Worker<'_>)) -> Option<Self> {
        let mut is_buried = false;
        let task = worker.take_fork(None, |job, skipped| {
            is_buried = skipped > MOST_SKIPPED;
            if Self::is_own(worker, &job) { Verdict::Take(job) } else { Verdict::Stop(job) }
        })?;
        if is_buried {
            move_forks(worker);
        }
        Some(Self(task))
    }

    /// For a fork that `is_own`.
    #[inline]
    pub(super) fn from_own(fork: Job) -> Self {
        Self(fork)
    }

    /// Returns whether a fork is a task of the current context's group.
    #[inline]
    pub(super) fn is_own(worker: Worker<'_>, fork: &Job) -> bool {
        fork.link() == worker.context().as_ptr().map_addr(|record| record | TASK).cast()
    }

    /// Turns a worker's forks, which are all tasks of the current context's group, into detached jobs.
    fn detach_all(worker: Worker<'_>) {
        // SAFETY: the group lives while code runs in its context.
        let group = unsafe { &*worker.context().address().cast::<Group>() };
        worker.replace_forks(|job| {
            if group.uses_mailbox {
                Self(job).mail(TicketKind::ScopeTask)
            } else {
                Self(job).detach()
            }
        });
        if let Owner::Thread(parker, true) = &group.owner {
            parker.unpark();
        }
    }
}

/// The context that a fork was pushed in.
#[inline]
pub(super) fn lineage_of<'pool>(fork: &Job) -> Lineage<'pool> {
    // SAFETY: a fork's link is null or a record, and only a task's is marked.
    unsafe { Lineage::from_ptr(fork.link().map_addr(|link| link & !TASK).cast()) }
}

/// Returns whether a worker that may take any job must now leave its own tasks for another.
fn must_give_way(worker: Worker<'_>) -> bool {
    !worker.private().is_in_wait.get()
        && (!worker.registry().urgent.is_empty() || worker.has_kept_jobs_waiting())
}
