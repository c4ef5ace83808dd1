//! What the machine knows about the code that is running, and the checks on where a job runs.

use std::cell::{Cell, RefCell};
use std::sync::Arc;
use std::sync::atomic::{AtomicU8, AtomicUsize, Ordering::SeqCst};

use random_programs::{Kind, Op, Place, Pool};

use super::blocks::Pipe;
use super::{Ledger, Machine, fault, is_exact, peaks};
use crate::{api, world};

/// A step or a job in progress.
#[derive(Clone)]
pub struct Frame {
    pub machine: Arc<Machine>,
    pub place: Place,
    pub op: Op,
    /// The frame that made this one, or for a scope's task the scope's.
    parent: Option<Arc<Frame>>,
    /// Whether it is part of a job that the rules let a waiter run without needing it.
    pub is_exempt: bool,
    /// Whether it is inside `isolate`, or waited for by code that is.
    pub(super) is_isolated: bool,
    /// Whether it is a step that calls another pool.
    pub(super) calls_away: bool,
    /// Whether it is part of a job that was queued as a detached one.
    is_queued: bool,
    /// Whether it is a job that a thread outside every pool waits for.
    is_from_outside: bool,
    pub task: TaskContext,
    pub(super) pipe: Option<Pipe>,
    /// How many detached jobs its pool has yet to finish, if that pool is private.
    pub(super) private_debts: Option<Arc<AtomicUsize>>,
    /// The detached jobs that stem from its caller, if some step waits for them.
    pub(super) callers_jobs: Option<Arc<Ledger>>,
}

/// What code inherits from the task that waits for it.
#[derive(Clone, Default)]
#[allow(dead_code, reason = "rayon has no tasks")]
pub struct TaskContext {
    /// The number of the shared task that this is part of. Only older ones may be joined.
    pub shared: Option<u64>,
    /// 0 before the task's `cancel`, 1 during it, and 2 after. It stays 1 where nothing is promised.
    pub cancel: Option<Arc<AtomicU8>>,
}

world::thread_local! {
    /// The innermost frame on this thread.
    static TOP: RefCell<Option<Arc<Frame>>> = const { RefCell::new(None) };
    /// How many jobs are open on this thread.
    static DEPTH: Cell<usize> = const { Cell::new(0) };
    /// How many jobs this thread has started.
    static STARTED: Cell<u64> = const { Cell::new(0) };
    /// The pool and index that a broadcast found for this thread.
    static MARK: Cell<Option<(usize, usize)>> = const { Cell::new(None) };
}

pub(super) fn mark_thread(pool: usize, index: usize) {
    MARK.with(|mark| mark.set(Some((pool, index))));
}

pub(super) fn depth() -> usize {
    DEPTH.with(Cell::get)
}

#[allow(dead_code, reason = "rayon has no `yield_urgent`")]
pub fn jobs_started() -> u64 {
    STARTED.with(Cell::get)
}

impl Frame {
    pub(super) fn root(machine: Arc<Machine>, place: Place) -> Arc<Self> {
        Arc::new(Self {
            machine,
            place,
            op: Op::Seq,
            parent: None,
            is_exempt: false,
            is_isolated: false,
            calls_away: false,
            is_queued: false,
            is_from_outside: false,
            task: TaskContext::default(),
            pipe: None,
            private_debts: None,
            callers_jobs: None,
        })
    }

    pub(super) fn child(self: &Arc<Self>) -> Self {
        Self { parent: Some(self.clone()), ..Self::clone(self) }
    }

    /// For a job in `target` that this step waits for.
    pub fn awaited(self: &Arc<Self>, target: Place) -> Self {
        let is_exempt = self.is_exempt || self.place.crosses_to(target);
        let is_from_outside = self.place == Place::Outside;
        Self { place: target, is_exempt, is_from_outside, ..self.child() }
    }

    /// For a task in `target` that this step joins.
    pub fn joined(self: &Arc<Self>, target: Place) -> Self {
        let task = TaskContext { cancel: None, ..self.task };
        Self { task, is_queued: true, ..self.awaited(target) }
    }

    /// For a job in `target` that nobody waits for.
    pub fn detached(self: &Arc<Self>, target: Place) -> Self {
        let task = TaskContext::default();
        Self { parent: None, is_exempt: false, is_isolated: false, task, ..self.joined(target) }
    }

    /// For a task or a future in `target` that this step does not join. It keeps the step's isolation.
    #[allow(dead_code, reason = "rayon has no tasks")]
    pub fn detached_task(self: &Arc<Self>, target: Place) -> Self {
        Self { is_isolated: self.is_isolated, ..self.detached(target) }
    }

    pub(super) fn on_each_thread(mut self) -> Self {
        self.task.cancel = self.task.cancel.map(|_| Arc::new(AtomicU8::new(1)));
        Self { is_exempt: true, ..self }
    }

    pub fn settings(&self) -> Pool {
        self.machine.program.settings(self.place)
    }

    /// Runs `code`, which does not unwind, with this frame on top.
    pub(super) fn on_top<R>(self: &Arc<Self>, code: impl FnOnce() -> R) -> R {
        let below = TOP.with(|top| top.replace(Some(self.clone())));
        let result = code();
        TOP.with(|top| top.replace(below));
        result
    }

