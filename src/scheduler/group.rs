//! The tasks of a scope: counting them, queueing them, and running them.
//!
//! - **G1** `pending` is the number of unfinished tasks plus the credit that workers hold. A worker
//!   pays for a spawn from its credit and is paid for a finished task in credit, so most tasks cost
//!   no atomic operation. The group lives while `pending` is above zero, or its body runs.
//! - **G2** A task goes to a fork deque only when it is spawned in the group's own context. Any
//!   other goes to the group's mailbox, so that a deque holds nothing its label does not need (L3).

use std::ptr;

use super::job::{Awaited, Job};
use super::lineage::{Lineage, Record};
use super::queue::Queue;
use super::registry::Registry;
use super::strand::Kin;
use super::submit::Lane;
use super::unwind::{self, Payload};
use super::worker::Worker;
use crate::sync::{
    AcqRel, Acquire, Arc, AtomicBool, AtomicPtr, AtomicUsize, Parker, Relaxed, Release, SeqCst,
    fence, reached, tunable,
};

/// How much credit a worker buys at once.
const CREDIT: u32 = 256;
/// How many tasks an idle worker runs before it looks for jobs that are being kept waiting.
const TASKS_PER_TURN: u32 = 16;
/// Marks a job's link as a task's. A record's address is even.
const TASK: usize = 1;

/// Marks a detached job as the ticket of the mailbox at that address. Any other mark is even.
const TICKET: usize = 1;

/// A scope task, with the group's record in its link.
#[must_use]
pub(super) struct Task(Job);

/// What a fork deque holds.
pub(super) enum Fork {
    Half(Awaited),
    Task(Task),
}

impl Fork {
    /// Sorts a job from a fork deque, a mailbox or a place's broadcasts.
    #[inline]
    pub(super) fn of(job: Job) -> Self {
        match job.link().addr() & TASK {
            0 => Fork::Half(Awaited(job)),
            _ => Fork::Task(Task(job)),
        }
    }
}

impl Task {
    #[inline]
    fn lineage<'pool>(&self) -> Lineage<'pool> {
        // SAFETY: `Group::task` stored a record of the pool that this task runs in.
        unsafe { Lineage::from_ptr(self.0.link().map_addr(|link| link & !TASK).cast()) }
    }

    /// The group, which lives at least until this task has been paid for (G1).
    fn group(&self) -> *const Group {
        self.lineage().awaited().cast()
    }

    /// Moves the task to its group's mailbox, because this worker may not run it now. The caller is
    /// itself inside the group.
    pub(super) fn set_aside(self) {
        // SAFETY: the caller keeps the group alive.
        unsafe { &*self.group() }.post(self);
    }
}

/// Who waits for a group.
#[derive(Clone)]
pub(super) enum Owner {
    /// The holder of this place.
    Member(usize),
    /// A thread outside the pool, and the lane that gets its tasks served.
    Outsider(Arc<Parker>, Lane),
}

/// The tasks that are in no deque. The owner takes them from here, and so does whoever runs the
/// ticket, a detached job that is queued whenever tasks are.
struct Mailbox {
    tasks: Queue,
    /// ORDERING: swapped on both sides, so a poster that finds a ticket out is seen by its runner.
    ticket_is_out: AtomicBool,
    lane: Lane,
    /// Whether the group has ended, so that the ticket will do nothing.
    is_closed: AtomicBool,
}

/// The part of a scope that is not generic. `scoped.rs` has its owner's side.
pub(crate) struct Group {
    registry: *const Registry,
    pub(super) record: *mut Record,
    pub(super) owner: Owner,
    pending: AtomicUsize,
    /// An `Arc`, made on first use.
    mailbox: AtomicPtr<Mailbox>,
    /// The first panic, boxed.
    panic: AtomicPtr<Payload>,
}

// SAFETY: the pointers lead to shared data that outlives the group, and the rest is `Sync`.
unsafe impl Send for Group {}
// SAFETY: as above.
unsafe impl Sync for Group {}

