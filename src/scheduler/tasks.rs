//! A task as a lineage: the thread that runs it, and a worker that joins it.

use std::ptr;
use std::sync::Arc;

use super::blocking::Event;
use super::job::Claimable;
use super::job::unwind::{self, Payload};
use super::lineage::{Awaiting, Joining, Lineage, Member, RecordBox, SharedRecord, TaskMark};
use super::registry::Registry;
use super::wait::{self, Wait};
use super::worker::Worker;
use super::{enter, isolation, submit};
use crate::sync::{SeqCst, fence, reached};

/// Returns whether the task that the running code belongs to has been cancelled.
#[inline]
pub(crate) fn is_cancelled(worker: Worker<'_>) -> bool {
    // SAFETY: the context is live, and a task's mark outlives its record's life.
    unsafe { worker.context().task().as_ref() }.is_some_and(TaskMark::is_cancelled)
}

/// Makes a mark for one part of the running code.
///
/// # Safety
///
/// The result is not used after the calling function has returned.
pub(crate) unsafe fn inner_mark() -> TaskMark {
    let outer = Worker::current().map_or(ptr::null(), |worker| worker.context().task());
    // SAFETY: the context is live until the calling function returns, and its mark outlives that.
    unsafe { TaskMark::inside(outer.as_ref()) }
}

/// Runs that part, in which `is_cancelled` asks `mark`.
pub(crate) fn within<R>(mark: &TaskMark, code: impl FnOnce() -> R) -> R {
    let Some(worker) = Worker::current() else { return code() };
    isolation::pass_to(mark);
    let (record, mut result) =
        (task_record(worker, mark, worker.context(), Awaiting::NOBODY), None);
    worker.in_context(record.lineage(), || result = Some(unwind::catch(code)));
    worker.retire(record);
    unwind::resume(result.expect("the code has run"))
}

/// Runs the user's code as a job, in which `is_cancelled` asks `task`. With a `shared_record`, a
/// worker that joins it can follow it. Without, it is part of whatever this thread is running.
#[inline]
pub(crate) fn run<R>(
    task: &TaskMark,
    shared_record: Option<&SharedRecord>,
    code: impl FnOnce() -> R,
) -> Result<R, Payload> {
    let (mut code, mut result) = (Some(code), None);
    run_erased(task, shared_record, &mut || result = code.take().map(unwind::catch));
    result.expect("the code has run")
}

fn run_erased(task: &TaskMark, shared_record: Option<&SharedRecord>, code: &mut dyn FnMut()) {
    let Some(worker) = Worker::current() else { return code() };
    worker.place.tally.jobs.bump();
    let Some(shared_record) = shared_record else {
        let awaiting = worker.place.member.awaits(ptr::null_mut());
        let record = task_record(worker, task, worker.context(), awaiting);
        worker.in_context(record.lineage(), code);
        return worker.retire(record);
    };
    let (lineage, unused) =
        shared_record.start(task_record(worker, task, Lineage::NONE, Awaiting::NOBODY));
    if let Some(record) = unused {
        worker.retire(record);
    }
    // SAFETY: the record is live until `end`.
    unsafe { worker.run_under(lineage, code) };
    if let Some(record) = shared_record.end() {
        worker.retire(record);
    }
}

fn task_record(
    worker: Worker<'_>,
    task: &TaskMark,
    parent: Lineage<'_>,
    awaiting: Awaiting,
) -> RecordBox {
    let record = worker.blank_record();
    record.set_task(task);
    record.link(parent, awaiting);
    record
}

/// Runs a task, which does not unwind, where a worker joins it.
#[inline]
pub(crate) fn run_joined(worker: Worker<'_>, task: impl FnOnce()) {
    worker.nest(task);
}

/// A task that another thread runs, or will.
pub(crate) struct Joined<'a> {
    pub(crate) pool: &'a Registry,
    pub(crate) work: Arc<dyn Claimable>,
    pub(crate) shared_record: &'a SharedRecord,
    pub(crate) task: &'a TaskMark,
}

impl Joined<'_> {
    /// Waits for `finished`, which is set once the task has left its lineage. A worker makes the task
    /// part of its own work meanwhile, and helps with it as it would with a stolen half.
    pub(crate) fn wait(self, finished: &Event, is_urgent: bool) {
        let as_thread = if is_urgent { wait::as_urgent_thread } else { wait::as_thread };
        finished.wait_with(as_thread, |worker, done| self.follow(worker, done));
    }

    fn follow(self, worker: Worker<'_>, done: &dyn Fn() -> bool) {
        let address = ptr::from_ref(self.shared_record).cast_mut().cast();
        let wait = Wait::Task(address, self.pool);
        let (context, awaiting) = (worker.context(), worker.place.member.awaits(address));
        let Joining { offered, theirs } =
            self.shared_record.join(task_record(worker, self.task, context, awaiting));
        if let Some(record) = theirs {
            reached("task: joined while it ran");
            record.link(context, awaiting);
            let waiters = widen(worker);
            wait::as_worker(worker, wait, done);
            for waiter in waiters {
                waiter.forget_join();
            }
            worker.retire(record);
        } else if self.work.claim().is_taken() {
            wait::as_worker(worker, wait, done);
        } else {
            reached("task: joined before it ran");
            let mailbox = self.pool.mail.open(offered.lineage(), Some(self.task.birth()));
            submit::mail_again(mailbox, self.work.clone());
            // ORDERING: pairs with the fence in `begin_wait`. Idle workers know of the queued ticket.
            fence(SeqCst);
            // SAFETY: the record is retired below, once the task has finished.
            unsafe { enter::wait_for_mail(worker, self.pool, mailbox, &*self.work, wait, done) };
        }
        worker.retire(offered);
    }
}

/// The threads that were working on a task before it was joined are nobody's helpers. This makes the
/// joiner, and those who wait for it, look everywhere (L4). It returns them.
fn widen(worker: Worker<'_>) -> Vec<&Member> {
    // SAFETY: the context is live for as long as the caller's frame.
    let waits: Vec<_> = unsafe { worker.context().waiters() }.collect();
    let waiters = waits.iter().map(|(waiter, _)| *waiter).chain([&worker.place.member]);
    let waiters = waiters.inspect(|waiter| waiter.note_join()).collect();
    // ORDERING: pairs with the fence in `begin_wait`: a waiter that this does not wake sees the
    // task's new parent, and that it must look everywhere.
    fence(SeqCst);
    for (waiter, wait) in waits {
        Registry::of(waiter).1.sleeper.parking.wake_from(wait.address);
    }
    waiters
}
