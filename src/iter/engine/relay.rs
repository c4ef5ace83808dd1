//! Running a stream: helpers take pieces in turn, and the calling thread delivers their results.
//!
//! A helper that finds the belt full goes back to the pool, so a slow sink holds no worker. The
//! calling thread runs pieces only while no helper does, so the stream does not depend on one coming.

use std::sync::Mutex;
use std::time::Duration;

use super::belt::Move;
use super::context::Context;
use super::parts::Parts;
use super::pool::Pool;
use super::sink::{Lane, Outlet, Step};
use super::source::both;
use crate::sync::Instant;

/// Pieces grow until one takes this long.
const LONG_ENOUGH: Duration = Duration::from_micros(20);

/// Feeds a sink with the pieces that `next` gives. It is asked for up to `longest` items at a time.
pub(crate) fn relay<Piece, S: Default, P: Send>(
    outlet: &dyn Outlet<S, P>,
    outer: &Context<'_>,
    longest: usize,
    next: &mut (dyn FnMut(usize) -> Option<Piece> + Send),
    step: Step<'_, Piece, S, P>,
) {
    let belt = outlet.belt().expect("a stream has a belt");
    belt.restart(outer.threads().min(outer.max_threads()));
    let (pool, source) = (Pool::current(), Mutex::new(next));
    let mut may_work = pool.lets_caller_work();
    // A source may wait for the sink, and the sink for a parallel call that it cannot run itself.
    let needs_stand_in = !may_work && longest == 1;
    let take_turns = || {
        let (mut state, mut parts, mut context, mut size) = (S::default(), Parts::new(), *outer, 1);
        // Whoever has the source may be waiting for a delivery.
        let lock = || if belt.is_caller() { source.try_lock().ok() } else { source.lock().ok() };
        while let Some(mut next) = waiting(needs_stand_in, lock) {
            let Some(turn) = belt.reserve(size) else { return };
            let Some(piece) =
                (!outlet.is_full()).then(|| waiting(needs_stand_in, || next(size))).flatten()
            else {
                return belt.finish(turn, None, true);
            };
            drop(next);
            context.turn = Some(turn);
            let watch = (longest > 1).then(Instant::now);
            step(piece, Lane::new(&mut state, &mut parts, &context));
            outlet.flush(Lane::new(&mut state, &mut parts, &context));
            let is_short = watch.is_some_and(|watch| watch.elapsed() < LONG_ENOUGH);
            size = if is_short { 2 * size } else { size / 2 }.clamp(1, longest);
            belt.finish(turn, parts.open.take(), false);
            if belt.is_caller() {
                belt.deliver_what_has_come();
            }
        }
    };
    let halting_on_panic = |code: &mut dyn FnMut()| {
        let has_returned = std::cell::Cell::new(false);
        let code = || (code(), has_returned.set(true));
        both(code, || _ = (!has_returned.get()).then(|| belt.halt()));
    };
    let help = || {
        if belt.enter() {
            both(|| halting_on_panic(&mut || take_turns()), || belt.leave());
        }
    };
    crate::in_place_scope(|scope| {
        let mut lead = || {
            loop {
                let (helpers, next) = belt.next_move(may_work);
                (0..helpers).for_each(|_| scope.spawn(|_| help()));
                match next {
                    Move::Deliver(part) => belt.deliver(part),
                    Move::Work => {
                        // With no place to be had the call runs elsewhere, and nobody would deliver.
                        let work = || match belt.is_caller() {
                            true => take_turns(),
                            false => may_work = false,
                        };
                        both(|| pool.enter(work), || belt.leave());
                    }
                    Move::Wait => belt.wait(),
                    Move::End => return,
                }
            }
        };
        let dismiss = || _ = belt.is_halted().then(|| belt.dismiss());
        // A helper does nothing on this thread, so one that has not started need not wait for a worker.
        both(|| both(|| halting_on_panic(&mut lead), dismiss), || scope.run_unstarted_tasks());
    });
}

fn waiting<R>(needs_stand_in: bool, code: impl FnOnce() -> R) -> R {
    if needs_stand_in { crate::blocking(code) } else { code() }
}