impl Group {
    #[inline]
    pub(super) fn with(registry: &Registry, record: Lineage<'_>, owner: Owner) -> Self {
        Self {
            registry,
            record: record.as_ptr(),
            owner,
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

    /// Queues a task that must run at place `index`.
    pub(super) fn add_at(&self, index: usize, job: Job) {
        self.buy(1);
        self.registry().submit(self.task(job).0, Lane::Place(index));
    }

    #[inline]
    fn buy(&self, credit: usize) -> usize {
        self.pending.fetch_add(credit, Relaxed);
        credit
    }

    #[cold]
    fn post(&self, task: Task) {
        let mailbox = self.mailbox();
        mailbox.tasks.push(task.0);
        Mailbox::issue_ticket(&mailbox, self.registry());
        match &self.owner {
            Owner::Member(index) => {
                // ORDERING: pairs with the fence in `Waiter::park_in_wait`.
                fence(SeqCst);
                self.registry().place(*index).wake_from(self.address());
            }
            Owner::Outsider(parker, _) => parker.unpark(),
        }
    }

    fn mailbox(&self) -> Arc<Mailbox> {
        // ORDERING: the CAS publishes the mailbox to these loads and the one in `mail`.
        let mut mailbox = self.mailbox.load(Acquire);
        if mailbox.is_null() {
            let lane = match self.owner {
                Owner::Member(_) => Lane::Lifo,
                Owner::Outsider(_, lane) => lane,
            };
            let new = Mailbox {
                tasks: Queue::new(),
                ticket_is_out: AtomicBool::new(false),
                lane,
                is_closed: AtomicBool::new(false),
            };
            let new = Arc::into_raw(Arc::new(new)).cast_mut();
            mailbox = match self.mailbox.compare_exchange(mailbox, new, Release, Acquire) {
                Ok(_) => new,
                Err(theirs) => {
                    reached("mailbox: made twice");
                    // SAFETY: `new` was never shared.
                    drop(unsafe { Arc::from_raw(new) });
                    theirs
                }
            };
        }
        // SAFETY: the group owns one count of this `Arc`, and the result owns a new one.
        unsafe {
            Arc::increment_strong_count(mailbox);
            Arc::from_raw(mailbox)
        }
    }

    /// The tasks in the mailbox, if there is one.
    pub(super) fn mail(&self) -> Option<&Queue> {
        // SAFETY: the group owns one count of the mailbox.
        unsafe { self.mailbox.load(Acquire).as_ref() }.map(|mailbox| &mailbox.tasks)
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
    /// `registry` is the group's pool, and the caller holds that credit, which is above zero.
    pub(super) unsafe fn pay_back(group: *const Group, credit: usize, registry: &Registry) {
        // SAFETY: the credit keeps the group alive up to the subtraction, the last touch (J2).
        let (owner, before) =
            unsafe { ((*group).owner.clone(), (*group).pending.fetch_sub(credit, Release)) };
        if before == credit {
            match &owner {
                Owner::Member(index) => registry.place(*index).parker.unpark(),
                Owner::Outsider(parker, _) => parker.unpark(),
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

    /// Frees the mailbox, and returns the first panic.
    ///
    /// # Safety
    ///
    /// The group is done, and is not used again.
    #[inline]
    pub(super) unsafe fn dismantle(&self) -> Option<Payload> {
        let (mailbox, panic) = (self.mailbox.load(Relaxed), self.panic.load(Relaxed));
        // SAFETY: the group owns both, and gives them up here.
        unsafe {
            if !mailbox.is_null() {
                drop(Arc::from_raw(mailbox));
            }
            (!panic.is_null()).then(|| *Box::from_raw(panic))
        }
    }
}

impl Mailbox {
    fn issue_ticket(this: &Arc<Self>, registry: &Registry) {
        if !this.ticket_is_out.swap(true, AcqRel) {
            let (mailbox, pool) = (this.clone(), ptr::from_ref(registry).addr());
            let ticket = move || {
                // Only a thread that dropped or forked its pool in mid-job has lost its place.
                let worker =
                    Worker::current().filter(|it| ptr::from_ref(it.registry()).addr() == pool);
                worker.into_iter().for_each(|worker| Self::redeem(&mailbox, worker));
            };
            let mark = Arc::as_ptr(this).map_addr(|mailbox| mailbox | TICKET);
            registry.submit(Job::new(ticket).marked(mark.cast()), this.lane);
        }
    }

    /// Runs the ticket: passes on a new one if tasks remain, and runs a few.
    fn redeem(this: &Arc<Self>, worker: Worker<'_>) {
        this.ticket_is_out.swap(false, AcqRel);
        for turn in 0..TASKS_PER_TURN {
            let Some(job) = this.tasks.pop() else { return };
            if turn == 0 && !this.tasks.is_empty() {
                Self::issue_ticket(this, worker.registry());
            }
            reached("mailbox: ticket took");
            worker.run_task(Task(job), Kin::Unrelated, Offspring::RunFairly);
            if worker.has_pressing_jobs() {
                return;
            }
        }
    }
}

/// What becomes of the tasks that a task leaves in the deque.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Offspring {
    /// The caller waits for them anyway.
    Run,
    /// They run until other jobs are being kept waiting.
    RunFairly,
    /// The caller may not run them.
    SetAside,
}

impl Worker<'_> {
    /// Runs a task of any group, and then deals with its offspring.
    pub(super) fn run_task(self, task: Task, kin: Kin, offspring: Offspring) {
        let (lineage, group) = (task.lineage(), task.group());
        if lineage == self.context() {
            // The frame below is in this group too, and takes over the offspring.
            return self.run_own_task(task);
        }
        let credit = self.in_strand(lineage, kin, || {
            self.run_own_task(task);
            let (mut runs, mut may_run) = (0u32, offspring != Offspring::SetAside);
            while let Some(task) = self.pop_own_task() {
                runs = runs.wrapping_add(1);
                if offspring == Offspring::RunFairly && may_run {
                    may_run = !(self.has_pressing_jobs()
                        || runs % TASKS_PER_TURN == 0 && self.keeps_jobs_waiting());
                }
                if may_run { self.run_own_task(task) } else { task.set_aside() }
            }
        });
        // SAFETY: the last task that ran was paid for in credit, and nothing was spawned since.
        unsafe { Group::pay_back(group, credit, self.registry()) };
    }

    /// Runs a task of the current context's group (G1).
    #[inline]
    pub(super) fn run_own_task(self, task: Task) {
        self.place.tally.jobs.bump();
        task.0.run();
        let credit = &self.private().credit;
        credit.set(credit.get() + 1);
    }

    /// Pops the newest fork if it is a task of the current context's group.
    #[inline]
    pub(super) fn pop_own_task(self) -> Option<Task> {
        match Fork::of(self.pop_fork()?) {
            Fork::Task(task) if task.lineage() == self.context() => Some(task),
            Fork::Task(Task(job)) | Fork::Half(Awaited(job)) => {
                self.push_fork(job);
                None
            }
        }
    }

    /// Call this when `group` is done. Otherwise a long job that opens many scopes would pile up
    /// the tickets of mail that it delivered itself.
    #[inline]
    pub(super) fn drop_spent_tickets(self, group: &Group) {
        // SAFETY: the group owns one count of its mailbox.
        if let Some(mailbox) = unsafe { group.mailbox.load(Acquire).as_ref() } {
            mailbox.is_closed.store(true, Relaxed);
            let is_spent = |mark: *const ()| {
                let mailbox = mark.map_addr(|mark| mark & !TICKET).cast::<Mailbox>();
                // SAFETY: the job in hand is a ticket, which owns one count of its mailbox.
                mark.addr() & TICKET != 0 && unsafe { &*mailbox }.is_closed.load(Relaxed)
            };
            std::iter::from_fn(|| self.pop_marked(is_spent)).for_each(Job::run);
        }
    }

    fn has_pressing_jobs(self) -> bool {
        !self.registry().urgent.is_empty()
    }

    fn keeps_jobs_waiting(self) -> bool {
        let place = self.place;
        self.registry().has_shared_jobs() || !(place.fifo.is_empty() && place.broadcasts.is_empty())
    }
}
