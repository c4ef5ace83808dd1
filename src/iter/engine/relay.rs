//! Running a stream: helpers take pieces in turn, and the calling thread delivers their results.
//!
//! A helper that finds the belt full goes back to the pool, so a slow sink holds no worker. So does one
//! that finds another waiting in the source, so a slow source holds only one. The calling thread runs
//! pieces only while no helper does, so the stream does not depend on one coming.

use std::cell::Cell;
use std::sync::{Mutex, MutexGuard, TryLockError};
use std::time::Duration;

use super::belt::{Belt, Move};
use super::context::Context;
use super::parts::Parts;
use super::pool::{Pool, may_block};
use super::sink::{Lane, Outlet, Step};
use super::source::both;
use crate::scope::Scope;
use crate::sync::{Instant, Spin, relax};

/// Pieces grow until one takes this long.
const LONG_ENOUGH: Duration = Duration::from_micros(20);
/// How long a helper waits for the source: about what it costs to leave and be asked again.
const SOURCE_WAIT: Duration = Duration::from_micros(20);

/// Gives a piece of up to so many items.
type Next<'a, Piece> = &'a mut (dyn FnMut(usize) -> Option<Piece> + Send);

/// How a stream's source is asked.
#[derive(Clone, Copy)]
pub(crate) struct Reading {
    /// The most items in a piece.
    pub(super) longest: usize,
    /// Whether it is the user's iterator, which may wait for anything.
    pub(super) may_block: bool,
}

impl Reading {
    /// Pieces that the engine cuts itself, one at a time.
    pub(crate) const PIECES: Self = Self { longest: 1, may_block: false };
    /// The items of the user's iterator, one at a time.
    pub(crate) const ITEMS: Self = Self { longest: 1, may_block: true };
    /// The same, several at a time while they are quick.
    pub(super) const BATCHES: Self = Self { longest: 128, may_block: true };
}

/// Feeds a sink with the pieces that `next` gives.
pub(crate) fn relay<Piece, S: Default, P: Send>(
    outlet: &dyn Outlet<S, P>,
    outer: &Context<'_>,
    reading: Reading,
    next: Next<'_, Piece>,
    step: Step<'_, Piece, S, P>,
) {
    let belt = outlet.belt().expect("a stream has a belt");
    belt.restart(outer.threads().min(outer.max_threads()));
    let relay = Relay { belt, outlet, outer, reading, source: Mutex::new(next), step };
    crate::in_place_scope(|scope| {
        let dismiss = || {
            if belt.is_halted() {
                belt.dismiss();
            }
        };
        let lead = || both(|| relay.halting_on_panic(&mut || relay.lead(scope)), dismiss);
        // A helper does nothing on this thread, so one that has not started need not wait for a worker.
        both(lead, || scope.run_unstarted_tasks());
    });
}

struct Relay<'a, Piece, S, P> {
    belt: &'a Belt<'a, P>,
    outlet: &'a dyn Outlet<S, P>,
    outer: &'a Context<'a>,
    reading: Reading,
    source: Mutex<Next<'a, Piece>>,
    step: Step<'a, Piece, S, P>,
}

impl<'a, Piece, S: Default, P: Send> Relay<'a, Piece, S, P> {
    /// The calling thread's part.
    fn lead<'scope>(&'scope self, scope: &Scope<'scope>) {
        let (belt, pool) = (self.belt, Pool::current());
        let mut may_work = pool.lets_caller_work();
        loop {
            let (helpers, next) = belt.next_move(may_work);
            for _ in 0..helpers {
                self.ask_for_helper(scope);
            }
            match next {
                Move::Deliver(part) => belt.deliver(part),
                Move::Work => {
                    let work = || {
                        // With no place to be had the call runs elsewhere, and nobody would deliver.
                        may_work = belt.is_caller();
                        if may_work {
                            self.take_turns(scope);
                        }
                    };
                    both(|| pool.enter(work), || belt.leave());
                }
                Move::Wait => belt.wait(),
                Move::End => return,
            }
        }
    }

    fn ask_for_helper<'scope>(&'scope self, scope: &Scope<'scope>) {
        scope.spawn(|scope| {
            if self.belt.enter() {
                both(
                    || self.halting_on_panic(&mut || self.take_turns(scope)),
                    || self.belt.leave(),
                );
            }
        });
    }

    fn take_turns<'scope>(&'scope self, scope: &Scope<'scope>) {
        let Self { belt, outlet, reading, .. } = *self;
        let (mut state, mut parts, mut context) = (S::default(), Parts::new(), *self.outer);
        let mut size = 1;
        while let Some(mut next) = self.lock_source() {
            let Some(turn) = belt.reserve(size, reading.may_block) else { return };
            let piece = if outlet.is_full() {
                None
            } else if reading.may_block {
                may_block(|| next(size))
            } else {
                next(size)
            };
            let Some(piece) = piece else { return belt.finish(turn, None, true) };
            let is_helper_owed = reading.may_block && belt.end_read();
            drop(next);
            if is_helper_owed {
                self.ask_for_helper(scope);
            }
            context.turn = Some(turn);
            let start = if reading.longest > 1 { Some(Instant::now()) } else { None };
            (self.step)(piece, Lane::new(&mut state, &mut parts, &context));
            outlet.flush(Lane::new(&mut state, &mut parts, &context));
            let is_short = start.is_some_and(|start| start.elapsed() < LONG_ENOUGH);
            size = if is_short { 2 * size } else { size / 2 }.clamp(1, reading.longest);
            belt.finish(turn, parts.open.take(), false);
            if belt.is_caller() {
                belt.deliver_what_has_come();
            }
        }
    }

    /// Returns `None` if the source has panicked, or this thread should not wait for it.
    fn lock_source(&self) -> Option<MutexGuard<'_, Next<'a, Piece>>> {
        // Whoever has the source may be waiting for a delivery.
        if self.belt.is_caller() {
            return self.source.try_lock().ok();
        }
        if !self.reading.may_block {
            return self.source.lock().ok();
        }
        let mut spin = Spin::new(SOURCE_WAIT);
        loop {
            match self.source.try_lock() {
                Err(TryLockError::WouldBlock) if spin.step() => {}
                Err(TryLockError::WouldBlock) if self.belt.step_aside() => return None,
                Err(TryLockError::WouldBlock) => relax(),
                locked => return locked.ok(),
            }
        }
    }

    fn halting_on_panic(&self, code: &mut dyn FnMut()) {
        let has_returned = Cell::new(false);
        let halt = || {
            if !has_returned.get() {
                self.belt.halt();
            }
        };
        both(|| (code(), has_returned.set(true)), halt);
    }
}
