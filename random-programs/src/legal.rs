//! The rules that keep a program from hanging by its own fault.
//!
//! A step that only waits for the steps inside it is safe anywhere. Three kinds wait for something
//! else, and limit the rest of their program:
//!
//! - **Locks** are taken in order. Code under one is *confined*: it needs no thread but its own,
//!   since all the others may be blocked on the lock. So is whatever may run on top of such code.
//!   Under `Waiting::Any` it is also inside `isolate`.
//! - **Claims** join another job's task, so they must never run on top of that task.
//! - **Asks** block a thread on a job that does nothing else. The machine lets them block only while
//!   the pool has a thread left for that job. That thread may be a waiter, so `stalls` has more rules.
//!
//! None of this holds for [`Api::Exact`], which has only the rules of `well_formed.rs`.

mod stalls;

use std::sync::Arc;

use crate::program::{Api, Kind, LOCKS, Node, Op, Place, Pool, Program};

/// Loops and broadcasts multiply. No step runs more often than this, unless a count is large.
pub(crate) const MOST_RUNS: usize = 40;
/// No step runs more often than this at all.
const MOST_LARGE_RUNS: usize = 15_000;

/// Whether code that runs `before` times may have children that run `after` times.
pub(crate) fn fits(before: usize, after: usize, may_be_large: bool) -> bool {
    let is_large = before > MOST_RUNS || after / before > MOST_RUNS;
    after <= if is_large && may_be_large { MOST_LARGE_RUNS } else { MOST_RUNS }
}

/// What the code at some point of a program may do.
#[derive(Clone, Copy)]
struct Rights {
    place: Place,
    /// How often the code runs.
    runs: usize,
    /// The first lock or cell that it may take, in the order of locking.
    next_lock: usize,
    is_confined: bool,
    /// Whether it is inside `isolate`, or waited for by code that is.
    is_isolated: bool,
    may_claim: bool,
    may_wait: bool,
    may_detach: bool,
    /// Inside a `Feed` or a `Drain`: that step, and the one pool in which it may fork.
    pipe: Option<(Op, Place)>,
    /// A worker has detached the `Feed`'s job, which a spare can run. So the code may also call
    /// other pools, and broadcast.
    may_roam: bool,
}

const NO_LOCK: usize = 2 * LOCKS;

struct Rules<'a> {
    program: &'a Program,
    api: Api,
    has_locks: bool,
    has_claims: bool,
    /// Whether a step may need the relief of a stall.
    may_stall: bool,
    /// Whether a step may wait for the thread that a `Drain`'s job blocks. The `Drain` is then like
    /// a lock that is held across its children, and that such a step takes.
    needs_drainer: bool,
}

impl Program {
    /// Makes a `Seq` of each step that is not safe where it stands.
    pub fn made_legal(&self, api: Api) -> Self {
        let program = self.with_safe_steps(api);
        if api == Api::Exact {
            return program;
        }
        // A step that has gone may leave a `Hear` without its `Feed`.
        program.without_lasting_stalls(api).with_safe_steps(api)
    }

    fn with_safe_steps(&self, api: Api) -> Self {
        let mut program = self.clone();
        for (index, pool) in program.pools.iter_mut().enumerate() {
            // The global pool never ends, so it would keep its builder.
            if index == 0 && pool.kind == Kind::Adopting {
                pool.kind = Kind::Plain;
            }
            pool.joined &= index > 0;
            pool.unguarded &= api == Api::Exact;
            if api != Api::Purloin {
                *pool = Pool { any: false, works: false, bounded: false, joined: false, ..*pool };
            }
        }
        let is_own = api == Api::Purloin;
        let has_any = program.pools.iter().any(|pool| pool.any);
        let has_claims = is_own && !has_any && program.has(Op::CLAIMING);
        // Without spares, the relief of a stall could run a claim on top of its task.
        let has_handler = program.pools.iter().any(|pool| pool.kind == Kind::Handler);
        let has_locks = is_own && !(has_handler && has_claims) && program.has(Op::LOCKING);
        let may_stall = !(has_handler && has_claims);
        let needs_drainer = program.has(&[Op::Drain, Op::DrainBlocking])
            && (program.has(Op::BROADCASTING) || program.has(Op::AWAITING));
        let rules =
            Rules { program: &program, api, has_locks, has_claims, may_stall, needs_drainer };
        let mut builders = Vec::new();
        let callers = program.callers.iter().map(|caller| {
            let is_adopting = |pool: &Pool| pool.kind == Kind::Adopting;
            let pool = caller.pool.filter(|&pool| {
                program.pools.get(pool).is_some_and(is_adopting) && !builders.contains(&pool)
            });
            builders.extend(pool);
            let place = pool.map_or(Place::Outside, Place::In);
            let children = match api {
                Api::Exact => program.well_formed(&caller.children, place),
                _ => rules.all(&caller.children, rules.fresh(place, 1), &[]),
            };
            Arc::new(Node { op: Op::Seq, pool, n: 0, children })
        });
        let callers = callers.collect();
        for (index, pool) in program.pools.iter_mut().enumerate() {
            if pool.kind == Kind::Adopting && !builders.contains(&index) {
                pool.kind = Kind::Plain;
            }
        }
        Self { callers, ..program }
    }
}

