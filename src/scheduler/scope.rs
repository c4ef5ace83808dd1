//! A scope as its owner and its spawners see it: run the body, then wait for every task.

use super::enter::{self, Entry};
use super::group::{Group, Owner, Task};
use super::job::Job;
use super::job::unwind::{self, NoUnwind};
use super::lineage::{Awaiting, Lineage, RecordBox};
use super::registry::Registry;
use super::wait::{self, Wait};
use super::watch::{Pace, Subject};
use super::worker::Worker;
use super::{detach, run};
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
    let host = Host::new(registry, entry);
    let scope = wrap(Group::new(registry, host.record.lineage(), host.owner()));
    let (mut body, mut result) = (Some(body), None);
    host.run(group_of(&scope), &mut || {
        result = body.take().map(|body| unwind::catch(|| body(&scope)));
    });
    let result = result.expect("the body has run");
    // SAFETY: the host has waited for the group, and the body's borrow of it has ended.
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
struct Host<'pool> {
    thread: Thread<'pool>,
    record: RecordBox,
}

enum Thread<'pool> {
    Member(Worker<'pool>),
    OfAnotherPool(Worker<'pool>),
    /// With whether it may work.
    Plain(Arc<Parker>, bool),
}

impl<'pool> Host<'pool> {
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
            Thread::OfAnotherPool(it) => Owner::Worker(it.place.sleeper.parking.parker().clone()),
            Thread::Plain(parker, may_work) => Owner::Thread(parker.clone(), *may_work),
        }
    }

    /// Runs `body`, which does not unwind, and waits for `group`.
    fn run(self, group: &Group, body: &mut dyn FnMut()) {
        let (guard, address) = (NoUnwind, group.address());
        match self.thread {
            Thread::Member(worker) => {
                self.record.fill(worker.context(), worker.place.member.awaits(address));
                host_as_member(worker, group, self.record.lineage(), body);
                worker.retire(self.record);
            }
            Thread::OfAnotherPool(worker) => {
                self.record.fill(worker.context(), worker.place.member.awaits_call(address));
                body();
                wait::as_worker(worker, Wait::Work(address, group.registry()), &|| {
                    group.is_done(0)
                });
                worker.retire(self.record);
            }
            Thread::Plain(parker, may_work) => {
                self.record.fill(Lineage::NONE, Awaiting { address, ..Awaiting::NOBODY });
                body();
                wait_as_thread(group, &parker, may_work);
            }
        }
        guard.defuse();
    }
}

#[inline]
fn host_as_member(worker: Worker<'_>, group: &Group, lineage: Lineage<'_>, body: &mut dyn FnMut()) {
    let mut body = Some(body);
    loop {
        let mut is_done = false;
        let credit = worker.in_context(lineage, || {
            body.take().into_iter().for_each(|body| body());
            loop {
                is_done = group.is_done(worker.private().credit.get());
                if is_done {
                    break;
                }
                // Mail comes before digging through detached jobs, which may be its own tickets.
                let has_mail = group.seems_to_have_mail();
                let is_buried = has_mail && worker.queues().newest_detached().is_some();
                match (!is_buried).then(|| Task::pop(worker, run::shelve_forks)).flatten() {
                    Some(task) => task.run_in_context(worker),
                    None if !has_mail => break,
                    None if group.run_mail() => {}
                    // Another thread is moving the mail, or has taken it.
                    None => relax(),
                }
            }
        });
        if is_done {
            return;
        }
        if credit > 0 {
            // SAFETY: this worker holds that credit.
            unsafe { Group::pay_back(group, credit, worker.registry()) };
        }
        let wait = Wait::Work(group.address(), worker.registry());
        wait::as_worker(worker, wait, &|| group.is_done(0) || group.seems_to_have_mail());
    }
}

/// An owner that may work may hold the lock that every worker is blocked on. Then it runs the tasks.
fn wait_as_thread(group: &Group, parker: &Parker, may_work: bool) {
    let (registry, mut pace) = (group.registry(), Pace::Usual);
    let (is_queued, done) = (|| may_work && group.has_mail(), || group.is_done(0));
    let older = registry.inbox.arrived();
    let take_back = || enter::visit_extra_place(registry, older, || while group.run_mail() {});
    while !wait::unless_stalled(parker, Subject::whole(registry), pace, &is_queued, &done) {
        // The body may have adopted a pool, and a thread holds one place at a time.
        Worker::as_outsider(take_back);
        pace = Pace::Hasty;
    }
}
