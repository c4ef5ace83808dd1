//! Where a block lies in its loop, and whether it is still wanted.
//!
//! `flat_map`, `chain` and the sources that halve themselves make a loop a tree of *levels*. Each
//! numbers its blocks, and has a limit from which on none is wanted. Blocks stop late at worst, and
//! results travel by `join`, so nothing is ordered by these atomics.

use std::iter::successors;
use std::mem;

use super::seats::Seats;
use super::shape::Shape;
use crate::sync::{AtomicBool, AtomicUsize, CachePadded, Relaxed};

/// Which items the end of a loop needs soonest.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Order {
    /// All of them, in no order.
    Whole,
    /// Any one that matches.
    Any,
    First,
    Last,
    /// All of them, each as soon as those before it are done.
    Stream,
}

const RUNNING: usize = 0;
/// Some level has a limit.
const LIMITED: usize = 1;
const STOPPED: usize = 2;

/// What all the levels of a loop share.
struct Root {
    alert: AtomicUsize,
    order: Order,
    is_reproducible: bool,
    threads: usize,
}

/// Says whether a level has work that another thread could take.
#[derive(Clone, Copy)]
pub(crate) enum Spare<'a> {
    Always(bool),
    While(&'a AtomicBool),
    If(&'a (dyn Fn() -> bool + Sync)),
}

impl Spare<'_> {
    #[inline]
    pub(crate) fn has_work(self) -> bool {
        match self {
            Self::Always(answer) => answer,
            Self::While(flag) => flag.load(Relaxed),
            Self::If(test) => test(),
        }
    }
}

/// A test in two loads that a block is wanted, and that a level has spare work. It may say no wrongly.
#[derive(Clone, Copy)]
pub(crate) struct Shortcut<'a> {
    has_work: &'a AtomicBool,
    alert: &'a AtomicUsize,
}

impl Shortcut<'_> {
    #[inline]
    pub(crate) fn is_fine(self) -> bool {
        self.has_work.load(Relaxed) && self.alert.load(Relaxed) == RUNNING
    }
}

/// One block of one level.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    root: &'a Root,
    /// The block that this level is inside of.
    parent: Option<&'a Context<'a>>,
    limit: &'a AtomicUsize,
    /// The block's number.
    pub(super) start: usize,
    /// The numbers count from the last item.
    pub(super) is_mirrored: bool,
    spare: Spare<'a>,
    pub(super) seats: Option<&'a Seats<'a>>,
    /// The slot of the belt that the block's results go to.
    pub(super) turn: Option<u64>,
}

impl<'a> Context<'a> {
    /// Runs a whole loop.
    pub(super) fn with_root(
        order: Order,
        shape: &Shape,
        threads: usize,
        code: &mut dyn FnMut(&Context<'_>),
    ) {
        let (alert, is_reproducible) = (AtomicUsize::new(RUNNING), shape.is_reproducible);
        let root = CachePadded::new(Root { alert, order, is_reproducible, threads });
        let top = Context {
            root: &root,
            parent: None,
            limit: &AtomicUsize::new(usize::MAX),
            start: 0,
            is_mirrored: false,
            spare: Spare::Always(false),
            seats: None,
            turn: None,
        };
        top.with_max_threads(shape.max_threads, code);
    }

    /// Runs a part of a loop, which at most `most` threads may be in.
    #[inline]
    pub(crate) fn with_max_threads(&self, most: usize, code: &mut dyn FnMut(&Context<'_>)) {
        if most >= self.max_threads() {
            return code(self);
        }
        code(&Context { seats: Some(&Seats::new(most, self.seats)), ..*self });
    }

    /// The first block of a level inside this block.
    #[inline]
    pub(super) fn level(&'a self, limit: &'a AtomicUsize, spare: Spare<'a>) -> Self {
        Self { parent: Some(self), limit, start: 0, is_mirrored: false, spare, ..*self }
    }

    #[inline]
    pub(crate) fn order(&self) -> Order {
        self.root.order
    }

    #[inline]
    pub(crate) fn is_reproducible(&self) -> bool {
        self.root.is_reproducible
    }

    /// The size of the pool.
    #[inline]
    pub(crate) fn threads(&self) -> usize {
        self.root.threads
    }

    #[inline]
    pub(crate) fn max_threads(&self) -> usize {
        self.seats.map_or(usize::MAX, |seats| seats.most)
    }

    #[inline]
    pub(crate) fn turn(&self) -> Option<u64> {
        self.turn
    }

    fn levels(&self) -> impl Iterator<Item = &Self> {
        successors(Some(self), |level| level.parent)
    }

    /// Whether sharing out this block would be of no use for now.
    #[inline]
    pub(super) fn has_spare_work(&self) -> bool {
        self.root.threads == 1 || self.levels().any(|level| level.spare.has_work())
    }

    /// The `count`th level from here that has spare work. Thieves come to it before the others.
    #[inline]
    pub(crate) fn on_offer(&self, count: u32) -> Option<Spare<'a>> {
        let mut offers = self.levels().map(|level| level.spare).filter(|spare| spare.has_work());
        if self.root.threads == 1 {
            Some(Spare::Always(true))
        } else {
            offers.nth(count as usize - 1)
        }
    }

    #[inline]
    pub(crate) fn with_shortcut<R>(
        &self,
        spare: Spare<'_>,
        code: impl FnOnce(Shortcut<'_>) -> R,
    ) -> R {
        let constant = AtomicBool::new(matches!(spare, Spare::Always(true)));
        let has_work = if let Spare::While(flag) = spare { flag } else { &constant };
        code(Shortcut { has_work, alert: &self.root.alert })
    }

    /// Whether some part of the loop is not wanted.
    #[inline]
    pub(super) fn has_any_stop(&self) -> bool {
        self.root.alert.load(Relaxed) != RUNNING
    }

    /// Whether the rest of this block is not wanted.
    #[inline]
    pub(crate) fn is_done(&self) -> bool {
        self.has_any_stop() && self.is_beyond_a_limit()
    }

    #[cold]
    fn is_beyond_a_limit(&self) -> bool {
        // A first match in this very block came before whatever its thread would do next. In an
        // outer block it may lie after this one, on another thread.
        let has_matched =
            self.order() == Order::First && self.limit.load(Relaxed) == self.start.wrapping_add(1);
        has_matched
            || self.root.alert.load(Relaxed) == STOPPED
            || self.levels().any(|level| level.start >= level.limit.load(Relaxed))
    }

    /// Says that this block has a match, and stops the blocks that it makes needless.
    pub(crate) fn found(&self) {
        if self.order() == Order::Any {
            return self.stop_all();
        }
        for level in self.levels().filter(|it| it.is_mirrored == (self.order() == Order::Last)) {
            level.limit.fetch_min(level.start.saturating_add(1), Relaxed);
        }
        self.root.alert.fetch_max(LIMITED, Relaxed);
    }

    fn stop_all(&self) {
        self.root.alert.store(STOPPED, Relaxed);
    }

    /// Runs `code`. If it panics, the whole loop stops before anybody is waited for.
    #[inline]
    pub(super) fn stopping_on_panic(&self, code: impl FnOnce()) {
        struct Stop<'c, 'a>(&'c Context<'a>);

        impl Drop for Stop<'_, '_> {
            fn drop(&mut self) {
                self.0.stop_all();
            }
        }

        let guard = Stop(self);
        code();
        mem::forget(guard);
    }
}
