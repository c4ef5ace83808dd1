//! The steps that fork and join, and the choice between all steps.

use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;

use random_programs::{Node, Op};

use super::{
    Frame, Outcome, PROGRESS, Part, Scopes, call, catch, fault, frame, growth, heap, is_exact,
};
use crate::api::{self, prelude::*};
use crate::world;

/// A yield runs any job on top of its own, and that job may yield too. A program that always did so
/// would nest as deep as its queues are long, under any scheduler. Where the pools must be exact,
/// rayon's own stack is the limit.
const DEEPEST_YIELD: usize = 24;

/// Splits off the first child, if there is one.
pub fn halves(node: &Node) -> (&[Arc<Node>], &[Arc<Node>]) {
    node.children.split_at(node.children.len().min(1))
}

impl Frame {
    /// Runs steps in turn, up to the first that panics.
    pub fn all(self: &Arc<Self>, nodes: &[Arc<Node>], scopes: Scopes<'_>) -> Outcome {
        nodes.iter().try_for_each(|node| {
            let mut frame = self.child();
            frame.op = node.op;
            frame.is_isolated |= node.op == Op::Isolate;
            frame.calls_away = self.place.crosses_to(self.place.target(node.pool))
                || matches!(node.op, Op::Shutdown | Op::Abandon);
            let frame = Arc::new(frame);
            frame.note("begins", node);
            let outcome = frame.on_top(|| frame.step(node, scopes));
            frame.note("ends", node);
            outcome
        })
    }

    fn note(&self, event: &str, node: &Node) {
        PROGRESS.fetch_add(1, SeqCst);
        world::between_steps();
        if world::is_traced() {
            let (thread, index) = (world::thread::current().id(), api::current_thread_index());
            eprintln!("{thread:?} {:?} {index:?} {event} {node}", self.place);
        }
    }

    fn step(self: &Arc<Self>, node: &Arc<Node>, scopes: Scopes<'_>) -> Outcome {
        let children = || self.all(&node.children, scopes);
        match node.op {
            Op::Pause => self.with_own_index(|| world::pause(node.n == 1)),
            Op::Sleep => self.with_own_index(|| world::sleep(node.n == 2)),
            Op::Panic => return Err(Box::new("planned")),
            Op::Local => self.check_mark(),
            Op::Yield if is_exact() || frame::depth() < DEEPEST_YIELD => _ = yield_once(node),
            Op::YieldUrgent if frame::depth() < DEEPEST_YIELD => {
                return api::step(self, node, scopes);
            }
            Op::Yield | Op::YieldUrgent => {}
            Op::Poll => self.poll(node),
            Op::Seq => return children(),
            Op::Catch => _ = children(),
            Op::Repeat => {
                return (0..node.n).take_while(|_| !world::is_late()).try_for_each(|_| children());
            }
            Op::Rounds => return heap::stays_flat(node.n, children),
            Op::Join | Op::JoinContext | Op::JoinLazy => return self.join(node, scopes),
            Op::Scope | Op::ScopeFifo | Op::InPlace | Op::InPlaceFifo => {
                return self.scope(node, scopes);
            }
            Op::Fork | Op::ForkAll => self.fork(node, scopes),
            Op::ForEach
            | Op::Collect
            | Op::Find
            | Op::Stream
            | Op::Bridge
            | Op::Flat
            | Op::Narrow
            | Op::Fed
            | Op::ByKey
            | Op::Ordered => {
                return self.iterate(node, scopes);
            }
            Op::Split => return self.split(node, scopes),
            Op::Sort => sort(),
            Op::Isolate if node.pool.is_none() => return api::isolate(children),
            Op::Install | Op::Run | Op::Isolate => return self.call(node, scopes),
            Op::Broadcast => return self.broadcast(node, scopes),
            Op::Spawn | Op::SpawnFifo | Op::SpawnAll => self.spawn(node),
            Op::Tree | Op::Respawn => self.grow(node, node.n),
            Op::ForkTree | Op::NestedTree => growth::grow_in_scope(node, node.n, scopes),
            Op::Hold | Op::HoldScope => return self.hold(node, scopes),
            Op::Thread => return self.on_new_thread(node, scopes),
            Op::Shutdown | Op::Abandon => return self.in_private_pool(node),
            Op::Lock | Op::Once => return self.exclusively(node, scopes),
            Op::Ask | Op::AskScope | Op::AskBlocking | Op::AskScopeBlocking => {
                return self.ask(node, scopes);
            }
            Op::Feed | Op::Drain | Op::DrainBlocking => return self.pipe(node),
            Op::Hear => self.hear(),
            Op::Raise => self.raise(node.n),
            Op::Wait => self.wait_for(node.n),
            Op::Outwait => self.outwait(),
            Op::Meet => self.meet(node),
            _ => return api::step(self, node, scopes),
        }
        Ok(())
    }

    /// The frame of the jobs that `node` waits for.
    pub(super) fn inner(self: &Arc<Self>, node: &Node) -> Arc<Self> {
        Arc::new(self.awaited(self.place.target(node.pool)))
    }

