//! How an indexed loop is balanced. This deals in positions, and is not generic.
//!
//! Each thread that takes part is a [`Hand`] with a [`Share`] of the positions. It takes short
//! blocks from the front of its share, and then steals the back half of the largest other one. So
//! a loop is split only when a thread wants work, and all but the running blocks can always be had.
//! Threads join in by stealing a *ticket*: the second half of a `join` around a hand's work.
//!
//! - **I2** While any share has units, a ticket is on offer or has just been taken. Whoever takes
//!   one offers more or finds nothing to steal. It can miss only units that another hand is moving
//!   to its own share, and that hand then offers again, unless it still has a ticket out.

use std::mem;
use std::ops::Range;
use std::time::Duration;

use super::claim::Claim;
use super::pool::Place;
use super::seats::Seats;
use super::shape::{Grid, Shape};
use super::share::Share;
use crate::sync::{Acquire, AtomicUsize, CachePadded, Instant, Relaxed, Release};

/// A loop that its first helper is done with sooner than this would have been faster alone.
const WORTH_HELPING: Duration = Duration::from_micros(2);

/// Runs a loop, in a place. The thread that starts it calls `own`, and each that joins in calls `helper`.
pub(super) fn run(
    shape: Shape,
    threads: usize,
    seats: Option<&Seats<'_>>,
    discard: &(dyn Fn(Claim) + Sync),
    helper: &(dyn Fn(&mut Hand<'_>) + Sync),
    own: &mut dyn FnMut(&mut Hand<'_>),
) {
    let grid = Grid::new(shape, threads);
    let first = CachePadded::new(Share::new(0..grid.units));
    let helpers = CachePadded::new(Helpers {
        count: AtomicUsize::new(0),
        share: Share::new(0..0),
        moves: AtomicUsize::new(0),
        drained_at: AtomicUsize::new(usize::MAX),
    });
    let limit = AtomicUsize::new(usize::MAX);
    let work = Loop { threads, grid, limit, seats, discard, helper, first, helpers };
    let mut hand = Hand::new(&work, &work.first);
    hand.take_units();
    own(&mut hand);
}

struct Loop<'a> {
    threads: usize,
    grid: Grid,
    /// No block starts at or beyond this position.
    limit: AtomicUsize,
    seats: Option<&'a Seats<'a>>,
    discard: &'a (dyn Fn(Claim) + Sync),
    helper: &'a (dyn Fn(&mut Hand<'_>) + Sync),
    /// The starting thread's share, and through it those on the heap.
    first: CachePadded<Share>,
    helpers: CachePadded<Helpers>,
}

/// What the threads that join in write.
struct Helpers {
    /// How many have come.
    count: AtomicUsize,
    /// The share of the one that came first.
    share: Share,
    /// How often stolen units have been put in a share.
    moves: AtomicUsize,
    /// What that count was before a search of all shares that found no units.
    drained_at: AtomicUsize,
}

impl Loop<'_> {
    /// Joins in with a ticket of `issuer`, if anything is left to do.
    fn help(&self, issuer: &Share) {
        Seats::admit(self.seats, &mut || self.join_in(issuer));
    }

    fn join_in(&self, issuer: &Share) {
        let Helpers { count, share: second, .. } = &*self.helpers;
        let first_came = (count.fetch_add(1, Relaxed) == 0).then(Instant::now);
        if let Some((units, source)) = self.steal(issuer) {
            let share = if first_came.is_some() {
                self.fill(second, units);
                second
            } else {
                let share = self.first.add(units, source);
                self.count_move();
                share
            };
            let mut hand = Hand::new(self, share);
            hand.has_company = true;
            hand.take_units();
            (self.helper)(&mut hand);
        }
        if first_came.is_some_and(|then| then.elapsed() < WORTH_HELPING) {
            Place::current().into_iter().for_each(Place::regret_steal);
        }
    }

    fn fill(&self, share: &Share, units: Range<u32>) {
        share.fill(units, || self.count_move());
    }

    fn count_move(&self) {
        // ORDERING: pairs with the load in `steal`, whose search then sees the units.
        self.helpers.moves.fetch_add(1, Release);
    }

    /// Returns units, and the share that they came from.
    ///
    /// Items that yield take the loop's tickets themselves, so there can be as many shares as items.
    /// Reading them all each time would then take quadratic time. Those with units are usually among
    /// the sources of `near`, and a search that found none need not be repeated until units move.
    fn steal<'s>(&'s self, near: &'s Share) -> Option<(Range<u32>, &'s Share)> {
        let Helpers { count, share: second, moves, drained_at } = &*self.helpers;
        let all = || self.first.all().chain([second]);
        if count.load(Relaxed) <= 2 * self.threads {
            return self.steal_from(all);
        }
        let moved = moves.load(Acquire);
        if drained_at.load(Relaxed) == moved {
            return None;
        }
        let nearest = || near.and_sources().find(|share| !share.units().is_empty()).into_iter();
        let stolen = self.steal_from(nearest).or_else(|| self.steal_from(all));
        if stolen.is_none() {
            drained_at.store(moved, Relaxed);
        }
        stolen
    }

    fn steal_from<'s, I>(&self, shares: impl Fn() -> I) -> Option<(Range<u32>, &'s Share)>
    where
        I: Iterator<Item = &'s Share>,
    {
        loop {
            let limit = self.limit.load(Relaxed);
            let wanted = shares().map(|share| (share, share.units())).filter(|(_, units)| {
                !units.is_empty() && self.grid.positions(units.clone()).start < limit
            });
            let (largest, _) = wanted.max_by_key(|(_, units)| units.len())?;
            if let Some(units) = largest.steal() {
                return Some((units, largest));
            }
        }
    }

    /// Runs `code` with `tickets` tickets on offer, and waits for those that were taken.
    fn offer(&self, worker: Place<'_>, issuer: &Share, tickets: u32, code: &mut dyn FnMut()) {
        if tickets == 0 {
            return code();
        }
        let rest = || self.offer(worker, issuer, tickets - 1, code);
        // A ticket that comes back is of no use, as `code` ends when nothing is left to steal.
        worker.join(rest, |was_taken| {
            if was_taken {
                issuer.redeem_ticket();
                self.help(issuer);
            }
        });
    }
}

