//! The steps that block a thread: on a lock, on a job, or on another thread.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use random_programs::{FLAGS, Kind, LOCKS, Node, Op, Place, Program};

use super::scopes::spawn_into;
use super::{Frame, Outcome, Scopes, call, fault};
use crate::world::sync::{Condvar, Mutex, Once, mpsc};
use crate::{api, world};

/// A channel that carries nothing, and is read until it closes.
pub(super) type Pipe = Arc<Mutex<mpsc::Receiver<()>>>;

pub(super) struct Blocks {
    locks: [Mutex<()>; LOCKS],
    cells: [Once; LOCKS],
    flags: Mutex<[bool; FLAGS]>,
    flag_raised: Condvar,
    /// How many have come to each `Meet`, by the step's address.
    arrivals: Mutex<BTreeMap<usize, usize>>,
    all_arrived: Condvar,
    /// For each pool, how many more threads may block on a job. One must be left to run it.
    permits: Vec<AtomicUsize>,
}

impl Blocks {
    pub(super) fn new(program: &Program) -> Self {
        Self {
            locks: Default::default(),
            cells: std::array::from_fn(|_| Once::new()),
            flags: Mutex::default(),
            flag_raised: Condvar::new(),
            arrivals: Mutex::default(),
            all_arrived: Condvar::new(),
            permits: program.pools.iter().map(|pool| (pool.threads - 1).into()).collect(),
        }
    }
}

impl Frame {
    /// Runs `code`, and tells it whether `count` threads of `place` may block.
    fn with_permits<R>(&self, place: Place, count: usize, code: impl FnOnce(bool) -> R) -> R {
        let Place::In(pool) = place else { return code(true) };
        if self.machine.program.pools[pool].unguarded {
            return code(true);
        }
        let permits = &self.machine.blocks.permits[pool];
        let may_block = count > 0
            && !world::is_late()
            && permits.fetch_update(SeqCst, SeqCst, |left| left.checked_sub(count)).is_ok();
        let result = code(may_block);
        permits.fetch_add(if may_block { count } else { 0 }, SeqCst);
        result
    }

    pub(super) fn exclusively(self: &Arc<Self>, node: &Node, scopes: Scopes<'_>) -> Outcome {
        let (blocks, mut outcome) = (&self.machine.blocks, Ok(()));
        let mut children = || outcome = self.all(&node.children, scopes);
        if node.op == Op::Lock {
            let _held = blocks.locks[node.n].lock().unwrap();
            children();
        } else {
            blocks.cells[node.n].call_once(children);
        }
        outcome
    }

    pub(super) fn ask(self: &Arc<Self>, node: &Node, scopes: Scopes<'_>) -> Outcome {
        let (sender, receiver) = mpsc::channel();
        let answer = move || _ = sender.send(());
        if matches!(node.op, Op::AskScope | Op::AskScopeBlocking) {
            spawn_into(scopes, node.n, false, Box::new(move |_, _| Ok(()).map(|()| answer())));
        } else {
            let debt = Arc::new(self.detached(self.place.target(node.pool))).debt();
            call!(self, node, spawn(move || debt.pay_with(answer)));
        }
        self.all(&node.children, scopes)?;
        let wait = || receiver.recv().unwrap_or_else(|_| fault("lost", "a job was dropped unrun"));
        let tells_pool = matches!(node.op, Op::AskBlocking | Op::AskScopeBlocking);
        if tells_pool && self.settings().kind != Kind::Handler {
            api::blocking(wait);
        } else {
            self.with_permits(self.place, 1, |may_block| may_block.then(wait));
        }
        Ok(())
    }

    /// An older job starts first, so it may block on a later call, and the call on it.
    pub(super) fn pipe(self: &Arc<Self>, node: &Node) -> Outcome {
        let target = self.place.target(node.pool);
        let others = self.machine.program.settings(target).threads - 1;
        self.with_permits(target, others, |may_block| {
            let (debt, mut frame) = (Arc::new(self.detached(target)).debt(), self.child());
            let (sender, receiver) = mpsc::channel();
            let _kept_open = if node.op == Op::Feed {
                call!(self, node, spawn(move || debt.pay_with(|| drop(sender))));
                frame.pipe = may_block.then(|| Arc::new(Mutex::new(receiver)));
                None
            } else {
                let (op, wait) = (node.op, move || _ = receiver.recv());
                let job =
                    move || if op == Op::DrainBlocking { api::blocking(wait) } else { wait() };
                call!(self, node, spawn(move || debt.pay_with(job)));
                may_block.then_some(sender)
            };
            Arc::new(frame).all(&node.children, None)
        })
    }

    pub(super) fn hear(&self) {
        if let Some(pipe) = &self.pipe {
            let _closed = pipe.lock().unwrap().recv();
        }
    }

    pub(super) fn raise(&self, flag: usize) {
        let blocks = &self.machine.blocks;
        blocks.flags.lock().unwrap()[flag] = true;
        blocks.flag_raised.notify_all();
    }

    pub(super) fn wait_for(&self, flag: usize) {
        let blocks = &self.machine.blocks;
        let mut flags = blocks.flags.lock().unwrap();
        while !flags[flag] {
            flags = blocks.flag_raised.wait(flags).unwrap();
        }
    }

    pub(super) fn outwait(&self) {
        let jobs = self.callers_jobs.as_ref().expect("this program counts its callers' jobs");
        self.with_permits(self.place, 1, |may_block| may_block.then(|| jobs.wait()));
    }

    pub(super) fn meet(&self, node: &Arc<Node>) {
        let (blocks, step) = (&self.machine.blocks, Arc::as_ptr(node).addr());
        let mut arrivals = blocks.arrivals.lock().unwrap();
        *arrivals.entry(step).or_default() += 1;
        blocks.all_arrived.notify_all();
        while arrivals[&step] < node.n {
            arrivals = blocks.all_arrived.wait(arrivals).unwrap();
        }
    }

    pub(super) fn on_new_thread(self: &Arc<Self>, node: &Node, scopes: Scopes<'_>) -> Outcome {
        let mut frame = self.child();
        frame.place = Place::Outside;
        frame.is_isolated = false;
        let main = || Arc::new(frame).all(&node.children, scopes);
        let mut outcome = Ok(());
        world::thread::scope(|scope| _ = scope.spawn(|| outcome = main()));
        outcome
    }
}