    fn join(self: &Arc<Self>, node: &Node, scopes: Scopes<'_>) -> Outcome {
        let (frame, parts, (first, rest)) = (self.inner(node), Part::many(2), halves(node));
        let first = || parts[0].run(&frame, || frame.all(first, scopes));
        let rest = || parts[1].run(&frame, || frame.all(rest, scopes));
        let result = catch(|| match node.op {
            Op::Join => call!(self, node, join(first, rest)),
            Op::JoinContext => api::join_context(|_| first(), |_| rest()),
            _ => api::join_lazy(first, rest),
        });
        let needed = if node.op == Op::JoinLazy && result.is_err() { 1 } else { 2 };
        Part::check(&parts, needed, node.op, result.map(|(first, rest)| vec![first, rest]))
    }

    fn iterate(self: &Arc<Self>, node: &Node, scopes: Scopes<'_>) -> Outcome {
        let (frame, parts, middle) = (self.inner(node), Part::many(node.n), node.n / 2);
        let item = |index: usize| parts[index].run(&frame, || frame.all(&node.children, scopes));
        let (items, mut values, mut needed) = ((0..node.n).into_par_iter(), Vec::new(), node.n);
        let result = catch(|| match node.op {
            Op::ForEach => items.for_each(|index| _ = item(index)),
            Op::Collect => values = items.map(item).collect(),
            Op::Stream | Op::Bridge | Op::Flat | Op::Narrow | Op::Fed | Op::ByKey | Op::Ordered => {
                values = api::stream(node, &item)
            }
            _ => {
                let found = items.find_first(|&index| (item(index), index >= middle).1);
                if found != Some(middle) {
                    fault("result", format_args!("`find` gave {found:?}, and not {middle}"));
                }
                needed = middle + 1;
            }
        });
        Part::check(
            &parts,
            if result.is_ok() { needed } else { 0 },
            node.op,
            result.map(|()| values),
        )
    }

    fn call(self: &Arc<Self>, node: &Node, scopes: Scopes<'_>) -> Outcome {
        let (frame, part) = (self.inner(node), Part::default());
        let pool = self.machine.pool(node).expect("a legal call names its pool");
        let body = || part.run(&frame, || frame.all(&node.children, scopes));
        let result = catch(|| match node.op {
            Op::Run => api::run(&pool, body),
            Op::Isolate => api::isolate_in(&pool, body),
            _ => pool.install(body),
        });
        Part::check(&[part], 1, node.op, result.map(|value| vec![value]))
    }

    fn broadcast(self: &Arc<Self>, node: &Node, scopes: Scopes<'_>) -> Outcome {
        let frame = Arc::new(self.awaited(self.place.target(node.pool)).on_each_thread());
        let parts = Part::many(frame.settings().threads);
        let body = |context: api::BroadcastContext<'_>| {
            parts[index_of(&context)].run(&frame, || frame.all(&node.children, scopes))
        };
        Part::check(&parts, parts.len(), node.op, catch(|| call!(self, node, broadcast(body))))
    }

    fn spawn(self: &Arc<Self>, node: &Arc<Node>) {
        let (frame, own) = (self.detached(self.place.target(node.pool)), node.clone());
        if node.op == Op::SpawnAll {
            let frame = Arc::new(frame.on_each_thread());
            let debts = (0..frame.settings().threads).map(|_| Some(frame.debt()).into());
            let debts: Vec<std::sync::Mutex<_>> = debts.collect();
            let job = move |context: api::BroadcastContext<'_>| {
                let debt = debts[index_of(&context)].lock().unwrap().take();
                debt.unwrap_or_else(|| fault("twice", "a broadcast ran twice")).pay(&own.children);
            };
            return call!(self, node, spawn_broadcast(job));
        }
        let debt = Arc::new(frame).debt();
        let job = move || debt.pay(&own.children);
        match node.op {
            Op::Spawn => call!(self, node, spawn(job)),
            _ => call!(self, node, spawn_fifo(job)),
        }
    }

    fn poll(self: &Arc<Self>, node: &Node) {
        let (debt, (sender, receiver)) =
            (Arc::new(self.detached(self.place)).debt(), std::sync::mpsc::channel());
        api::spawn(move || debt.pay_with(|| _ = sender.send(())));
        while receiver.try_recv().is_err() && frame::depth() < api::DEEPEST_POLL {
            match yield_once(node) {
                Some(api::Yield::Executed) => {}
                Some(api::Yield::Idle) => world::thread::yield_now(),
                None => break,
            }
        }
    }
}

fn yield_once(node: &Node) -> Option<api::Yield> {
    if node.n == 1 { api::yield_local() } else { api::yield_now() }
}

/// A broadcast's index is that of its thread.
pub(super) fn index_of(context: &api::BroadcastContext<'_>) -> usize {
    if api::current_thread_index() != Some(context.index()) {
        fault("index", "a broadcast ran on the wrong thread");
    }
    context.index()
}

fn sort() {
    const KEYS: u32 = 4099;
    let mut keys = Vec::from_iter((0..KEYS).map(|key| key * 1777 % KEYS));
    keys.par_sort();
    if !keys.into_iter().eq(0..KEYS) {
        fault("result", "a sort left its keys out of order");
    }
}
