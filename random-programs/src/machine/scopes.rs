//! Scopes, and spawning into any that encloses a step.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};

use random_programs::{Node, Op};

use super::peaks::PENDING;
use super::steps::index_of;
use super::{Frame, Outcome, Part, call, catch, fault, resume};
use crate::api::{Scope, ScopeFifo};

/// The enclosing scopes, innermost first.
pub type Scopes<'a> = Option<&'a Enclosing<'a>>;

/// What a task does.
type Work = Box<dyn Fn(&Arc<Frame>, Scopes<'_>) -> Outcome + Send + Sync>;

/// A scope, with its type and lifetime hidden.
pub struct Enclosing<'a> {
    /// Spawns a task, or one on each thread.
    spawn: &'a (dyn Fn(bool, Work) + Sync),
    outer: Scopes<'a>,
}

/// Spawns into the scope that is `level` levels out.
pub(super) fn spawn_into(scopes: Scopes<'_>, level: usize, on_each_thread: bool, work: Work) {
    let scope = std::iter::successors(scopes, |scope| scope.outer).nth(level);
    (scope.expect("a legal program has the scope").spawn)(on_each_thread, work);
}

trait AnyScope<'s>: Sync {
    fn add(&self, on_each_thread: bool, task: impl Fn(&Self, usize) + Send + Sync + 's);
}

impl<'s> AnyScope<'s> for Scope<'s> {
    fn add(&self, on_each_thread: bool, task: impl Fn(&Self, usize) + Send + Sync + 's) {
        match on_each_thread {
            true => self.spawn_broadcast(move |scope, context| task(scope, index_of(&context))),
            false => self.spawn(move |scope| task(scope, 0)),
        }
    }
}

impl<'s> AnyScope<'s> for ScopeFifo<'s> {
    fn add(&self, on_each_thread: bool, task: impl Fn(&Self, usize) + Send + Sync + 's) {
        match on_each_thread {
            true => self.spawn_broadcast(move |scope, context| task(scope, index_of(&context))),
            false => self.spawn_fifo(move |scope| task(scope, 0)),
        }
    }
}

/// The books of one scope.
struct Account<'a> {
    tasks: Arc<Frame>,
    outer: Scopes<'a>,
    unfinished: AtomicUsize,
    has_panicked: AtomicBool,
}

impl<'s> Account<'s> {
    /// Runs the scope's body or one of its tasks.
    fn within<S: AnyScope<'s>>(
        &'s self,
        scope: &S,
        code: &dyn Fn(Scopes<'_>) -> Outcome,
    ) -> Outcome {
        let spawn = |on_each_thread: bool, work: Work| {
            let (frame, count) = match on_each_thread {
                true => {
                    (Arc::new(self.tasks.child().on_each_thread()), self.tasks.settings().threads)
                }
                false => (self.tasks.clone(), 1),
            };
            self.unfinished.fetch_add(count, SeqCst);
            PENDING.add(count);
            let parts = Part::many(count);
            scope.add(on_each_thread, move |scope, index| {
                parts[index].run(&frame, || {
                    let outcome = self.within(scope, &|scopes| work(&frame, scopes));
                    PENDING.remove_one();
                    outcome
                });
            });
        };
        let outcome = code(Some(&Enclosing { spawn: &spawn, outer: self.outer }));
        self.has_panicked.fetch_or(outcome.is_err(), SeqCst);
        self.unfinished.fetch_sub(1, SeqCst);
        outcome
    }

    fn body<S: AnyScope<'s>>(&'s self, scope: &S, opener: &Arc<Frame>, node: &Node) {
        let body =
            |frame: &Arc<Frame>| self.within(scope, &|scopes| frame.all(&node.children, scopes));
        match node.op {
            Op::InPlace | Op::InPlaceFifo => resume(body(opener)),
            _ => _ = Part::default().run(&self.tasks, || body(&self.tasks)),
        }
    }
}

impl Frame {
    pub(super) fn scope(self: &Arc<Self>, node: &Node, outer: Scopes<'_>) -> Outcome {
        let account = Account {
            tasks: self.inner(node),
            outer,
            unfinished: 1.into(),
            has_panicked: false.into(),
        };
        let outcome = catch(|| match node.op {
            Op::Scope => call!(self, node, scope(|s| account.body(s, self, node))),
            Op::ScopeFifo => call!(self, node, scope_fifo(|s| account.body(s, self, node))),
            Op::InPlace => call!(self, node, in_place_scope(|s| account.body(s, self, node))),
            _ => call!(self, node, in_place_scope_fifo(|s| account.body(s, self, node))),
        });
        if account.unfinished.load(SeqCst) != 0 {
            fault("early", "a scope returned before its tasks had finished");
        }
        if outcome.is_err() != account.has_panicked.load(SeqCst) {
            fault("result", "a scope lost a panic, or made one up");
        }
        outcome
    }

    pub(super) fn fork(&self, node: &Arc<Node>, scopes: Scopes<'_>) {
        let own = node.clone();
        let work: Work = Box::new(move |frame, scopes| frame.all(&own.children, scopes));
        spawn_into(scopes, node.n, node.op == Op::ForkAll, work);
    }
}
