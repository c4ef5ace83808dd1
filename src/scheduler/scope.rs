//! A scope as its owner and its spawners see it: run the body, then wait for every task.

use super::enter::{self, Entry};
use super::group::{Group, Owner, Task};
use super::job::Job;
use super::job::unwind::{self, NoUnwind};
use super::lineage::{Awaiting, Lineage, RecordBox};
use super::observe::status::{Stacked, WaitKind};
use super::registry::Registry;
use super::run::{self, Found};
use super::wait::{self, Wait};
use super::worker::Worker;
use super::{detach, isolation, moving, search};
use crate::sync::{Arc, Parker, relax};

/// Runs `body` on this thread with a scope that `wrap` builds around a new group. Returns when all
/// of the group's tasks have finished, and then resumes the first panic, if any.
#[inline]
pub(crate) fn run<S, R>(
    (registry, entry): (&Registry, Entry),
    wrap: impl FnOnce(Group) -> S,
    group_of: impl Fn(&S) -> &Group,
    body: impl FnOnce(&S) -> R,
) -> R {
    let owner = ScopeOwner::new(registry, entry);
    let scope =
        wrap(Group::new(registry, owner.record.lineage(), owner.owner(), owner.needs_mailbox()));
    let (mut body, mut result) = (Some(body), None);
    owner.run(group_of(&scope), &mut || {
        result = body.take().map(|body| unwind::catch(|| body(&scope)));
    });
    let result = result.expect("the body has run");
    // SAFETY: the owner has waited for the group, and the body's borrow of it has ended.
    match unsafe { group_of(&scope).dismantle() } {
        Some(payload) => {
            unwind::discard(result);
            std::panic::resume_unwind(payload)
        }
        None => unwind::resume(result),
    }
}

/// Queues a task. The group's owner will not return before it has run.
#[inline]
pub(crate) fn spawn(group: &Group, job: Job) {
    group.add(job);
    detach::attend(group.registry());
}

/// Runs the tasks in the group's mailbox on its owner, which need have no place.
pub(crate) fn run_mail(group: &Group) {
    while group.has_mail() {
        if !group.run_mail() {
            relax();
        }
    }
}

/// Queues one task for each of the pool's threads.
pub(crate) fn broadcast(group: &Group, job_for: impl FnMut(usize) -> Job) {
    group.add_everywhere((0..group.registry().num_threads()).map(job_for).collect());
    detach::attend(group.registry());
}

/// The thread that owns a group.
struct ScopeOwner<'pool> {
    thread: Thread<'pool>,
    record: RecordBox,
}