    /// As `on_top`, for a job that the scheduler has just started.
    pub(super) fn as_job<R>(self: &Arc<Self>, code: impl FnOnce() -> R) -> R {
        let waiter = TOP.with(|top| top.borrow().clone());
        if let Some(waiter) =
            waiter.as_ref().filter(|it| api::RUNS_RELATED_WORK && !self.may_run_on(it))
        {
            let (job, waiter) = (self.op.name(), waiter.op.name());
            fault("stranger", format_args!("a job of `{job}` ran on top of `{waiter}`"));
        }
        if api::current_num_threads() != self.settings().threads {
            fault("place", format_args!("a job of `{}` ran in the wrong pool", self.op.name()));
        }
        if is_exact() {
            self.check_thread();
        }
        api::check_cancellation(self);
        STARTED.with(|started| started.set(started.get() + 1));
        let below = DEPTH.with(|depth| depth.replace(depth.get() + 1));
        peaks::DEEPEST.fetch_max(below + 1, SeqCst);
        if below == api::MOST_DEPTH && !is_exact() {
            fault("depth", format_args!("{below} jobs are open on one thread"));
        }
        let is_yield = |it: &Arc<Self>| Op::YIELDING.contains(&it.op) || it.op == Op::YieldUrgent;
        let result = match waiter.filter(is_yield) {
            Some(yielder) => self.on_yield(yielder, code),
            None => self.on_top(code),
        };
        DEPTH.with(|depth| depth.set(below));
        result
    }

    /// As `on_top`, for a job that a yield has started.
    fn on_yield<R>(self: &Arc<Self>, yielder: Arc<Self>, code: impl FnOnce() -> R) -> R {
        let (on_yields, own) = (&self.machine.on_yields, Arc::as_ptr(&yielder));
        on_yields.lock().unwrap().push([self.clone(), yielder]);
        let result = self.on_top(code);
        on_yields.lock().unwrap().retain(|[_, yielder]| Arc::as_ptr(yielder) != own);
        result
    }

    /// Whoever waits for a yield also waits for the job on top of it.
    fn is_needed_by(self: &Arc<Self>, waiter: &Arc<Self>) -> bool {
        let (mut starts, mut next) = (vec![self.clone()], 0);
        while let Some(start) = starts.get(next).cloned() {
            let ancestors = || std::iter::successors(Some(&start), |frame| frame.parent.as_ref());
            if ancestors().any(|frame| Arc::ptr_eq(frame, waiter)) {
                return true;
            }
            for [job, yielder] in self.machine.on_yields.lock().unwrap().iter() {
                let is_new = !starts.iter().any(|seen| Arc::ptr_eq(seen, yielder));
                if is_new && ancestors().any(|frame| Arc::ptr_eq(frame, job)) {
                    starts.push(yielder.clone());
                }
            }
            next += 1;
        }
        false
    }

    /// A waiter runs only work that the awaited thing needs, with the exceptions that the guide lists.
    fn may_run_on(self: &Arc<Self>, waiter: &Arc<Self>) -> bool {
        if waiter.op == Op::YieldUrgent {
            return Op::URGENT.contains(&self.op);
        }
        let pool = self.settings();
        let is_blind =
            [Op::AWAITING, Op::TASKS, Op::CLAIMING].iter().any(|ops| ops.contains(&waiter.op));
        // A scope's task that is spawned from elsewhere is queued as a detached job is.
        let is_scope_task = Op::SCOPES.contains(&self.op);
        // A woken future, or a job that another pool has detached, queues behind calls from outside.
        let program = &self.machine.program;
        let may_be_in_the_way = || {
            self.is_from_outside
                && (program.pools.len() > 1
                    || program.has(Op::AWAITING)
                    || program.has(&[Op::SpawnFuture]))
        };
        self.is_exempt
            || pool.any && !waiter.is_isolated
            || Op::YIELDING.contains(&waiter.op)
            || pool.kind == Kind::Handler
                && (self.is_queued || is_blind || waiter.calls_away || is_scope_task)
            || pool.kind == Kind::Handler && may_be_in_the_way()
            || self.is_needed_by(waiter)
    }

    /// On rayon a job runs on one of its pool's own threads, whose index is below the pool's size.
    fn check_thread(&self) {
        let (job, size) = (self.op.name(), self.settings().threads);
        let (index, mark) = (api::current_thread_index(), MARK.with(Cell::get));
        let Some(index) = index.filter(|&index| index < size) else {
            fault(
                "index",
                format_args!("a job of `{job}` saw index {index:?} in a pool of {size}"),
            );
        };
        // The threads of a private pool have no mark.
        let expected = if let Place::In(pool) = self.place { Some((pool, index)) } else { None };
        if mark != expected {
            let detail =
                format!("a job of `{job}` ran on a thread marked {mark:?}, not {expected:?}");
            fault("local", detail);
        }
    }

    /// No two threads that are running jobs share an index.
    pub(super) fn with_own_index(&self, code: impl FnOnce()) {
        let Place::In(pool) = self.place else { return code() };
        let slot =
            api::current_thread_index().and_then(|index| self.machine.indices[pool].get(index));
        let Some(is_in_use) = slot else { return code() };
        if is_in_use.swap(true, SeqCst) {
            fault("index", "two threads share an index");
        }
        code();
        is_in_use.store(false, SeqCst);
    }

    /// Where callers wait, jobs run only on the pool's threads, each under its own index.
    pub(super) fn check_mark(&self) {
        let Place::In(pool) = self.place else { return };
        let (index, mark) = (api::current_thread_index(), MARK.with(Cell::get));
        let is_spare = index.is_some_and(|index| index >= self.settings().threads);
        let is_right = self.settings().lets_callers_work()
            || is_spare && api::may_need_spares(&self.machine.program)
            || index.is_some_and(|index| mark == Some((pool, index)));
        if !is_right {
            fault(
                "local",
                format_args!("index {index:?} of pool {pool} is a thread marked {mark:?}"),
            );
        }
    }
}
