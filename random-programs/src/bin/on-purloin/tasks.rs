//! The steps that rayon lacks: tasks, futures, and the other ways to detach a job.

use std::collections::VecDeque;
use std::future::{pending, poll_fn};
use std::sync::atomic::{AtomicU8, AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::task::Poll;

use purloin::{Task, TaskError};
use random_programs::{Node, Op, Place};

use crate::machine::{Debt, Frame, Outcome, Part, Scopes, call, catch, fault, halves, resume};

/// A task, and the record of its job.
struct Handle(Task<u64>, Arc<[Part; 1]>);

/// The shared tasks that nobody has claimed, each with its number.
#[derive(Default)]
pub struct State {
    next: AtomicU64,
    shared: Mutex<VecDeque<(u64, Handle)>>,
}

pub fn step(frame: &Arc<Frame>, node: &Arc<Node>, scopes: Scopes<'_>) -> Outcome {
    match node.op {
        Op::SpawnUrgent | Op::TrySpawn | Op::SpawnFuture => detach(frame, node),
        Op::Share => share(frame, node),
        Op::Claim => return claim(frame, node),
        Op::Chain => return chain(frame, node),
        Op::Blocking => return purloin::blocking(|| frame.all(&node.children, scopes)),
        #[cfg(not(feature = "first-release"))]
        Op::TryScope => return crate::services::try_scope(frame, node, scopes),
        #[cfg(not(feature = "first-release"))]
        Op::YieldUrgent => crate::services::yield_urgent(),
        #[cfg(not(feature = "first-release"))]
        Op::Dump => crate::services::dump(frame, node),
        #[cfg(not(feature = "first-release"))]
        Op::CancelOnDrop => return cancel_on_drop(frame, node, scopes),
        #[cfg(feature = "first-release")]
        Op::TryScope | Op::YieldUrgent | Op::Dump | Op::CancelOnDrop => {}
        _ => return own_task(frame, node, scopes),
    }
    Ok(())
}

/// The whole of a task. The debt is dropped before any panic goes on.
fn perform(debt: Debt, body: impl FnOnce(&Arc<Frame>) -> Outcome) -> u64 {
    let outcome = catch(|| debt.part[0].run(&debt.frame, || body(&debt.frame)));
    drop(debt);
    resume(outcome)
}

async fn wake_self() {
    let mut has_woken = false;
    poll_fn(|context| {
        if std::mem::replace(&mut has_woken, true) {
            return Poll::Ready(());
        }
        context.waker().wake_by_ref();
        Poll::Pending
    })
    .await
}

/// A private pool may close at any moment, which cancels its futures.
fn may_close(frame: &Frame) -> bool {
    matches!(frame.place, Place::Private(_))
}

fn checked(part: &[Part; 1], op: Op, result: Result<u64, TaskError>) -> Outcome {
    let result = result.map(|value| vec![value]).map_err(|error| match error {
        TaskError::Panicked(payload) => payload,
        error => fault("result", format_args!("`{}` gave {error:?}", op.name())),
    });
    Part::check(part, 1, op, result)
}

fn detach(frame: &Arc<Frame>, node: &Arc<Node>) {
    let target = frame.place.target(node.pool);
    let inner = if node.op == Op::SpawnFuture {
        frame.detached_task(target)
    } else {
        frame.detached(target)
    };
    let mut debt = Arc::new(inner).debt();
    let own = node.clone();
    match node.op {
        Op::SpawnUrgent => call!(frame, node, spawn_urgent(move || debt.pay(&own.children))),
        Op::TrySpawn => {
            let (is_bounded, job) =
                (debt.frame.settings().bounded, move || debt.pay(&own.children));
            if let Err(job) = call!(frame, node, try_spawn(job)) {
                if !is_bounded {
                    fault("result", "a pool with no limit refused a job");
                }
                call!(frame, node, spawn(job));
            }
        }
        _ => {
            debt.may_lapse = may_close(frame);
            let future = async move {
                wake_self().await;
                perform(debt, |frame| frame.all(&own.children, None))
            };
            drop(call!(frame, node, spawn_future(future)));
        }
    }
}

fn own_task(frame: &Arc<Frame>, node: &Arc<Node>, scopes: Scopes<'_>) -> Outcome {
    let cancel = matches!(node.op, Op::Cancel | Op::CancelFuture).then(Arc::<AtomicU8>::default);
    let is_future = matches!(node.op, Op::Future | Op::Relay | Op::CancelFuture);
    let may_lapse = cancel.is_some() || is_future && may_close(frame);
    let mut inner = frame.joined(frame.place.target(node.pool));
    inner.task.cancel = cancel.clone();
    let mut debt = Arc::new(inner).debt();
    debt.may_lapse = may_lapse;

    let (part, own) = (debt.part.clone(), node.clone());
    let job = move || perform(debt, |frame| frame.all(halves(&own).0, None));
    let task = match node.op {
        Op::Future => call!(frame, node, spawn_future(async { (wake_self().await, job()).1 })),
        Op::CancelFuture => call!(frame, node, spawn_future(async { (job(), pending().await).1 })),
        Op::Relay => {
            call!(frame, node, spawn_future(async { passed_on(purloin::task(job).await) }))
        }
        #[cfg(not(feature = "first-release"))]
        Op::TaskUrgent => call!(frame, node, task_urgent(job)),
        #[cfg(not(feature = "first-release"))]
        Op::TryTask => call!(frame, node, try_task(job))
            .unwrap_or_else(|job| {
                if !frame.machine.program.settings(frame.place.target(node.pool)).bounded {
                    fault("result", "a pool with no limit refused a task");
                }
                call!(frame, node, task(job))
            })
            .cancel_on_drop(),
        _ => call!(frame, node, task(job)),
    };
    let rest = frame.all(halves(node).1, scopes);
    if let Some(stage) = cancel {
        stage.store(1, SeqCst);
        task.cancel();
        stage.store(2, SeqCst);
    }
    match if node.op == Op::Await { purloin::block_on(task) } else { task.join() } {
        Err(TaskError::Cancelled) if may_lapse && (is_future || !part[0].has_started()) => rest,
        result => checked(&part, node.op, result).and(rest),
    }
}

#[cfg(not(feature = "first-release"))]
fn cancel_on_drop(frame: &Arc<Frame>, node: &Arc<Node>, scopes: Scopes<'_>) -> Outcome {
    let (stage, own) = (Arc::<AtomicU8>::default(), node.clone());
    let mut inner = frame.detached_task(frame.place.target(node.pool));
    inner.task.cancel = Some(stage.clone());
    let mut debt = Arc::new(inner).debt();
    debt.may_lapse = true;
    let body = move |frame: &Arc<Frame>| {
        let outcome = frame.all(halves(&own).0, None);
        crate::api::check_cancellation(frame);
        outcome
    };
    let task = call!(frame, node, task(move || perform(debt, body))).cancel_on_drop();
    let rest = frame.all(halves(node).1, scopes);
    stage.store(1, SeqCst);
    drop(task);
    stage.store(2, SeqCst);
    rest
}

fn passed_on(result: Result<u64, TaskError>) -> u64 {
    result.unwrap_or_else(|error| match error {
        TaskError::Panicked(payload) => resume(Err(payload)),
        error => fault("result", format_args!("a task gave {error:?}")),
    })
}

fn share(frame: &Arc<Frame>, node: &Arc<Node>) {
    let state = &frame.machine.own;
    let (number, own) = (state.next.fetch_add(1, SeqCst), node.clone());
    let mut inner = frame.detached_task(frame.place.target(node.pool));
    // Whoever waits for its claimant needs it too.
    (inner.task.shared, inner.is_exempt) = (Some(number), true);
    let debt = Arc::new(inner).debt();
    let part = debt.part.clone();
    let task = call!(frame, node, task(move || perform(debt, |it| it.all(&own.children, None))));
    state.shared.lock().unwrap().push_back((number, Handle(task, part)));
}

fn claim(frame: &Frame, node: &Node) -> Outcome {
    let mut shared = frame.machine.own.shared.lock().unwrap();
    let is_older = |(number, _): &(u64, _)| frame.task.shared.is_none_or(|own| *number < own);
    let position = match node.n {
        0 => shared.iter().position(is_older),
        _ => shared.iter().rposition(is_older),
    };
    let claimed = position.and_then(|position| shared.remove(position));
    drop(shared);
    claimed.map_or(Ok(()), |(_, Handle(task, part))| checked(&part, node.op, task.join()))
}

fn chain(frame: &Arc<Frame>, node: &Arc<Node>) -> Outcome {
    let mut inner = frame.joined(frame.place.target(node.pool));
    inner.is_exempt = true;
    let (inner, mut last) = (Arc::new(inner), None);
    for _ in 0..node.n {
        let (debt, own, before) = (inner.debt(), node.clone(), last.take());
        let part = debt.part.clone();
        let link = move |frame: &Arc<Frame>| match before {
            Some(Handle(task, part)) => checked(&part, Op::Chain, task.join()),
            None => frame.all(&own.children, None),
        };
        last = Some(Handle(call!(frame, node, task(move || perform(debt, link))), part));
    }
    last.map_or(Ok(()), |Handle(task, part)| checked(&part, node.op, task.join()))
}