enum Thread<'pool> {
    Member(Worker<'pool>),
    OfAnotherPool(Worker<'pool>),
    /// With whether it may work.
    Plain(Arc<Parker>, bool),
}

impl<'pool> ScopeOwner<'pool> {
    #[inline]
    fn new(registry: &'pool Registry, entry: Entry) -> Self {
        match Worker::current_in(registry) {
            Some(worker) => Self { thread: Thread::Member(worker), record: worker.blank_record() },
            None => Self::outside(registry, entry),
        }
    }

    #[cold]
    fn outside(registry: &Registry, entry: Entry) -> Self {
        match Worker::current() {
            Some(worker) => {
                Self { thread: Thread::OfAnotherPool(worker), record: worker.blank_record() }
            }
            None => {
                let thread = Thread::Plain(Arc::default(), entry.may_work(registry));
                Self { thread, record: registry.records.take() }
            }
        }
    }

    #[inline]
    fn owner(&self) -> Owner {
        match &self.thread {
            Thread::Member(worker) => Owner::Member(worker.index()),
            Thread::OfAnotherPool(it) => Owner::Worker(it.parker().clone()),
            Thread::Plain(parker, may_work) => Owner::Thread(parker.clone(), *may_work),
        }
    }

    /// Anybody may join a task, and an owner outside the pool does not search its queues.
    #[inline]
    fn needs_mailbox(&self) -> bool {
        match self.thread {
            Thread::Member(worker) => {
                !worker.takes_any_job() || worker.private().lineage.is_in_task()
            }
            Thread::OfAnotherPool(_) | Thread::Plain(..) => true,
        }
    }

    /// Runs `body`, which does not unwind, and waits for `group`.
    fn run(self, group: &Group, body: &mut dyn FnMut()) {
        let (guard, address) = (NoUnwind, group.address());
        match self.thread {
            Thread::Member(worker) => {
                self.record.fill(worker.context(), worker.place.member.awaits(address));
                if worker.takes_any_job() {
                    own_under_any(worker, group, self.record.lineage(), body);
                } else {
                    own_under_related(worker, group, self.record.lineage(), body);
                }
                worker.retire(self.record);
            }
            Thread::OfAnotherPool(worker) => {
                self.record.fill(worker.context(), worker.place.member.awaits_call(address));
                body();
                wait::as_worker(
                    worker,
                    Wait::Work(WaitKind::Call, address, group.registry()),
                    &|| group.is_done(0),
                );
                worker.retire(self.record);
            }
            Thread::Plain(parker, may_work) => {
                self.record.fill(Lineage::NONE, Awaiting { address, ..Awaiting::NOBODY });
                if isolation::of_thread() {
                    self.record.isolate();
                }
                body();
                wait_as_thread(group, &parker, may_work);
            }
        }
        guard.defuse();
    }
}

/// Under `Waiting::Related`, the owner runs the scope's tasks and leaves other jobs where they are.
#[inline]
fn own_under_related(
    worker: Worker<'_>,
    group: &Group,
    lineage: Lineage<'_>,
    body: &mut dyn FnMut(),
) {
    let mut body = Some(body);
    loop {
        let mut is_done = false;
        let credit = worker.in_context(lineage, || {
            if let Some(body) = body.take() {
                body();
            }
            is_done = run_own_tasks(worker, group);
        });
        if is_done {
            return;
        }
        if credit > 0 {
            // SAFETY: this worker holds that credit.
            unsafe { Group::pay_back(group, credit, worker.registry()) };
        }
        let wait = Wait::Work(WaitKind::Scope, group.address(), worker.registry());
        wait::as_worker(worker, wait, &|| group.is_done(0) || group.has_mail());
    }
}

/// Runs the tasks that are in this worker's deque or in the mailbox. Returns whether all are done.
#[inline]
fn run_own_tasks(worker: Worker<'_>, group: &Group) -> bool {
    while !group.is_done(worker.private().credit.get()) {
        // Mail comes before digging through detached jobs, which may be its own tickets.
        let has_mail = group.has_mail();
        let is_buried = has_mail && worker.queues().newest_detached().is_some();
        let task = if is_buried { None } else { Task::pop(worker, moving::move_own_forks) };
        if let Some(task) = task {
            task.run_in_context(worker);
        } else if !has_mail {
            return false;
        } else if !group.run_mail() {
            // Another thread is moving the mail, or has taken it.
            relax();
        }
    }
    true
}

/// Under `Waiting::Any`, the owner runs its newest job, whatever that is, until the scope is done.
#[inline]
fn own_under_any(worker: Worker<'_>, group: &Group, lineage: Lineage<'_>, body: &mut dyn FnMut()) {
    let credit = &worker.private().credit;
    worker.in_context(lineage, || {
        body();
        while !group.is_done(credit.get()) {
            match search::newest(worker) {
                Some(Found::Fork(job, _)) if Task::is_own(worker, &job) => {
                    Task::from_own(job).run_in_context(worker);
                }
                Some(found) => _ = run::nested(worker, found, Some(Stacked::AnyRule)),
                // SAFETY: this worker holds that credit.
                None if credit.get() > 0 => unsafe {
                    Group::pay_back(group, credit.replace(0), worker.registry());
                },
                None => {
                    // A task of this scope that it steals earns it credit.
                    let wait = Wait::Work(WaitKind::Scope, group.address(), worker.registry());
                    wait::as_worker(worker, wait, &|| credit.get() > 0 || group.is_done(0));
                }
            }
        }
    });
}

/// An owner that may work may hold the lock that every worker is blocked on. Then it runs the tasks.
fn wait_as_thread(group: &Group, parker: &Parker, may_work: bool) {
    let registry = group.registry();
    let (is_queued, done) = (|| may_work && group.has_mail(), || group.is_done(0));
    let take_back = || enter::take_back(registry, || while group.run_mail() {});
    while !wait::unless_stalled(parker, registry, &is_queued, &done) {
        // The body may have adopted a pool, and a thread holds one place at a time.
        Worker::as_outsider(take_back);
    }
}
