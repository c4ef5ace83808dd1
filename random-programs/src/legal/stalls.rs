//! The stalls that `Waiting::Related` does not relieve, and the steps that could end in one.
//!
//! A step that blocks on a job leaves its pool one thread. If that thread is a waiter, it must either
//! need the job, or have it run after a stall. Two promises stand in the way:
//!
//! - **A fork, or a job from a plain thread, sees a worker's index.** So no spare comes for one.
//! - **A waiter keeps its lock, and its task is not joined from above.** So where there are no spares,
//!   it runs only some detached jobs.

use std::sync::Arc;

use crate::program::{Api, Flag, Kind, Node, Op, Place, Program};

/// Where a step stands.
#[derive(Clone)]
struct Position {
    place: Place,
    /// The enclosing scopes, outermost first.
    scopes: Vec<Scope>,
    is_in_task: bool,
    is_isolated: bool,
    /// Whether it may run on top of a wait that does not need it, even in a pool that is not tangled.
    is_stacked: bool,
}

#[derive(Clone, Copy)]
struct Scope {
    place: Place,
    is_fifo: bool,
    /// Whether a wait inside the scope is for the step. Such a wait does not need the scope's tasks.
    has_inner_wait: bool,
}

/// What a program does in one pool.
#[derive(Clone, Copy, Default)]
struct Uses {
    waits_in_task: bool,
    waits_in_isolation: bool,
    /// Somebody waits for each of its threads.
    is_broadcast_to: bool,
    /// A worker runs any job on top of its own.
    yields: bool,
    calls_out: bool,
    is_called: bool,
}

/// Whether a step waits for jobs, in a way that the pool knows of.
fn waits(op: Op) -> bool {
    [Op::PARALLEL, Op::SCOPES, Op::TASKS, Op::AWAITING, Op::CLAIMING]
        .iter()
        .any(|ops| ops.contains(&op))
        && op != Op::Share
        || matches!(op, Op::Install | Op::Run | Op::Broadcast | Op::Shutdown | Op::Abandon)
}

/// Whether a `Hear` is in a fork of one of these steps.
fn hears_in_fork(steps: &[Arc<Node>], is_forked: bool) -> bool {
    steps.iter().any(|step| {
        let forks = Op::PARALLEL.contains(&step.op) || step.op == Op::Fork;
        step.op == Op::Hear && is_forked || hears_in_fork(&step.children, is_forked || forks)
    })
}

impl Program {
    /// Changes each step of a legal program that could stall for ever. It blocks inside `blocking` if
    /// that helps, and otherwise becomes a `Seq`.
    pub(super) fn without_lasting_stalls(&self, api: Api) -> Self {
        let mut uses = vec![Uses::default(); self.pools.len()];
        self.rewritten(&mut |node, at| self.note(node, at, &mut uses));
        let pools = Pools { program: self, uses };
        self.rewritten(&mut |node, at| {
            let Some(blocked) = pools.lasting_stall(node, at) else { return };
            let has_spares = api == Api::Purloin && self.settings(blocked).kind != Kind::Handler;
            node.op = match node.op {
                Op::AskScope if has_spares => Op::AskScopeBlocking,
                Op::Drain if has_spares => Op::DrainBlocking,
                _ => Op::Seq,
            };
        })
    }

    fn note(&self, node: &Node, at: &Position, uses: &mut [Uses]) {
        let (op, target) = (node.op, at.target(node));
        if let Place::In(pool) = target {
            uses[pool].is_broadcast_to |= matches!(op, Op::Broadcast | Op::ForkAll);
            // A worker of any pool may claim a shared task.
            uses[pool].is_called |= op != Op::Dump && at.place.crosses_to(target)
                || op == Op::Share && self.pools.len() > 1;
        }
        let Place::In(pool) = at.place else { return };
        let (uses, waits) =
            (&mut uses[pool], waits(op) || op == Op::Isolate && node.pool.is_some());
        uses.waits_in_task |= waits && at.is_in_task;
        uses.waits_in_isolation |= waits && (at.is_isolated || op == Op::Isolate);
        uses.yields |= Op::YIELDING.contains(&op)
            || op == Op::YieldUrgent && self.has(Op::URGENT)
            || self.pools[pool].kind == Kind::Handler && Op::AWAITING.contains(&op);
        uses.calls_out |= waits && at.place != target
            || matches!(op, Op::Shutdown | Op::Abandon)
            || op == Op::Claim && self.pools.len() > 1;
    }

    fn rewritten(&self, change: &mut dyn FnMut(&mut Node, &Position)) -> Self {
        let mut program = self.clone();
        for caller in &mut program.callers {
            let at = Position {
                place: caller.pool.map_or(Place::Outside, Place::In),
                scopes: Vec::new(),
                is_in_task: false,
                is_isolated: false,
                is_stacked: false,
            };
            self.rewrite(Arc::make_mut(caller), &at, change);
        }
        program
    }

    fn rewrite(
        &self,
        node: &mut Node,
        at: &Position,
        change: &mut dyn FnMut(&mut Node, &Position),
    ) {
        for index in 0..node.children.len() {
            let inside = self.position_of_child(node, index, at);
            let child = Arc::make_mut(&mut node.children[index]);
            change(child, &inside);
            self.rewrite(child, &inside, change);
        }
    }

