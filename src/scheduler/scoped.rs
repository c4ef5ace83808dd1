//! A scope as its owner and its spawners see it: run the body, then wait for every task.

use super::group::{Group, Owner};
use super::job::Job;
use super::lineage::{Lineage, OUTSIDER, RecordBox};
use super::queue::Queue;
use super::registry::Registry;
use super::unwind::{self, NoUnwind};
use super::wait::{Outsider, Wait};
use super::worker::{Worker, is_volunteer};

impl Group {
    /// Runs `body` on this thread with a scope that `wrap` builds around a new group. Returns when
    /// all of the group's tasks have finished, and then resumes the first panic, if any.
    #[inline]
    pub(crate) fn run<S, R>(
        registry: &Registry,
        wrap: impl FnOnce(Group) -> S,
        group_of: impl Fn(&S) -> &Group,
        body: impl FnOnce(&S) -> R,
    ) -> R {
        let host = Host::new(registry);
        let scope = wrap(Group::with(registry, host.record.lineage(), host.owner()));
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
    pub(crate) fn spawn(&self, job: Job) {
        self.add(job);
        self.registry().attend();
    }

    /// Runs the mailbox's tasks on a volunteer that owns the group, until the group is done.
    #[cold]
    fn run_mail(&self, owner: &Outsider<'_>) {
        while !self.is_done(0) {
            while let Some(task) = self.mail().and_then(Queue::pop) {
                task.run();
                // SAFETY: the task stood for one unit.
                unsafe { Self::pay_back(self, 1, self.registry()) };
            }
            owner.wait(&|| self.is_done(0) || self.mail().is_some_and(|mail| !mail.is_empty()));
        }
    }

    /// Queues one task for each of the pool's threads.
    pub(crate) fn broadcast(&self, mut job_for: impl FnMut(usize) -> Job) {
        for index in 0..self.registry().num_threads() {
            self.add_at(index, job_for(index));
        }
        self.registry().attend();
    }
}

/// The thread that owns a group.
struct Host<'pool> {
    role: Role<'pool>,
    record: RecordBox,
}

enum Role<'pool> {
    Member(Worker<'pool>),
    Outsider(Outsider<'pool>),
}

impl<'pool> Host<'pool> {
    #[inline]
    fn new(registry: &'pool Registry) -> Self {
        match Worker::current_in(registry) {
            Some(worker) => Self { role: Role::Member(worker), record: worker.blank_record() },
            None => Self::outsider(registry),
        }
    }

    #[cold]
    fn outsider(registry: &Registry) -> Self {
        let record = registry.records.pop().unwrap_or_else(RecordBox::new);
        Self { role: Role::Outsider(Outsider::current()), record }
    }

    #[inline]
    fn owner(&self) -> Owner {
        match &self.role {
            Role::Member(worker) => Owner::Member(worker.index()),
            Role::Outsider(outsider) => Owner::Outsider(outsider.parker.clone(), outsider.lane()),
        }
    }

    /// Runs `body`, which does not unwind, and waits for `group`.
    fn run(self, group: &Group, body: &mut dyn FnMut()) {
        let guard = NoUnwind;
        match self.role {
            Role::Member(worker) => {
                let context = worker.context();
                self.record.fill(context, worker.index(), group.address(), context.origin());
                worker.host(group, self.record.lineage(), body);
                worker.retire_record(self.record);
                worker.drop_spent_tickets(group);
            }
            Role::Outsider(outsider) => {
                let mut origin = Worker::origin_of_call();
                self.record.fill(Lineage::NONE, OUTSIDER, group.address(), &raw mut origin);
                body();
                if is_volunteer(group.registry()) {
                    group.run_mail(&outsider);
                }
                outsider.wait(&|| group.is_done(0));
                group.registry().records.push(self.record);
            }
        }
        guard.defuse();
    }
}

impl Worker<'_> {
    #[inline]
    fn host(self, group: &Group, lineage: Lineage<'_>, body: &mut dyn FnMut()) {
        let mut done = false;
        let credit = self.in_context(lineage, || {
            body();
            loop {
                done = group.is_done(self.private().credit.get());
                match (!done).then(|| self.pop_own_task()).flatten() {
                    Some(task) => self.run_own_task(task),
                    None => break,
                }
            }
        });
        if !done {
            if credit > 0 {
                // SAFETY: this worker holds that credit.
                unsafe { Group::pay_back(group, credit, self.registry()) };
            }
            self.wait(Wait::Scope(group), &|| group.is_done(0));
        }
    }
}