/// Puts a step's children inside an `Isolate`, unless they are there already.
fn isolate_children(node: &mut Node) {
    if !matches!(&node.children[..], [only] if only.op == Op::Isolate && only.pool.is_none()) {
        let children = std::mem::take(&mut node.children);
        node.children = vec![Arc::new(Node { op: Op::Isolate, pool: None, n: 0, children })];
    }
}

impl Rules<'_> {
    fn fresh(&self, place: Place, runs: usize) -> Rights {
        Rights {
            place,
            runs,
            next_lock: 0,
            is_confined: false,
            is_isolated: false,
            may_claim: self.has_claims,
            may_wait: true,
            may_detach: true,
            pipe: None,
            may_roam: false,
        }
    }

    fn lacks_spares(&self, place: Place) -> bool {
        place != Place::Outside && self.program.settings(place).kind == Kind::Handler
    }

    /// For code that may run on top of a waiter which does not need it.
    fn as_stranger(&self, rights: Rights) -> Rights {
        Rights { next_lock: NO_LOCK, is_confined: self.has_locks || self.needs_drainer, ..rights }
    }

    /// For code in `target` that the code with `rights` waits for.
    fn awaited(&self, rights: Rights, target: Place) -> Rights {
        let mut inner = Rights { place: target, ..rights };
        if rights.place.crosses_to(target) {
            inner = self.as_stranger(inner);
            inner.may_claim &= !self.lacks_spares(target);
        }
        inner
    }

    /// For a job in a queue of detached ones. Without spares, relief runs those on top of waiters.
    fn queued(&self, rights: Rights) -> Rights {
        if self.lacks_spares(rights.place) { self.as_stranger(rights) } else { rights }
    }

    fn on_each_thread(&self, rights: Rights) -> Option<Rights> {
        let runs = rights.runs * self.program.settings(rights.place).threads;
        let inner = Rights { runs, may_claim: false, ..self.as_stranger(rights) };
        self.fits(rights.runs, runs).then_some(inner)
    }

    fn fits(&self, before: usize, after: usize) -> bool {
        // A waiter that runs any job piles up frames without a bound.
        let may_be_large = !self.program.pools.iter().any(|pool| pool.any);
        fits(before, after, may_be_large)
    }

    /// Whether the code may wait for forks in `target`.
    fn may_enter(&self, rights: Rights, target: Place, caller_may_work: bool) -> bool {
        let pool = self.program.settings(target);
        let works_there = caller_may_work && pool.lets_callers_work() && !pool.any;
        let needs_no_thread =
            rights.place == target || rights.place == Place::Outside && works_there;
        rights.may_wait
            && rights.pipe.is_none_or(|(_, pool)| pool == target || rights.may_roam)
            && (needs_no_thread || !rights.is_confined || matches!(target, Place::Private(_)))
    }

    fn all(&self, nodes: &[Arc<Node>], rights: Rights, scopes: &[Rights]) -> Vec<Arc<Node>> {
        nodes.iter().map(|node| self.one(node, rights, scopes)).collect()
    }

    /// `scopes` has the rights of the tasks of each enclosing scope, outermost first.
    fn one(&self, node: &Node, rights: Rights, scopes: &[Rights]) -> Arc<Node> {
        let mut legal = node.tidied(self.program.pools.len());
        if matches!(rights.place, Place::Private(_)) {
            legal.pool = None;
        }
        if !self.api.has(node.op) || self.settle(&mut legal, rights, scopes).is_none() {
            let children = self.all(&node.children, rights, scopes);
            legal = Node { op: Op::Seq, pool: None, n: 0, children };
        }
        Arc::new(legal)
    }

    /// Makes `node` and its children legal, unless its operation cannot stand here.
    fn settle(&self, node: &mut Node, rights: Rights, scopes: &[Rights]) -> Option<()> {
        let require = |holds: bool| holds.then_some(());
        let (here, target) = (rights.place, rights.place.target(node.pool));
        let (awaited, is_private) =
            (self.awaited(rights, target), matches!(here, Place::Private(_)));
        // Whether it may wait for any thread of any pool that it can name.
        let is_loose = rights.may_wait && (!rights.is_confined || is_private);
        let is_free = is_loose && rights.pipe.is_none();
        let is_rare = rights.runs <= MOST_RUNS;
        // Each such wait holds a thread, and a pool has only so many.
        let may_await = is_free && is_rare && !(self.has_claims && self.lacks_spares(here));
        let detached = self.queued(self.fresh(target, rights.runs));
        // Without spares, a worker that waits for a task or another pool may run other callers' jobs.
        let may_serve_callers =
            !(rights.is_confined && self.lacks_spares(here) && self.program.callers.len() > 1);
        let may_ask = is_free && is_rare && !is_private && self.may_stall;

        // The children's rights and scopes, and the rights of a first child that is a job apart.
        let (mut inner, mut scopes, mut first) = (rights, scopes.to_vec(), None);
        match node.op {
            Op::Pause | Op::Hear => {
                let is_fed = rights.pipe.is_some_and(|pipe| pipe == (Op::Feed, here.target(None)));
                node.op = if is_fed { Op::Hear } else { Op::Pause };
                node.n = usize::from(node.n == 1 && is_rare && !is_fed);
            }
            Op::Sleep => {
                // A pool cannot tell a sleep from a stall.
                require(self.may_stall && is_rare)?;
                node.n = if node.n == 2 && rights.runs <= 2 { 2 } else { 0 };
            }
            Op::Isolate => {
                if node.pool.is_some() {
                    require(self.may_enter(rights, target, false))?;
                    inner = awaited;
                }
                inner.is_isolated = true;
            }
            Op::Panic | Op::Local | Op::Seq | Op::Catch => {}
            Op::Yield | Op::Poll => {
                require(is_free && here != Place::Outside && !self.has_claims)?;
                node.n %= 2;
            }
            Op::YieldUrgent => require(is_free && !self.has_claims)?,
            Op::Dump => require(is_rare)?,
            Op::Repeat | Op::Rounds => {
                inner.runs *= node.n;
                require(self.fits(rights.runs, inner.runs))?;
                if node.op == Op::Rounds {
                    // Whatever a round starts must end with it.
                    (inner.may_detach, scopes) = (false, Vec::new());
                }
            }
            Op::Join | Op::JoinContext | Op::JoinLazy | Op::Sort | Op::Install | Op::Run => {
                require(node.pool.is_some() || !matches!(node.op, Op::Install | Op::Run))?;
                require(is_rare || node.op != Op::Sort)?;
                require(self.may_enter(rights, target, node.op != Op::Install))?;
                inner = awaited;
            }
            Op::Scope | Op::ScopeFifo | Op::InPlace | Op::InPlaceFifo => {
                require(self.may_enter(rights, target, true))?;
                scopes.push(awaited);
                inner = if matches!(node.op, Op::Scope | Op::ScopeFifo) { awaited } else { rights };
            }
            Op::Fork | Op::ForkAll | Op::AskScope | Op::AskScopeBlocking => {
                node.n = node.n.checked_rem(scopes.len())?;
                let scope = scopes[scopes.len() - 1 - node.n];
                if matches!(node.op, Op::AskScope | Op::AskScopeBlocking) {
                    require(may_ask)?;
                } else {
                    scopes.truncate(scopes.len() - node.n);
                    inner = Rights { runs: rights.runs, ..scope };
                }
                if node.op == Op::ForkAll {
                    require(!scope.is_confined && scope.pipe.is_none())?;
                    inner = self.on_each_thread(inner)?;
                }
            }
            Op::ForEach
            | Op::Collect
            | Op::Find
            | Op::Stream
            | Op::Bridge
            | Op::Flat
            | Op::Narrow
            | Op::Fed
            | Op::ByKey
            | Op::TryScope
            | Op::Ordered => {
                require(node.op != Op::Ordered || may_await)?;
                inner = Rights { runs: rights.runs * node.n, ..awaited };
                require(
                    self.may_enter(rights, target, true) && self.fits(rights.runs, inner.runs),
                )?;
            }
            Op::Broadcast => {
                require(is_free || is_loose && rights.may_roam)?;
                inner = self.on_each_thread(awaited)?;
            }
            Op::Spawn | Op::SpawnFifo | Op::SpawnUrgent | Op::TrySpawn | Op::SpawnFuture => {
                require(rights.may_detach && rights.pipe.is_none())?;
                (inner, scopes) = (detached, Vec::new());
            }
            Op::SpawnAll => {
                require(rights.may_detach && rights.pipe.is_none())?;
                (inner, scopes) = (self.on_each_thread(detached)?, Vec::new());
            }
            Op::CancelOnDrop => {
                require(rights.may_detach && rights.pipe.is_none())?;
                first = Some(detached);
            }
            Op::Task | Op::TaskUrgent | Op::TryTask | Op::Cancel => {
                require(may_serve_callers)?;
                require(self.may_enter(rights, target, false) && rights.pipe.is_none())?;
                first = Some(self.queued(awaited));
            }
            Op::Await | Op::Future | Op::Relay | Op::CancelFuture => {
                // The workers of `target` may all be waiting for this pool.
                let needs_relief = here.crosses_to(target) && self.lacks_spares(target);
                require(may_await && (self.may_stall || !needs_relief))?;
                first = Some(self.queued(awaited));
            }
            Op::Share => {
                require(rights.may_detach && rights.pipe.is_none() && !is_private)?;
                (inner, scopes) = (detached, Vec::new());
                if self.program.pools.len() > 1 {
                    // A worker of another pool may join it.
                    inner = self.as_stranger(inner);
                    inner.may_claim &= !self.lacks_spares(target);
                }
            }
            Op::Claim => {
                require(is_free && rights.may_claim && !is_private)?;
                node.n %= 2;
            }
            Op::Chain => {
                require(is_free && !is_private && self.fits(rights.runs, rights.runs * node.n))?;
                require(awaited.may_claim)?;
                (inner, scopes) = (self.queued(awaited), Vec::new());
            }
            Op::Split
            | Op::Tree
            | Op::ForkTree
            | Op::NestedTree
            | Op::Respawn
            | Op::Hold
            | Op::HoldScope
            | Op::Raise
            | Op::Wait
            | Op::Outwait
            | Op::Meet => return None,
            Op::Blocking => require(is_rare && rights.pipe.is_none())?,
            Op::Thread => {
                require(is_rare && rights.pipe.is_none() && !is_private)?;
                inner =
                    Rights { place: Place::Outside, may_wait: false, next_lock: NO_LOCK, ..rights };
                inner.is_isolated = false;
            }
            Op::Shutdown | Op::Abandon => {
                require(is_rare && rights.may_wait && rights.may_detach && rights.pipe.is_none())?;
                require(may_serve_callers)?;
                node.n %= self.program.pools.len();
                // Nothing in a private pool leaves it or takes a lock, so it always finishes.
                (inner, scopes) = (self.fresh(Place::Private(node.n), rights.runs), Vec::new());
                first = Some(inner);
            }
            Op::Lock | Op::Once => {
                let offset = if node.op == Op::Once { LOCKS } else { 0 };
                node.n = (node.n % LOCKS).max(rights.next_lock.saturating_sub(offset));
                require(self.has_locks && node.n < LOCKS && !is_private)?;
                let runs_anything = here != Place::Outside && self.program.settings(here).any;
                if runs_anything && !rights.is_isolated {
                    isolate_children(node);
                }
                inner = Rights { next_lock: offset + node.n + 1, is_confined: true, ..rights };
            }
            Op::Ask | Op::AskBlocking => require(may_ask)?,
            Op::Feed | Op::Drain | Op::DrainBlocking => {
                require(may_ask)?;
                // Under `Waiting::Any`, the job could run on top of the children that it waits for.
                let has_any = self.program.pools.iter().any(|pool| pool.any);
                if node.op != Op::Feed && has_any && !rights.is_isolated {
                    isolate_children(node);
                }
                let may_roam = node.op == Op::Feed && here == target && !self.lacks_spares(here);
                let pipe = Some((node.op, target));
                inner = Rights { pipe, may_roam, next_lock: NO_LOCK, ..rights };
                scopes.clear();
            }
        }
        let (apart, rest) = node.children.split_at(first.iter().len().min(node.children.len()));
        let apart = first.map_or(Vec::new(), |first| self.all(apart, first, &[]));
        node.children = [apart, self.all(rest, inner, &scopes)].concat();
        Some(())
    }
}