/// One thread's part in a loop. It does *runs*: blocks that follow each other without a gap.
pub(super) struct Hand<'a> {
    work: &'a Loop<'a>,
    share: &'a Share,
    /// Positions that have left the share, but are in no claim yet.
    held: Range<usize>,
    /// How many units to take next. It starts at one, and grows while nobody steals.
    stride: u32,
    /// Where the share ended when this hand last looked.
    end: u32,
    has_company: bool,
    worker: Place<'a>,
    run_has_ended: bool,
    /// No run can start until `serve` has offered tickets.
    is_paused: bool,
}

impl<'a> Hand<'a> {
    fn new(work: &'a Loop<'a>, share: &'a Share) -> Self {
        Self {
            work,
            share,
            held: 0..0,
            stride: 1,
            end: share.units().end,
            has_company: false,
            worker: Place::current().expect("a loop runs in a place"),
            run_has_ended: false,
            is_paused: false,
        }
    }

    /// Calls `runs`, which takes runs until there is none, and again whenever that was a pause.
    pub(super) fn serve(&mut self, runs: &mut dyn FnMut(&mut Self)) {
        let (work, share, worker) = (self.work, self.share, self.worker);
        // With two tickets each, the hands form a tree, which is quicker to gather and to dismiss.
        let wanted = if work.threads > 2 { 2 } else { 1 };
        let tickets = wanted.min(work.grid.units - 1);
        share.issue_tickets(tickets);
        work.offer(worker, share, tickets, &mut || {
            if self.until_pause(runs) {
                self.serve(runs);
            }
        });
    }

    /// Returns whether `runs` paused. If it panics, the loop stops before anybody is waited for.
    fn until_pause(&mut self, runs: &mut dyn FnMut(&mut Self)) -> bool {
        struct StopOnPanic<'h, 'a>(&'h mut Hand<'a>);

        impl Drop for StopOnPanic<'_, '_> {
            fn drop(&mut self) {
                self.0.work.limit.store(0, Relaxed);
                self.0.discard_the_rest();
            }
        }

        let guard = StopOnPanic(self);
        runs(guard.0);
        mem::forget(guard);
        mem::take(&mut self.is_paused)
    }

    #[inline]
    pub(super) fn is_paused(&self) -> bool {
        self.is_paused
    }

    /// Starts a run, and returns its first position.
    pub(super) fn next_run(&mut self) -> Option<usize> {
        while self.held.is_empty() && !self.take_units() {
            let Some((units, _)) = self.work.steal(self.share) else {
                self.is_paused = false;
                return None;
            };
            (self.stride, self.end, self.has_company) = (1, units.end, true);
            self.work.fill(self.share, units);
            self.is_paused |= !self.share.has_tickets();
        }
        self.run_has_ended = false;
        (!self.is_paused).then_some(self.held.start)
    }

    /// The run's next block.
    #[inline]
    pub(super) fn next_block(&mut self) -> Option<Claim> {
        if self.run_has_ended {
            return None;
        }
        let shape = &self.work.grid.shape;
        if self.held.is_empty() && !self.is_paused && !shape.is_reproducible {
            self.take_units();
        }
        if self.held.start >= self.work.limit.load(Relaxed) {
            self.discard_the_rest();
        }
        let start = self.held.start;
        // A pause waits for the end of a unit, unless units are long only because the loop is.
        if !self.is_paused || shape.is_reproducible || shape.min_len > 1 {
            self.held.start += self.held.len().min(shape.max_len);
        }
        self.worker.heed_thieves();
        self.run_has_ended = self.held.start == start;
        (!self.run_has_ended).then_some(Claim(start..self.held.start))
    }

    #[inline]
    pub(super) fn limit(&self) -> &'a AtomicUsize {
        &self.work.limit
    }

    #[inline]
    pub(super) fn share(&self) -> &'a Share {
        self.share
    }

    /// Moves units from the share to `held`, which is empty. Returns whether there were any.
    #[inline]
    fn take_units(&mut self) -> bool {
        let Some(units) = self.share.take(|all| {
            // A steal shows that somebody is short of work, perhaps because these items are slow.
            if all.end != self.end {
                (self.stride, self.end, self.has_company) = (1, all.end, true);
            }
            let fair = (all.end - all.start).max(self.work.grid.cheap_stride) / 4;
            if self.has_company { self.stride.min(fair) } else { self.stride }
        }) else {
            return false;
        };
        let grid = &self.work.grid;
        self.held = grid.positions(units);
        self.stride = (2 * self.stride).max(grid.cheap_stride).min(grid.longest_stride);
        true
    }

    #[cold]
    pub(super) fn discard_the_rest(&mut self) {
        let held = self.held.clone();
        self.held.end = held.start;
        (self.work.discard)(Claim(held));
        if let Some(units) = self.share.take(|_| u32::MAX) {
            (self.work.discard)(Claim(self.work.grid.positions(units)));
        }
    }
}