    fn position_of_child(&self, node: &Node, index: usize, at: &Position) -> Position {
        let (op, target, mut inside) = (node.op, at.target(node), at.clone());
        let is_task = Op::TASKS.contains(&op) || Op::AWAITING.contains(&op) && op != Op::Ordered;
        let lacks_spares = self.settings(target).kind == Kind::Handler;
        match op {
            Op::Thread => inside.place = Place::Outside,
            Op::Shutdown | Op::Abandon => inside.place = Place::Private(node.n),
            Op::Isolate if node.pool.is_none() => {}
            Op::Fork | Op::ForkAll => {
                inside.place = target;
                inside.scopes.truncate(at.scopes.len() - node.n);
            }
            _ if Op::SCOPES.contains(&op) => {
                if !matches!(op, Op::InPlace | Op::InPlaceFifo) {
                    inside.place = target;
                }
                inside.scopes.iter_mut().for_each(|scope| scope.has_inner_wait = true);
                let is_fifo = matches!(op, Op::ScopeFifo | Op::InPlaceFifo);
                inside.scopes.push(Scope { place: target, is_fifo, has_inner_wait: false });
            }
            _ if Op::DETACHING.contains(&op) || op == Op::CancelOnDrop && index == 0 => {
                inside.place = target;
                inside.is_in_task = matches!(op, Op::Share | Op::SpawnFuture | Op::CancelOnDrop);
                inside.is_isolated &= inside.is_in_task;
                inside.is_stacked = lacks_spares || op == Op::SpawnAll;
            }
            // Only the first child is the task.
            _ if is_task && index > 0 && op != Op::Chain => {}
            _ if is_task => {
                (inside.place, inside.is_in_task) = (target, true);
                inside.is_stacked |= lacks_spares;
            }
            _ if waits(op) || op == Op::Isolate => {
                inside.place = target;
                inside.scopes.iter_mut().for_each(|scope| scope.has_inner_wait = true);
            }
            _ => {}
        }
        inside.is_isolated |= op == Op::Isolate;
        // Isolated code may claim it.
        inside.is_isolated |= op == Op::Share && self.has(&[Op::Isolate]);
        inside
    }
}

impl Position {
    fn scope(&self, node: &Node) -> Scope {
        self.scopes[self.scopes.len() - 1 - node.n]
    }

    /// The pool that gets a step's jobs.
    fn target(&self, node: &Node) -> Place {
        if Op::FORKING.contains(&node.op) {
            self.scope(node).place
        } else {
            self.place.target(node.pool)
        }
    }
}

struct Pools<'a> {
    program: &'a Program,
    uses: Vec<Uses>,
}

impl Pools<'_> {
    /// If the step could stall for ever, returns the pool of the thread that would be blocked.
    fn lasting_stall(&self, node: &Node, at: &Position) -> Option<Place> {
        let target = at.target(node);
        let Place::In(pool) = target else { return None };
        let (settings, uses) = (self.program.pools[pool], self.uses[pool]);
        if settings.any && !uses.waits_in_isolation {
            return None;
        }
        // Whether a waiter may depend on a blocked thread, and yet not need the work that is blocked.
        let is_tangled =
            settings.any || uses.is_broadcast_to || uses.yields || uses.calls_out && uses.is_called;
        let (is_here, is_outside) = (at.place == target, at.place == Place::Outside);
        let lacks_spares = settings.kind == Kind::Handler;
        // Only a waiter can run a detached job, and it is in a task, or an unrelated fork is ahead.
        let strands_job = lacks_spares
            && !is_outside
            && if is_here {
                uses.waits_in_task || is_tangled || at.is_stacked
            } else {
                uses.waits_in_task && uses.calls_out
            };

        let may_last = match node.op {
            Op::Ask | Op::AskBlocking => strands_job,
            Op::Feed if is_here => {
                strands_job || lacks_spares && hears_in_fork(&node.children, false)
            }
            Op::Feed => lacks_spares && !is_outside && (uses.waits_in_task || is_tangled),
            Op::AskScope | Op::AskScopeBlocking if !is_here => strands_job,
            Op::AskScopeBlocking | Op::DrainBlocking if !lacks_spares => false,
            Op::AskScope | Op::AskScopeBlocking => {
                // In a FIFO scope, the task's turn may lie in the deque of a waiter that leaves it.
                let scope = at.scope(node);
                is_tangled || at.is_stacked || scope.is_fifo && scope.has_inner_wait
            }
            Op::Drain | Op::DrainBlocking => {
                // A caller that may work takes its call back.
                let mut only_waits = !settings.lets_callers_work();
                let mut calls = false;
                for child in &node.children {
                    child.walk(&mut |step| {
                        let names_pool = step.op.is(Flag::Method) && step.pool.is_some();
                        let installs = names_pool && matches!(step.op, Op::Install | Op::Isolate);
                        only_waits |= installs;
                        calls |= installs || waits(step.op);
                    });
                }
                is_outside && is_tangled && calls && only_waits
            }
            _ => false,
        };
        may_last.then_some(target)
    }
}
